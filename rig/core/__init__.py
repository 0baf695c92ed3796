"""Builds firmware_c/core and binds it with ctypes."""
