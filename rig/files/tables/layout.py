"""Finds a table's separator, header and first row in the first lines of a file."""

import csv
import functools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeVar

from ppg_rig.errors import InputError
from ppg_rig.files.limits import MAX_COLUMNS, MAX_TITLE_ROWS
from ppg_rig.files.tables.headings import Heading, parse_heading, parse_unit, split_unit
from ppg_rig.files.tables.numbers import is_missing, is_number
from ppg_rig.files.tables.stamps import stamp_parts

Row = list[str]
Item = TypeVar("Item")

ONE_COLUMN = "\x1f"  # a separator that no file holds
_SEPARATORS = ("\t", ";", "|", ",", ONE_COLUMN, " ")  # the first wins a tie
_ROWS_JUDGED = 60
_LONGEST_VALUE = 64


@dataclass(frozen=True)
class Layout:
    separator: str
    titles: list[Row]  # the rows above the header
    header: Row  # empty if there is none
    headings: list[Heading]
    first_line: int  # of the data, from 0
    sample: list[Row]  # the first rows of data, each as long as `headings`


def split_row(line: str, separator: str) -> Row:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


@functools.lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    return 0 < len(cell) <= _LONGEST_VALUE and (is_number(cell) or bool(stamp_parts(cell)))


def find_layout(lines: Sequence[str]) -> Layout:
    separator = _find_separator(lines)
    layout = _layout_with(lines, separator)
    if separator == "," and _is_one_column_with_commas(layout):
        return _layout_with(lines, ONE_COLUMN)
    return layout


def _find_separator(lines: Sequence[str]) -> str:
    """The one that turns the greatest share of the cells into values."""
    judged = _spread([line for line in lines if line.strip()])

    def score(separator: str) -> float:
        rows = (split_row(line, separator) for line in judged)
        filled = [[c for c in row if c] for row in rows if len(row) > 1 or separator == ONE_COLUMN]
        if any(len(row) > MAX_COLUMNS for row in filled):
            raise InputError(f"has over {MAX_COLUMNS} columns; each sample needs a row of its own")
        return sum(sum(map(is_value, row)) / len(row) for row in filled if row)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    # Spaces also stand in titles, notes and dates, so they separate only if nothing else does.
    scores[" "] /= 3
    return max(_SEPARATORS, key=scores.__getitem__)


def _layout_with(lines: Sequence[str], separator: str) -> Layout:
    rows = [split_row(line, separator) for line in lines]
    columns = _value_columns(rows)
    header_line, first_line = _find_header(rows, columns)
    header: Row = []
    units: Row = []
    if header_line is not None:
        header, first_line = rows[header_line], header_line + 1
        if separator == " ":
            header = _rejoin_units(header)
        while not any(rows[first_line]):
            first_line += 1
        if _is_units(rows[first_line]):
            units, first_line = rows[first_line], first_line + 1
    body = [row for row in rows[first_line:] if any(row) and not row[0].startswith("#")]
    width = max(len(header), max(columns) + 1)
    if header and separator == ",":
        width = len(header)  # so that cells split by a decimal comma are noticed
    elif not header:
        width = max(width, Counter(map(len, body)).most_common(1)[0][0])
    sample = [(row + [""] * width)[:width] for row in body]
    header_cells, unit_cells = header + [""] * width, units + [""] * width
    headings = [
        _with_unit_of_cells(parse_heading(header_cells[i], unit_cells[i]), [r[i] for r in sample])
        for i in range(width)
    ]
    titles = rows[: first_line if header_line is None else header_line]
    return Layout(separator, titles, header, headings, first_line, sample)


def _with_unit_of_cells(heading: Heading, cells: Sequence[str]) -> Heading:
    _, unit = split_unit(next(filter(is_value, cells[:10]), ""))
    return replace(heading, unit=unit, remark="") if unit and not heading.unit else heading


def _value_columns(rows: Sequence[Row]) -> frozenset[int]:
    """The columns in which a typical row has values. Settings above a table fill fewer."""
    patterns = Counter(
        frozenset(i for i, cell in enumerate(row) if is_value(cell))
        for row in _spread([row for row in rows if any(row) and not row[0].startswith("#")])
    )
    columns = max(patterns, key=lambda p: patterns[p] * len(p) ** 3, default=frozenset())
    if not columns:
        raise InputError(f"has no rows of numbers in its first {MAX_TITLE_ROWS} lines")
    return columns


def _find_header(rows: Sequence[Row], columns: frozenset[int]) -> tuple[int | None, int]:
    """The line of the header, and of the first full row of values."""

    def cells(line: int) -> Row:
        return [rows[line][i] if i < len(rows[line]) else "" for i in sorted(columns)]

    def named_share(line: int) -> float:
        if any(map(is_value, cells(line))):
            return 0.0
        return sum(not is_missing(cell) for cell in cells(line)) / len(columns)

    def is_full(line: int) -> bool:
        return all(map(is_value, cells(line)))

    first = next(filter(is_full, range(len(rows))))
    above = [line for line in range(first) if named_share(line) >= 0.5]
    names = [line for line in above if not _is_units(rows[line])] or above
    if len(columns) == 1:  # where a spoilt first value would pass for the header
        names = [line for line in names if not re.search(r"\d[.,]\d", cells(line)[0])] or names
    header = max(names, key=lambda line: (named_share(line) > 0.5, line), default=None)
    # A setting above the table, such as its date and time, can look like a row of it.
    widest = 1 if header is None else sum(map(bool, rows[header]))
    for line in range(first + 1, min(first + 30, len(rows) - 1)):
        is_wider = sum(map(bool, rows[line])) > widest and not rows[line][0].startswith("#")
        if is_wider and named_share(line) == 1 and any(map(is_full, range(line, len(rows)))):
            return line, line + 1
    if header is not None and named_share(header) == 0.5 and not any(rows[header][1:]):
        header = None  # a title over two unnamed columns
    while header is None and first > 0 and _is_incomplete_row(rows[first - 1]):
        first -= 1
    return header, first


def _is_incomplete_row(row: Row) -> bool:
    return any(cell.lower() == "nan" or is_value(cell) for cell in row) and all(
        is_value(cell) or is_missing(cell) for cell in row
    )


def _is_units(row: Row) -> bool:
    if any(map(is_value, row)):
        return False
    return any(map(parse_unit, row)) or all(
        re.fullmatch(r"|[-–]|[(\[].*[)\]]|counts?|a\.?u\.?", cell, re.IGNORECASE) for cell in row
    )


def _rejoin_units(header: Row) -> Row:
    """Spaces that separate the columns also split `time (s)`, and split off a leading #."""
    return re.findall(r"[^\t#%]+(?:\t[(\[][^\t]*)?", "\t".join(header))


def _is_one_column_with_commas(layout: Layout) -> bool:
    """One name over two columns of digits, the first of which is no time."""
    names = layout.header or next(filter(any, reversed(layout.titles)), [])
    if len(names) != 1 or len(layout.headings) > 2:
        return False
    firsts = [row[0] for row in layout.sample]
    is_time = all(map(str.isdecimal, firsts)) and all(int(a) < int(b) for a, b in pairwise(firsts))
    return not is_time and not any("." in cell or ":" in cell for cell in firsts)


def _spread(rows: Sequence[Item]) -> Sequence[Item]:
    return rows[:: max(1, len(rows) // _ROWS_JUDGED)]
