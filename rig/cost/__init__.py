"""Instructions, cycles, RAM and flash of a method or codec on an emulated Cortex-M4F."""
