"""The options of every command that reads a user's table."""

import argparse
import math

from ppg_rig.core.binding import Input
from ppg_rig.files.options import reading_options
from ppg_rig.files.recordings.formats import read_with_notes
from ppg_rig.files.recordings.wanted import Wanted
from ppg_rig.options import READING_ARGUMENTS, flag
from ppg_rig.recording import Recording


def add_reading_options(parser: argparse.ArgumentParser, holds: str = "the pulse signal") -> None:
    group = parser.add_argument_group("reading, where the file leaves it open")
    column = READING_ARGUMENTS["column"] | {"help": f"{holds}, by name or by number from 1"}
    for name, argument in (READING_ARGUMENTS | {"column": column}).items():
        group.add_argument(flag(name), **argument)


def add_current_options(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--from",
        dest="from_s",
        type=float,
        default=0.0,
        metavar="S",
        help="the part to use, in seconds from the first sample",
    )
    parser.add_argument(
        "--to",
        dest="to_s",
        type=float,
        default=math.inf,
        metavar="S",
        help="its end; default: the last sample",
    )
    parser.add_argument(
        "--unit", help="A, mA, uA, nA, or such as 10uA, for a log that names none; default: A"
    )


def wanted_by(inputs: Input, *, labels: bool = False) -> Wanted:
    """No more than a method with those `inputs` takes."""
    return Wanted(
        own_times=Input.TICKS in inputs,
        ppg2=Input.PPG2 in inputs,
        acceleration=Input.ACC in inputs,
        labels=labels,
    )


def read_as_asked(file: str, options: argparse.Namespace, inputs: Input) -> Recording:
    recording, _ = read_with_notes(file, reading_options(options), wanted_by(inputs))
    return recording
