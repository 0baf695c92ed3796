"""Reads columns of a text table in blocks, so that memory does not grow with the file."""

import array
import csv
import functools
import io
import math
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TextIO

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppg_rig.errors import InputError
from ppg_rig.files.limits import (
    MAX_FOOTER_ROWS,
    MAX_LINE_CHARACTERS,
    MAX_TITLE_ROWS,
    check_samples,
)
from ppg_rig.files.tables.layout import ONE_COLUMN, Row, find_layout, is_value
from ppg_rig.files.tables.numbers import (
    either_way_error,
    find_decimal_mark,
    is_missing,
    is_number,
    parse_number,
    points_may_group,
)
from ppg_rig.recording import Floats
from ppg_rig.status import status

# Turns a cell into a number: NaN if it is missing, ValueError if it holds something else.
CellParser = Callable[[str], float]
# Column -> its parser, or None for plain numbers.
Parsers = Mapping[int, CellParser | None]
Block = dict[int, Floats]

BLOCK_CHARACTERS = 1_000_000
_SAMPLE_ROWS = 200
_SUMMARY = re.compile(r"(grand )?total|sum\b|mean|average|avg|summe|gesamt", re.IGNORECASE)


@dataclass(frozen=True)
class _Fault:
    line: int
    cause: str
    starts_like_data: bool

    def __str__(self) -> str:
        return f"line {self.line}: {self.cause}"


