"""What a file's first lines tell of its table: separator, headings and where the data begin."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from ppg_rig.errors import InputError
from ppg_rig.files.limits import MAX_TITLE_ROWS
from ppg_rig.files.tables.cells import is_comment, is_summary, is_value
from ppg_rig.files.tables.header import HeaderFinder, aligned, is_units, units_above
from ppg_rig.files.tables.headings import Heading, parse_heading, split_unit
from ppg_rig.files.tables.numbers import is_missing
from ppg_rig.files.tables.separators import ONE_COLUMN, Row, find_separator, some_of, split_row

SAMPLE_ROWS = 200
_CELLS_GLANCED_AT = 20


@dataclass(frozen=True)
class Layout:
    separator: str
    titles: list[Row]  # the rows above the header
    header: Row  # as written; empty if there is none
    headings: list[Heading]
    first_line: int  # of the data, from 0
    sample: list[Row]  # the first rows of data, each as long as `headings`

    @property
    def first_column(self) -> int:
        """A spreadsheet's table need not begin in column A."""
        return next((i for i, h in enumerate(self.headings) if h.text or self.cells(i)), 0)

    def cells(self, column: int, most: int = SAMPLE_ROWS) -> list[str]:
        """A column's first cells that hold anything."""
        cells = (row[column] for row in self.sample)
        return list(islice((cell for cell in cells if not is_missing(cell)), most))

    def has_values(self, column: int) -> bool:
        cells = self.cells(column, _CELLS_GLANCED_AT)
        return bool(cells) and sum(map(is_value, cells)) >= len(cells) / 2


def find_layout(lines: Sequence[str]) -> Layout:
    separator = find_separator(lines)
    layout = _layout_with(lines, separator)
    if separator == "," and _is_one_column_with_commas(layout):
        return _layout_with(lines, ONE_COLUMN)
    return layout


def _layout_with(lines: Sequence[str], separator: str) -> Layout:
    rows = [split_row(line, separator) for line in lines]
    columns = _value_columns(rows)
    header_line, first_line = HeaderFinder(rows, columns).find()
    titles = rows[: first_line if header_line is None else header_line]
    header: Row = []
    units: Row = []
    if header_line is not None:
        header = rows[header_line]
        while not any(rows[first_line]):
            first_line += 1
        if is_units(rows[first_line]):
            units, first_line = rows[first_line], first_line + 1
        else:
            units = units_above(titles, header)
    body = [row for row in rows[first_line:] if any(row) and not is_comment(row[0])]
    while len(body) > 1 and is_summary(next(filter(None, body[-1]))):
        body.pop()
    names = aligned(header, body, separator) if header else []
    width = _width(names, body, columns, separator)
    sample = [_padded(row, width) for row in body]
    headings = [
        _with_unit_of_cells(heading, [row[i] for row in sample])
        for i, heading in enumerate(
            map(parse_heading, _padded(names, width), _padded(units, width))
        )
    ]
    return Layout(separator, titles, header, headings, first_line, sample)


def _width(names: Row, body: Sequence[Row], columns: Sequence[int], separator: str) -> int:
    lengths = Counter(map(len, body))
    usual = max(lengths, key=lengths.__getitem__, default=0)
    if not names:
        return max(usual, columns[-1] + 1)
    if separator != ",":
        return max(len(names), columns[-1] + 1)
    # No wider than the header, so that cells split by a decimal comma are noticed.
    last_named = max(i for i, name in enumerate(names) if name)
    return last_named + 1 if usual > len(names) else len(names)


def _padded(row: Row, width: int) -> Row:
    return (row + [""] * width)[:width]


def _with_unit_of_cells(heading: Heading, cells: Sequence[str]) -> Heading:
    _, unit = split_unit(next(filter(is_value, cells[:_CELLS_GLANCED_AT]), ""))
    return replace(heading, unit=unit, remark="") if unit and not heading.unit else heading


def _value_columns(rows: Sequence[Row]) -> list[int]:
    """The columns in which a typical row has values. Settings above a table fill fewer, so a
    pattern of many values outweighs a more frequent one of few."""
    patterns = Counter(
        tuple(i for i, cell in enumerate(row) if is_value(cell))
        for row in some_of([row for row in rows if any(row) and not is_comment(row[0])])
    )
    columns = max(patterns, key=lambda p: patterns[p] * len(p) ** 3, default=())
    if not columns:
        raise InputError(f"has no rows of numbers in its first {MAX_TITLE_ROWS} lines")
    return list(columns)


def _is_one_column_with_commas(layout: Layout) -> bool:
    """One name over two columns of digits, the first of which is no time."""
    names = layout.header or next(filter(any, reversed(layout.titles)), [])
    if len(names) != 1 or len(layout.headings) > 2:
        return False
    firsts = [row[0] for row in layout.sample]
    is_time = all(map(str.isdecimal, firsts)) and all(int(a) < int(b) for a, b in pairwise(firsts))
    return not is_time and not any(mark in cell for cell in firsts for mark in ".,:")
