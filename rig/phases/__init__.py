"""Firmware tests: the current, charge and energy of named phases, on a meter-only bench."""
