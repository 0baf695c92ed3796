"""Reads columns of a text table in blocks, so that memory does not grow with the file."""

import array
import re
from collections.abc import Callable, Collection, Iterator
from itertools import islice
from typing import TextIO

import numpy as np

from ppg_rig.errors import InputError
from ppg_rig.files.limits import (
    MAX_FOOTER_ROWS,
    MAX_LINE_CHARACTERS,
    MAX_TITLE_ROWS,
    check_samples,
)
from ppg_rig.files.tables.cells import is_value
from ppg_rig.files.tables.decimals import DecimalMarks
from ppg_rig.files.tables.layout import SAMPLE_ROWS, find_layout
from ppg_rig.files.tables.rows import Block, Fault, Parsers, RowParser, parse_cells
from ppg_rig.files.tables.separators import ONE_COLUMN, Row
from ppg_rig.recording import Floats
from ppg_rig.status import status

BLOCK_CHARACTERS = 1_000_000
_MOST_LINES_IN_A_CELL = 100


class Table:
    """`titles` are the rows above the header, and `footer`, once the table has been read, those
    below the data. What had to be assumed is added to `notes`. `fewest_rows`, if the file's size
    tells it, lets `read` refuse an oversized file at once."""

    def __init__(
        self,
        open_text: Callable[[], TextIO],
        decimal_mark: str | None,
        notes: list[str],
        fewest_rows: float = 0,
    ) -> None:
        self._open_text, self._notes, self._fewest_rows = open_text, notes, fewest_rows
        with open_text() as text:
            head = islice(_lines(text), MAX_TITLE_ROWS + SAMPLE_ROWS)
            lines = [line.rstrip("\n").replace("\0", "") for line in head]
        if not any(lines):
            raise InputError("is empty")
        self._layout = find_layout(lines)
        self._marks = DecimalMarks(self._layout, decimal_mark, notes)
        self.headings, self.titles = self._layout.headings, self._layout.titles
        self.footer: list[Row] = []

    def sample(self, column: int) -> list[str]:
        """A column's first cells that hold anything."""
        return self._layout.cells(column)

    def has_values(self, column: int) -> bool:
        return self._layout.has_values(column)

    def first_text(self, column: int) -> str:
        """The start of the first cell that is no value, to show in a message."""
        return next((cell[:40] for cell in self.sample(column) if not is_value(cell)), "")

    def sample_numbers(self, column: int) -> Floats:
        numbers, _ = parse_cells(self.sample(column), self._marks.parser(column))
        return numbers[np.isfinite(numbers)]

    def require_sure_scale(self, column: int) -> None:
        """For a column whose size matters, as a current's does and a pulse's does not."""
        self._marks.require_sure_scale(column)

    def find(self, name: str) -> int | None:
        """The first column whose name, without spaces, matches a regular expression."""
        return next((i for i, h in enumerate(self.headings) if h.is_named(name)), None)

    def read(self, parsers: Parsers, single_precision: Collection[int] = ()) -> Block:
        """Whole columns at once."""
        check_samples(self._fewest_rows)
        # An array.array grows in place, where joining NumPy blocks would need the room twice.
        columns = {i: array.array("f" if i in single_precision else "d") for i in parsers}
        with status("reading") as show, np.errstate(over="ignore"):
            for block in self.blocks(parsers):
                for column, values in columns.items():
                    values.frombytes(block[column].astype(values.typecode).tobytes())
                check_samples(len(values))
                show(f"reading: {len(values):,} rows")
        return {i: np.frombuffer(values, values.typecode) for i, values in columns.items()}

    def blocks(self, parsers: Parsers) -> Iterator[Block]:
        """Leaves out empty rows, comments, repeated headers and a footer. Any other row that
        cannot be read is an error, unless it is the last and so may only be cut short."""
        rows = RowParser(self._layout, self._marks, parsers)
        line = self._layout.first_line + 1
        footer: list[Fault] = []
        for text in self._text_blocks():
            block, last_data_line, faults = rows.parse(text, line)
            footer += faults
            if footer and not _can_be_a_footer(footer, last_data_line):
                raise InputError(str(footer[0]))
            if last_data_line:
                yield block
            line += text.count("\n")
        self.footer = [fault.row for fault in footer]
        doubtful = [fault for fault in footer if fault.starts_like_data or fault.holds_readings]
        if doubtful:
            more = f", and {len(doubtful) - 1} more rows below it" if len(doubtful) > 1 else ""
            self._notes.append(f"left out {doubtful[0]}{more}")

    def _text_blocks(self) -> Iterator[str]:
        """Of whole rows, from the first row of data on."""
        with self._open_text() as text:
            lines = _lines(text)
            for _ in islice(lines, self._layout.first_line):
                pass
            while block := text.read(BLOCK_CHARACTERS):
                block += next(lines, "")
                for _ in range(_MOST_LINES_IN_A_CELL):
                    if block.count('"') % 2 == 0:
                        break
                    block += next(lines, "")
                if self._layout.separator == ONE_COLUMN:  # a missing value, not an empty row
                    block = re.sub(r'(?m)^""$', "NaN", block)
                yield block.replace("\0", "")  # a logger that loses power leaves these


def _can_be_a_footer(faults: list[Fault], last_data_line: int) -> bool:
    cut_short = sum(fault.starts_like_data for fault in faults)
    return faults[0].line > last_data_line and len(faults) <= MAX_FOOTER_ROWS and cut_short <= 1


def _lines(text: TextIO) -> Iterator[str]:
    while line := text.readline(MAX_LINE_CHARACTERS):
        if len(line) == MAX_LINE_CHARACTERS:
            raise InputError(f"has a line of over {MAX_LINE_CHARACTERS:,} characters")
        yield line
