"""Settles whether the point or the comma marks decimals in each column of a table."""

from collections.abc import Sequence
from itertools import chain, islice

from ppg_rig.files.tables.cells import CellParser
from ppg_rig.files.tables.layout import SAMPLE_ROWS, Layout
from ppg_rig.files.tables.numbers import (
    MARK_NAMES,
    either_way_error,
    find_decimal_mark,
    is_number,
    may_group,
    parse_number,
)

_CELLS_JUDGED = 10 * SAMPLE_ROWS


class DecimalMarks:
    """A column's own cells decide, then the rest of the table, then the separator. A column that
    begins with whole numbers stays open until its first mark turns up."""

    def __init__(self, layout: Layout, asked: str | None, notes: list[str]) -> None:
        self._layout, self._asked, self._notes = layout, asked, notes
        cells = islice(chain.from_iterable(layout.sample[:SAMPLE_ROWS]), _CELLS_JUDGED)
        self._of_table = asked or find_decimal_mark(cells)
        self._of_column: dict[int, str | None] = {}
        self._scale_matters: set[int] = set()
        # The mark with which whole columns are converted at once.
        self.for_bulk = "," if self._of_table == "," and layout.separator != "," else "."

    def require_sure_scale(self, column: int) -> None:
        self._scale_matters.add(column)
        self._of_column.pop(column, None)

    def suits_bulk(self, column: int, text: str) -> bool:
        """Whether `for_bulk` reads the column rightly in this block of text."""
        mark = self._mark(column)
        if mark is None:
            return self._layout.separator == "," or "." not in text
        return mark == self.for_bulk

    def parser(self, column: int, later_cells: Sequence[str] = ()) -> CellParser:
        """`later_cells` are those that it is about to read."""
        mark, unit = self._mark(column), self._layout.headings[column].unit
        if mark is None and later_cells:
            cells = [*self._layout.cells(column), *later_cells]
            mark = self._of_column[column] = self._settle(column, cells)
        return lambda cell: parse_number(cell, mark, unit)

    def _mark(self, column: int) -> str | None:
        if column not in self._of_column:
            self._of_column[column] = self._settle(column, self._layout.cells(column))
        return self._of_column[column]

    def _settle(self, column: int, cells: Sequence[str]) -> str | None:
        """None if no cell has a mark."""
        if proven := self._asked or find_decimal_mark(cells) or self._of_table:
            return proven
        doubtful = next((c for c in cells if ("." in c or "," in c) and is_number(c)), None)
        if doubtful is None:
            return None
        mark, separator = "." if "." in doubtful else ",", self._layout.separator
        # Semicolons are written where the comma marks decimals and the point thousands.
        if mark == ",":
            is_likely = separator == ";"
        else:
            is_likely = separator != ";" or column not in self._scale_matters
        if not is_likely or may_group(mark, cells):
            raise either_way_error(doubtful)
        other = MARK_NAMES["," if mark == "." else "."]
        note = (
            f"took the {MARK_NAMES[mark]} in {doubtful} as a decimal mark; if it marks thousands, "
            f"values are 1000 times too small: add --decimal {other}"
        )
        if separator != "," and note not in self._notes:
            self._notes.append(note)
        return mark
