"""What a user can say about a file where the file leaves it open."""

import argparse
import math
from dataclasses import dataclass

from ppg_rig.errors import InputError
from ppg_rig.options import RunOptions

_DECIMAL_MARKS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """A column is given by its name, or by its number counted from 1."""

    column: str | None = None
    rate_hz: float | None = None  # replaces the file's times
    time_column: str | None = None
    time_unit: str | None = None
    decimal_mark: str | None = None

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not 0 < self.rate_hz < math.inf:
            raise InputError(f"the rate must be above 0 Hz, not {self.rate_hz:g}")
        if self.decimal_mark not in (None, ".", ","):
            raise InputError(f"the decimal mark is a point or a comma, not {self.decimal_mark!r}")


def reading_options(given: argparse.Namespace | RunOptions) -> ReadOptions:
    """From the options as the command line names them."""
    return ReadOptions(
        column=given.column,
        rate_hz=given.rate,
        time_column=given.time_column,
        time_unit=given.time_unit,
        decimal_mark=_DECIMAL_MARKS.get(given.decimal or "", given.decimal),
    )
