"""Finds what separates a table's columns."""

import csv
from collections.abc import Sequence
from typing import TypeVar

from ppg_rig.errors import InputError
from ppg_rig.files.limits import MAX_COLUMNS
from ppg_rig.files.tables.cells import is_value

Row = list[str]
Item = TypeVar("Item")

ONE_COLUMN = "\x1f"  # a separator that no file holds
_SEPARATORS = ("\t", ";", "|", ",", ONE_COLUMN, " ")  # the first wins a tie
_ROWS_JUDGED = 60


def split_row(line: str, separator: str) -> Row:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def find_separator(lines: Sequence[str]) -> str:
    """The one that turns the most text into values."""
    judged = some_of([line for line in lines if line.strip()])
    scores = {separator: _characters_in_values(judged, separator) for separator in _SEPARATORS}
    # Spaces also stand in titles, notes and dates, so they separate only if nothing else does.
    scores[" "] //= 3
    return max(_SEPARATORS, key=scores.__getitem__)


def some_of(rows: Sequence[Item]) -> Sequence[Item]:
    """Enough of them to judge by, evenly spread."""
    return rows[:: max(1, len(rows) // _ROWS_JUDGED)]


def _characters_in_values(lines: Sequence[str], separator: str) -> int:
    count = 0
    for line in lines:
        row = split_row(line, separator)
        if sum(map(bool, row)) > MAX_COLUMNS:
            raise InputError(f"has over {MAX_COLUMNS} columns; each sample needs a row of its own")
        if len(row) > 1 or separator == ONE_COLUMN:
            # With its separator, so that 1,5 scores the same as one value and as two.
            count += sum(len(cell) + 1 for cell in row if is_value(cell))
    return count
