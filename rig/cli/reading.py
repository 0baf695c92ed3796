"""The options of every command that reads a recording."""

import argparse
from pathlib import Path

from ppg_rig.files import read_recording
from ppg_rig.recording import Recording


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading, where the file leaves it open")
    group.add_argument("--column", default="ppg", metavar="NAME", help="the pulse signal")


def read_as_asked(file: str, options: argparse.Namespace, *, keep_times: bool = False) -> Recording:
    return read_recording(Path(file), keep_times=keep_times, column=options.column)
