"""Finds a table's header among the titles and settings above its data."""

import re
from collections.abc import Sequence
from itertools import count

from ppg_rig.files.tables.cells import is_comment, is_value
from ppg_rig.files.tables.headings import COUNTER_NAMES, parse_heading, parse_unit
from ppg_rig.files.tables.numbers import is_missing
from ppg_rig.files.tables.separators import Row
from ppg_rig.files.tables.stamps import stamp_parts

_ROWS_LOOKED_AHEAD = 30
_NO_UNIT = re.compile(r"|[-–]|[(\[].*[)\]]|counts?|a\.?u\.?", re.IGNORECASE)
_UNITS_LABEL = re.compile(r"^[#%]? *(units? *[:=] *)?", re.IGNORECASE)


class HeaderFinder:
    """Looks only at `columns`, those in which a typical row has values. Lines count from 0."""

    def __init__(self, rows: Sequence[Row], columns: Sequence[int]) -> None:
        self._rows, self._columns = rows, columns

    def find(self) -> tuple[int | None, int]:
        """The line of the header, if there is one, and the line after it or the first of data."""
        first = next(filter(self._is_full, range(len(self._rows))))
        header = self._header_above(first)
        if (wider := self._wider_header_below(first, header)) is not None:
            header = wider
        if header is not None:
            return header, header + 1
        while first > 0 and _is_incomplete(self._rows[first - 1]):
            first -= 1
        return None, first

    def _header_above(self, first: int) -> int | None:
        named = [line for line in range(first) if self._named_share(line) >= 0.5]
        if len(self._columns) == 1:  # where a spoilt first value would pass for the header
            named = [i for i in named if not re.search(r"\d[.,]\d", self._cells(i)[0])] or named
        named = [line for line in named if not self._is_title(line, first)]
        # The nearest row that names most columns, or else the nearest that names half.
        header = max(named, key=lambda line: (self._named_share(line) > 0.5, line), default=None)
        if header is not None and is_units(self._rows[header]):
            above = next((i for i in reversed(range(header)) if any(self._rows[i])), None)
            if above in named:
                return above
        return header

    def _is_title(self, line: int, first: int) -> bool:
        """One name over two columns, or a setting such as `Operator,Ann` above others."""
        cells = self._cells(line)
        if len(cells) == 2 and not any(self._rows[line][self._columns[0] + 1 :]):
            return True
        headings = map(parse_heading, cells)
        if len(cells) == 1 or any(heading.unit or heading.names_time for heading in headings):
            return False
        between = (self._cells(i) for i in range(line + 1, first))
        return any(_is_setting(cells[0], cells[1]) for cells in between)

    def _wider_header_below(self, first: int, header: int | None) -> int | None:
        """A setting above the table, such as its date and time, can look like a row of it."""
        rows = self._rows
        widest = 1 if header is None else sum(map(bool, rows[header]))
        for line in range(first + 1, min(first + _ROWS_LOOKED_AHEAD, len(rows) - 1)):
            is_wider = sum(map(bool, rows[line])) > widest and not is_comment(rows[line][0])
            is_header = is_wider and self._named_share(line) == 1
            if is_header and any(map(self._is_full, range(line, len(rows)))):
                return line
        return None

    def _cells(self, line: int) -> Row:
        row = self._rows[line]
        return [row[i] if i < len(row) else "" for i in self._columns]

    def _named_share(self, line: int) -> float:
        cells = self._cells(line)
        if any(map(is_value, cells)):
            return 0.0
        return sum(not is_missing(cell) for cell in cells) / len(cells)

    def _is_full(self, line: int) -> bool:
        return all(map(is_value, self._cells(line)))


def is_units(row: Row) -> bool:
    """As `s,mA` is, and `Time,mA` is not."""
    others = [cell for cell in row if not parse_unit(cell)]
    if any(is_value(cell) or parse_heading(cell).names_time for cell in others):
        return False
    return len(others) < len(row) or all(map(_NO_UNIT.fullmatch, row))


def units_above(titles: Sequence[Row], header: Row) -> Row:
    """The last title, if it is a row of units such as `s,mA` or `# units: s, mA`; else empty."""
    row = next(filter(any, reversed(titles)), [""])
    row = [_UNITS_LABEL.sub("", row[0]), *row[1:]]
    if any(map(is_value, row)) or (len(header) > 1 and not any(row[1:])):
        return []
    units = [parse_unit(cell) for cell in row]
    # Seconds over the time vouch for the other units, known or not. `Day` and `Min` are labels.
    has_time = any(
        unit and unit.quantity == "time" and unit.scale <= 1 and parse_heading(name).names_time
        for unit, name in zip(units, header, strict=False)
    )
    has_no_other = all(unit or _NO_UNIT.fullmatch(c) for unit, c in zip(units, row, strict=True))
    return row if any(units) and (has_time or has_no_other) else []


def aligned(header: Row, body: Sequence[Row], separator: str) -> Row:
    """The header with each name over its own column, where the file has them out of step."""
    if separator == " ":  # which also split `time (s)`, and split off a leading #
        header = re.findall(r"[^\t#%]+(?:\t[(\[][^\t]*)?", "\t".join(header))
    if separator == "," or not body:
        return header
    names, filled = list(filter(None, header)), [i for i, cell in enumerate(body[0]) if cell]
    if separator == "\t" and len(names) == len(filled) and len(header) != len(body[0]):
        by_column = dict(zip(filled, names, strict=True))  # tabs were doubled to line columns up
        return [by_column.get(column, "") for column in range(filled[-1] + 1)]
    if len(names) == len(header) == len(filled) - 1 and _has_no_name_for_first_column(names, body):
        return ["", *header]
    return header


def _has_no_name_for_first_column(names: Row, body: Sequence[Row]) -> bool:
    """R numbers its rows so; and spaces split a date from its time."""
    if [stamp_parts(cell) for cell in body[0][:2]] == [{"date"}, {"clock"}]:
        return names[0].lower() != "date"
    counts_rows = all(row[0] == str(number) for row, number in zip(body, count(1)))
    return counts_rows and not parse_heading(names[0]).is_named(COUNTER_NAMES)


def _is_setting(key: str, value: str) -> bool:
    return key.replace(" ", "").isalpha() and not is_missing(key) and is_value(value)


def _is_incomplete(row: Row) -> bool:
    """A row of data in which some values are missing."""
    has_any = any(cell.lower() == "nan" or is_value(cell) for cell in row)
    return has_any and all(is_value(cell) or is_missing(cell) for cell in row)
