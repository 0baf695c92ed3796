"""What kind of thing a cell holds."""

import functools
import re
from collections.abc import Callable

from ppg_rig.files.tables.numbers import is_missing, is_number
from ppg_rig.files.tables.stamps import stamp_parts

# Turns a cell into a number: NaN if it is missing, ValueError if it holds something else.
CellParser = Callable[[str], float]

_LONGEST_VALUE = 64
_SUMMARY = re.compile(
    r"((grand )?totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|st(d|dev|ddev)|cv"
    r"|summe|gesamt|mittelwert)\b",
    re.IGNORECASE,
)


@functools.lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    """A number, with or without a unit, or a date or time."""
    return 0 < len(cell) <= _LONGEST_VALUE and (is_number(cell) or bool(stamp_parts(cell)))


def is_summary(first_cell: str) -> bool:
    """The label of a row of statistics, as KickStart and spreadsheets put below the data."""
    return _SUMMARY.match(first_cell) is not None


def is_comment(first_cell: str) -> bool:
    """#N/A is a spreadsheet's missing value, and no comment."""
    return first_cell.startswith(("#", "//", "```")) and not is_missing(first_cell)