class Table:
    def __init__(
        self, open_text: Callable[[], TextIO], decimal_mark: str | None, notes: list[str]
    ) -> None:
        self._open_text, self._asked_mark, self._notes = open_text, decimal_mark, notes
        self._marks: dict[int, str | None] = {}
        with open_text() as text:
            lines = [
                line.rstrip("\n") for line in islice(_lines(text), MAX_TITLE_ROWS + _SAMPLE_ROWS)
            ]
        if not any(lines):
            raise InputError("is empty")
        self._layout = find_layout(lines)
        self.headings, self.titles = self._layout.headings, self._layout.titles

    def sample(self, column: int) -> list[str]:
        """A column's first cells that hold anything."""
        cells = (row[column] for row in self._layout.sample)
        return list(islice((cell for cell in cells if not is_missing(cell)), _SAMPLE_ROWS))

    def has_values(self, column: int) -> bool:
        cells = self.sample(column)[:20]
        return 2 * sum(map(is_value, cells)) >= len(cells) > 0

    def sample_numbers(self, column: int) -> Floats:
        numbers, _ = _parse_cells(self.sample(column), self._number_parser(column))
        return numbers[np.isfinite(numbers)]

    def require_sure_scale(self, column: int) -> None:
        """For a column whose size matters. Semicolons are written where the comma marks decimals,
        so between them 50.000 may well be fifty thousand."""
        cells = self.sample(column)
        pointed = next((cell for cell in cells if "." in cell and is_number(cell)), None)
        if pointed and self._layout.separator == ";" and self._decimal_mark(column) is None:
            raise either_way_error(pointed)

    def find(self, name: str) -> int | None:
        """The first column whose name, without spaces, matches a regular expression."""
        return next((i for i, h in enumerate(self.headings) if h.is_named(name)), None)

    def read(self, parsers: Parsers, single_precision: Collection[int] = ()) -> Block:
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
        line, footer = self._layout.first_line + 1, list[_Fault]()
        for text in self._text_blocks():
            block, unreadable = self._parse(self._split(text, parsers, line), parsers)
            kept, faults = self._sort_rows(text, block, unreadable, line)
            footer += faults
            last_kept_line = line + np.flatnonzero(kept).max(initial=-line)
            cut_short = [fault for fault in footer if fault.starts_like_data]
            if footer and (
                footer[0].line < last_kept_line
                or len(footer) > MAX_FOOTER_ROWS
                or len(cut_short) > 1
            ):
                raise InputError(str(footer[0]))
            if kept.any():
                yield {column: values[kept] for column, values in block.items()}
            line += text.count("\n")
        self._notes += [f"left out {fault}" for fault in footer if fault.starts_like_data]

    def _sort_rows(
        self, text: str, block: Block, unreadable: dict[int, str], line: int
    ) -> tuple[NDArray[np.bool_], list[_Fault]]:
        """Which rows hold data, and the faults of those that are not just filling."""
        suspect = np.all([np.isnan(values) for values in block.values()], axis=0)
        suspect[list(unreadable)] = True
        kept, faults = np.ones(len(suspect), bool), []
        rows = self._raw_rows(text) if suspect.any() else []
        for row in map(int, np.flatnonzero(suspect)):
            if self._is_filler(rows[row]):
                kept[row] = False
            elif row in unreadable:
                kept[row] = False
                faults.append(_Fault(line + row, unreadable[row], is_value(rows[row][0].strip())))
        return kept, faults

    def _text_blocks(self) -> Iterator[str]:
        with self._open_text() as text:
            lines = _lines(text)
            for _ in islice(lines, self._layout.first_line):
                pass
            while block := text.read(BLOCK_CHARACTERS):
                block += next(lines, "")
                # A quoted cell may hold line ends.
                for _ in range(MAX_FOOTER_ROWS):
                    if block.count('"') % 2 == 0:
                        break
                    block += next(lines, "")
                if self._layout.separator == ONE_COLUMN:  # a missing value, not an empty row
                    block = re.sub(r'(?m)^""$', "NaN", block)
                yield block.replace("\0", "")  # a logger that loses power leaves these

    def _split(self, text: str, parsers: Parsers, line: int) -> pd.DataFrame:
        """The wanted columns, the first, and one past the last, with a row for every line."""
        separator, width = self._layout.separator, len(self.headings)
        mark = "," if self._table_mark == "," and separator != "," else "."
        as_text = [c for c in parsers if parsers[c] or (self._decimal_mark(c) or ".") != mark]
        names = separator.join(map(str, range(width + 1)))
        try:
            with warnings.catch_warnings(action="ignore", category=pd.errors.ParserWarning):
                frame = pd.read_csv(
                    io.BytesIO(f"{names}\n{text}".encode(errors="replace")),
                    sep=separator,
                    usecols=sorted({0, width, *parsers}),
                    dtype={str(column): object for column in as_text},
                    decimal=mark,
                    index_col=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    low_memory=False,
                )
        except pd.errors.ParserError as error:
            raise InputError(f"has a quotation mark left open, at or after line {line}") from error
        return frame.rename(columns=int)

    def _parse(self, frame: pd.DataFrame, parsers: Parsers) -> tuple[Block, dict[int, str]]:
        """The numbers, and what is wrong with each row that cannot be read."""
        block, unreadable = {}, self._misshapen_rows(frame)
        for column, parser in parsers.items():
            cells = frame[column]
            if pd.api.types.is_numeric_dtype(cells):
                block[column] = np.array(cells, float)
                continue
            texts = list(map(str, cells.tolist()))
            block[column], failed = _parse_cells(texts, parser or self._number_parser(column))
            name = self.headings[column].text or column + 1
            for row in failed:
                unreadable.setdefault(row, f"cannot read {texts[row][:40]!r} in column {name}")
        return block, unreadable

    def _misshapen_rows(self, frame: pd.DataFrame) -> dict[int, str]:
        faults = {}
        if self._layout.separator == ",":
            for row, cell in frame[len(self.headings)].dropna().items():
                if is_value(str(cell)):
                    faults[int(str(row))] = (
                        "has more cells than the header; if commas mark decimals or thousands, "
                        "save the file with semicolons between the columns"
                    )
        if not pd.api.types.is_numeric_dtype(frame[0]):
            last = frame[0].iloc[-MAX_FOOTER_ROWS:].dropna()
            holds_values = self.has_values(0)
            for row, cell in zip(last.index[::-1], map(str, last.iloc[::-1]), strict=True):
                if is_value(cell.strip()) or not (holds_values or _SUMMARY.match(cell)):
                    break
                if not is_missing(cell):
                    faults[row] = f"cannot read {cell[:40]!r} in the first column"
        return faults

    def _raw_rows(self, text: str) -> list[Row]:
        separator = self._layout.separator
        try:
            return list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"is not a readable table: {error}") from error

    def _is_filler(self, row: Row) -> bool:
        cells = [cell.strip() for cell in row]
        return not any(cells) or cells == self._layout.header or _is_comment(cells[0])

    def _number_parser(self, column: int) -> CellParser:
        mark, unit = self._decimal_mark(column), self.headings[column].unit
        return lambda cell: parse_number(cell, mark, unit)

    def _decimal_mark(self, column: int) -> str | None:
        if column not in self._marks:
            cells = self.sample(column)
            mark = self._asked_mark or find_decimal_mark(cells) or self._table_mark
            pointed = next((cell for cell in cells if "." in cell and is_number(cell)), None)
            if mark is None and pointed and points_may_group(cells):
                raise either_way_error(pointed)
            if mark is None and pointed:
                self._notes.append(f"took the point in {pointed} as a decimal mark (see --decimal)")
            self._marks[column] = mark
        return self._marks[column]

    @functools.cached_property
    def _table_mark(self) -> str | None:
        cells = (cell for row in self._layout.sample[:_SAMPLE_ROWS] for cell in row)
        return self._asked_mark or find_decimal_mark(islice(cells, 10 * _SAMPLE_ROWS))


def _lines(text: TextIO) -> Iterator[str]:
    while line := text.readline(MAX_LINE_CHARACTERS):
        if len(line) == MAX_LINE_CHARACTERS:
            raise InputError(f"has a line of over {MAX_LINE_CHARACTERS:,} characters")
        yield line


def _is_comment(first_cell: str) -> bool:
    return first_cell.startswith(("#", "//", "```")) and not is_missing(first_cell)


def _parse_cells(cells: Sequence[str], parser: CellParser) -> tuple[Floats, list[int]]:
    numbers, failed = [], []
    for row, cell in enumerate(cells):
        try:
            numbers.append(parser(cell))
        except ValueError:
            numbers.append(math.nan)
            failed.append(row)
    return np.array(numbers), failed
