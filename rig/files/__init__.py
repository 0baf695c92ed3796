"""Readers for users' recordings, current logs and chest-strap logs."""

from ppg_rig.files.current_summary import CurrentSummary, summarise_current
from ppg_rig.files.options import ReadOptions
from ppg_rig.files.recordings import read_kit_log, read_recording
from ppg_rig.files.strap import read_strap

__all__ = [
    "CurrentSummary",
    "ReadOptions",
    "read_kit_log",
    "read_recording",
    "read_strap",
    "summarise_current",
]
