"""What the commands that run a codec on a user's file share."""

import argparse

from ppg_rig.codecs.header import LEVELS
from ppg_rig.codecs.table import DEFAULT_LEVEL, Codec, find_codec
from ppg_rig.errors import InputError
from ppg_rig.files import read_recording
from ppg_rig.files.options import reading_options
from ppg_rig.recording import Recording


def add_level_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--level", choices=LEVELS, help=f"of template and de; default: {DEFAULT_LEVEL}"
    )


def at_level(codec: Codec, level: str | None) -> Codec:
    """A codec that has no levels stays as it is."""
    if level is None or not codec.model_based:
        return codec
    if codec.name != codec.family and codec.level != level:
        raise InputError(f"--codec {codec.name} and --level {level} disagree")
    return find_codec(f"{codec.family}:{level}")


def read_for_codec(file: str, options: argparse.Namespace, *, counts: bool) -> Recording:
    """The pulse channel alone; with `counts`, as the whole numbers that the file stores."""
    return read_recording(file, reading_options(options), motion=False, labels=False, counts=counts)
