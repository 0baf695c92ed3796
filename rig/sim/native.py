"""The simulator's C: the real bridge, its port to a PC, and the rail solver."""

import ctypes
from pathlib import Path

from ppg_rig.core.build import FIRMWARE_DIR, load_library


def sim_library() -> ctypes.CDLL:
    folders = [FIRMWARE_DIR / "bridge", FIRMWARE_DIR / "ports" / "sim", Path(__file__).parent]
    return load_library("ppg_sim", folders)
