"""Readers for users' files. Each finds the format from the content.

`recordings` reads pulse signals and their references, and `currents` logs of current. Both open
a file as a `source.Source`, take its text from `tables`, and its times from `clock`.
"""

from ppg_rig.files.currents.summary import CurrentSummary, summarise_current
from ppg_rig.files.options import ReadOptions
from ppg_rig.files.recordings.formats import read_kit_log, read_recording
from ppg_rig.files.recordings.strap import read_strap

__all__ = [
    "CurrentSummary",
    "ReadOptions",
    "read_kit_log",
    "read_recording",
    "read_strap",
    "summarise_current",
]
