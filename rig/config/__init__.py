"""Bench and sweep files, checked in full before anything is switched on."""
