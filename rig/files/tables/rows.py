"""Turns a block of a table's text into columns of numbers, and finds the rows that hold none."""

import csv
import io
import math
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ppg_rig.errors import InputError
from ppg_rig.files.limits import MAX_FOOTER_ROWS
from ppg_rig.files.tables.cells import CellParser, is_comment, is_summary, is_value
from ppg_rig.files.tables.decimals import DecimalMarks
from ppg_rig.files.tables.layout import Layout
from ppg_rig.files.tables.numbers import is_missing
from ppg_rig.files.tables.separators import Row, split_row
from ppg_rig.recording import Floats

# Column -> its parser, or None for plain numbers.
Parsers = Mapping[int, CellParser | None]
Block = dict[int, Floats]
# Row in the block -> why it cannot be read.
_Causes = dict[int, str]

_SMALL_NUMBER = re.compile(r".*\de-\d+", re.IGNORECASE)
_START_OF_ONE = re.compile(r"[-+]?[1-9]([.,]\d*)?(e-0)?", re.IGNORECASE)


@dataclass(frozen=True)
class Fault:
    """A row that is no data: an error amid the data, and part of a footer below them."""

    line: int
    row: Row
    cause: str
    starts_like_data: bool
    holds_readings: bool  # and is not labelled as a summary of them

    def __str__(self) -> str:
        return f"line {self.line}: {self.cause}"


class RowParser:
    def __init__(self, layout: Layout, marks: DecimalMarks, parsers: Parsers) -> None:
        self._layout, self._marks, self._parsers = layout, marks, parsers
        self._width, self._label_column = len(layout.headings), layout.first_column

    def parse(self, text: str, first_line: int) -> tuple[Block, int, list[Fault]]:
        """The rows of data, the line of the last of them (0 if there is none), and the faults."""
        frame = self._split(text, first_line)
        causes = self._overlong_rows(frame) | self._labelled_rows(frame)
        if self._lost_its_exponent(text):
            causes[len(frame) - 1] = "the file ends before its number's exponent"
        block = {column: self._numbers(frame, column, causes) for column in self._parsers}

        missing = np.isnan(list(block.values()))
        suspect = np.asarray(missing.all(axis=0))
        suspect[list(causes)] = True
        kept, faults = np.ones(len(frame), bool), []
        rows = self._cells(text) if suspect.any() else []
        for row in np.flatnonzero(suspect).tolist():
            cells = [cell.strip() for cell in rows[row]]
            if self._is_filler(cells):
                kept[row] = False
            elif row in causes:
                kept[row] = False
                label = next(filter(None, cells))
                holds_readings = not missing[:, row].any() and not is_summary(label)
                faults.append(
                    Fault(first_line + row, cells, causes[row], is_value(label), holds_readings)
                )
        last_data_line = first_line + int(np.flatnonzero(kept)[-1]) if kept.any() else 0
        return {column: values[kept] for column, values in block.items()}, last_data_line, faults

    def _split(self, text: str, first_line: int) -> pd.DataFrame:
        """The wanted columns, the first, and one past the last, with a row for every line. pandas
        converts the columns that it safely can, which is many times faster than cell by cell."""
        separator, mark = self._layout.separator, self._marks.for_bulk
        as_text = [
            column
            for column, parser in self._parsers.items()
            if parser or not self._marks.suits_bulk(column, text)
        ]
        names = separator.join(map(str, range(self._width + 1)))
        try:
            with warnings.catch_warnings(action="ignore", category=pd.errors.ParserWarning):
                frame = pd.read_csv(
                    io.BytesIO(f"{names}\n{text}".encode(errors="replace")),
                    sep=separator,
                    usecols=sorted({self._label_column, self._width, *self._parsers}),
                    dtype={str(column): object for column in as_text},
                    decimal=mark,
                    index_col=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    low_memory=False,
                )
        except pd.errors.ParserError as error:
            raise InputError(
                f"has a quotation mark left open, at or after line {first_line}"
            ) from error
        return frame.rename(columns=int)

    def _numbers(self, frame: pd.DataFrame, column: int, causes: _Causes) -> Floats:
        """Adds to `causes` the cells that it cannot read."""
        if pd.api.types.is_numeric_dtype(frame[column]):
            return np.array(frame[column], float)
        cells = list(map(str, frame[column].tolist()))
        parser = self._parsers[column] or self._marks.parser(column, cells)
        numbers, failed = parse_cells(cells, parser)
        name = self._layout.headings[column].text or column + 1
        for row in failed:
            causes.setdefault(row, f"cannot read {cells[row][:40]!r} in column {name}")
        return numbers

    def _overlong_rows(self, frame: pd.DataFrame) -> _Causes:
        if self._layout.separator != ",":
            return {}
        cause = (
            "has more cells than the header; if commas mark decimals or thousands, "
            "save the file with semicolons between the columns"
        )
        extra = frame[self._width].dropna()
        return {row: cause for row in extra.index if is_value(str(extra[row]))}

    def _lost_its_exponent(self, text: str) -> bool:
        """A logger that was stopped while it wrote 2.5e-06 leaves 2.5, a million times more."""
        if text.endswith("\n") or "\n" not in text:
            return False
        before, last = (
            split_row(line, self._layout.separator) for line in text.rsplit("\n", 2)[-2:]
        )
        column = len(last) - 1
        return (
            column in self._parsers
            and column < len(before)
            and _SMALL_NUMBER.fullmatch(before[column]) is not None
            and _START_OF_ONE.fullmatch(last[column]) is not None
        )

    def _labelled_rows(self, frame: pd.DataFrame) -> _Causes:
        """The last rows, if they begin with a word such as Mean, or with any text where the data
        begin with a number. Their other cells may well pass for readings."""
        labels = frame[self._label_column]
        if pd.api.types.is_numeric_dtype(labels):
            return {}
        any_text_counts = self._layout.has_values(self._label_column)
        causes = {}
        for row in labels.iloc[-MAX_FOOTER_ROWS:].dropna().index[::-1]:
            label = str(labels[row]).strip()
            if is_missing(label):
                continue
            if is_value(label) or not (any_text_counts or is_summary(label)):
                break
            causes[row] = f"cannot read {label[:40]!r} in the first column"
        return causes

    def _cells(self, text: str) -> list[Row]:
        separator = self._layout.separator
        try:
            return list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"is not a readable table: {error}") from error

    def _is_filler(self, cells: Row) -> bool:
        return not any(cells) or cells == self._layout.header or is_comment(cells[0])


def parse_cells(cells: Sequence[str], parser: CellParser) -> tuple[Floats, list[int]]:
    """The numbers, and the places of the cells that gave none."""
    numbers, failed = [], []
    for row, cell in enumerate(cells):
        try:
            numbers.append(parser(cell))
        except ValueError:
            numbers.append(math.nan)
            failed.append(row)
    return np.array(numbers), failed
