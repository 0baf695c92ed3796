"""Current logs in a table: Keithley, KickStart, Nordic, Otii, Joulescope, and plain ones.

They differ only in how they name their columns and units, so one reader takes them all.
"""

import functools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ppg_rig.errors import InputError
from ppg_rig.files.clock import find_clock, leads_and_rises, reading_columns
from ppg_rig.files.source import Source
from ppg_rig.files.tables.cells import CellParser
from ppg_rig.files.tables.headings import (
    Heading,
    Unit,
    find_column,
    list_columns,
    parse_heading,
    parse_unit,
    require_unit,
)
from ppg_rig.files.tables.numbers import is_missing
from ppg_rig.files.tables.rows import Block
from ppg_rig.files.tables.table import Table
from ppg_rig.recording import Floats

_CURRENT_WORDS = r"current|curr|i|idd|icc|iout|iin|ibat|imeas|amps|strom|courant|corriente|电流"
_NOT_READING_WORDS = r"limit|range|compliance|set|setpoint|min|max|std|stdev|pp|peak|digits"
_NEUTRAL_NAMES = r"|value|reading|readings|measurement|data|y"
_OTHER_QUANTITIES = {
    "voltage": r"\w*volt\w*|[uv]|kv|acv|v(dd|cc|led|bat+|bus|sys|out|in|shunt|sense|rms|ac|pp)"
    r"|spannung|tension|电压",
    "power": r"power|p",
    "energy": r"energy",
    "charge": r"charge",
    "resistance": r"resistance",
    "temperature": r"temp|temperature",
    "a pulse signal": r"ppg|pleth",
}
_UNIT_TITLE = re.compile(
    r"(?:(?:vertical |y |current )?units?|function|current(?: in)?)\b[\s:=]*(.+)",
    re.IGNORECASE,
)
_SCALED_AMPERES = re.compile(r"[x×]? ?[\d.e^-]+ ?[muµμn]?A|[muµμn]?A ?[x×*/] ?[\d.e^-]+")
# Otii's exports all have the same header, and are named after their channel.
_OTHER_CHANNEL = re.compile(r"volt|^(main|adc)[ _](power|energy)|^gpi\d", re.IGNORECASE)


@dataclass(frozen=True)
class _Column:
    index: int
    heading: Heading
    unit_column: int | None  # Keithley and some multimeters give the unit in every row
    unit: Unit | None
    unit_text: str


def read(source: Source, unit: str | None) -> Iterator[tuple[Floats, Floats]]:
    table = source.table
    column = _choose_column(source)
    scale_a = _scale_a(source, column, unit)
    table.require_sure_scale(column.index)
    parsers: dict[int, CellParser | None] = {column.index: None}
    is_unit_sure = column.unit and not column.heading.has_doubtful_scale
    unit_column = column.unit_column if is_unit_sure else None
    if unit_column is not None:
        parsers[unit_column] = _row_scale_a

    def current_a(block: Block) -> Floats:
        return block[column.index] * (scale_a if unit_column is None else block[unit_column])

    if rate_hz := source.options.rate_hz:
        rows = 0
        for block in table.blocks(parsers):
            first, rows = rows, rows + len(block[column.index])
            yield np.arange(first, rows) / rate_hz, current_a(block)
    else:
        clock = find_clock(source, column.index)
        for block in table.blocks({**parsers, **clock.parsers}):
            yield clock.take_seconds(block), current_a(block)


def _choose_column(source: Source) -> _Column:
    table, options = source.table, source.options
    unit_columns = _unit_columns(table)
    if options.column:
        asked = find_column(table.headings, options.column, "--column")
        return _describe(table, asked, unit_columns.get(asked))
    columns = [
        _describe(table, i, unit_columns.get(i))
        for i in reading_columns(source)
        if not table.headings[i].has_word(_NOT_READING_WORDS)
        and not table.headings[i].is_named("sense|units?")  # 2W and 10uA are no readings there
    ]
    if len(columns) > 1 and _is_unnamed_time(table, columns[0]):
        del columns[0]
    possible = [column for column in columns if not _other_quantity(column)]
    in_amperes = [column for column in possible if column.unit]
    named = [column for column in possible if column.heading.has_word(_CURRENT_WORDS)]
    named_in_amperes = [column for column in named if column.unit]
    # The surest signs first.
    for choices in (
        [column for column in named if column.heading.has_word("main")],
        named_in_amperes,
        named,
        # A source-meter that sources current and measures it has its setting in Value.
        [column for column in in_amperes if column.heading.is_named("reading")],
        in_amperes,
        # Beside a reading in volts, an unnamed column is more likely a setting than a current.
        [c for c in possible if c.heading.is_named(_NEUTRAL_NAMES) and possible == columns],
        columns if len(columns) == 1 else [],
    ):
        if len(choices) == 1:
            return choices[0]
        if choices:
            listed = list_columns(table.headings, [column.index for column in choices])
            raise InputError(f"the current may be any of {listed}; choose one with --column")
    raise _no_current_error(table, columns)


def _no_current_error(table: Table, columns: list[_Column]) -> InputError:
    for index, heading in enumerate(table.headings):
        is_current = heading.measures("current") or heading.is_named(_CURRENT_WORDS)
        if is_current and not table.sample(index):
            return InputError(f"its column {heading.text} is empty in the first rows")
        if is_current and not table.has_values(index):
            return InputError(f"cannot read {table.first_text(index)!r} in column {heading.text}")
    others = sorted({_other_quantity(column) for column in columns} - {""})
    holds = f"holds {' and '.join(others)} but " if others else "has "
    return InputError(
        f"{holds}no current that is named so, in {list_columns(table.headings)}; "
        "if one of them is, choose it with --column"
    )


def _is_unnamed_time(table: Table, column: _Column) -> bool:
    is_unnamed = column.heading.is_named("x?") and column.unit is None
    return is_unnamed and leads_and_rises(table, column.index)


def _describe(table: Table, index: int, unit_column: int | None) -> _Column:
    heading = table.headings[index]
    if heading.unit:
        return _Column(index, heading, None, heading.unit, "")
    if unit_column is not None:
        text = table.sample(unit_column)[0]
    else:
        text = heading.remark or _unit_in_titles(table)
    return _Column(index, heading, unit_column, parse_unit(text), text)


def _unit_columns(table: Table) -> dict[int, int]:
    """Column -> the column that names its unit. That belongs to the nearest reading, and of two
    to the one before it, as in Keithley's."""
    readings = [
        i
        for i, heading in enumerate(table.headings)
        if table.has_values(i) and heading.is_named(f"{_NEUTRAL_NAMES}|current|voltage")
    ]
    owners: dict[int, int] = {}
    for column in range(len(table.headings)):
        if _holds_units(table, column):
            owner = min(readings, key=lambda i: abs(i - column), default=column - 1)
            owners.setdefault(owner, column)
    return owners


def _holds_units(table: Table, column: int) -> bool:
    heading, cells = table.headings[column], table.sample(column)
    if not cells or not heading.is_named(r"\w*units?|function|mode|"):
        return False
    if unit := parse_unit(cells[0]):
        return unit.quantity != "time"
    return heading.is_named("units?")  # then it is one that we do not know


def _unit_in_titles(table: Table) -> str:
    """As in a row `Units,mA`, `# Vertical unit: V` or `Current in mA` above the table."""
    for row in table.titles:
        line = " ".join(row).strip("# ")
        if match := _UNIT_TITLE.fullmatch(line):
            unit = parse_unit(match[1])
            if unit and unit.quantity != "time":
                return match[1]
            if _SCALED_AMPERES.fullmatch(match[1]) and line.lower().startswith("unit"):
                return match[1]
    return ""


def _other_quantity(column: _Column) -> str:
    """What the column holds, if its unit or name says that it is no current."""
    if column.unit:
        return "" if column.unit.quantity == "current" else column.unit.quantity
    if re.search(r"\b(ac|rms)\b", column.unit_text, re.IGNORECASE):
        return f"an RMS value ({column.unit_text})"
    if column.heading.has_word(_CURRENT_WORDS) and not column.heading.name.endswith("voltage"):
        return ""
    named = parse_heading(f"{column.heading.name} {column.unit_text}")
    if named.unit and not named.measures("current"):
        return named.unit.quantity
    return next((name for name, words in _OTHER_QUANTITIES.items() if named.has_word(words)), "")


def _scale_a(source: Source, column: _Column, asked: str | None) -> float:
    """From the column's numbers to amperes."""
    label = column.heading.text or f"column {column.index + 1}"
    asked_unit = require_unit(asked, "current", "--unit", "A, mA, uA, nA, 10uA") if asked else None
    if quantity := _other_quantity(column):
        raise InputError(f"{label} holds {quantity}, not current")
    if column.heading.has_doubtful_scale:
        if asked_unit:
            return asked_unit.scale
        raise InputError(
            f"{label} has a factor or a second unit; say what a value of 1 means with --unit, "
            "as in --unit mA or --unit 10uA"
        )
    if column.unit:
        if asked_unit and asked_unit != column.unit:
            source.notes.append(f"{label} has a unit of its own, so --unit was not used")
        return column.unit.scale
    if asked_unit:
        return asked_unit.scale
    if column.unit_text:
        raise InputError(
            f"{label} is in {column.unit_text!r}, which is no known unit of current; "
            "give one with --unit, as in --unit mA or --unit 10uA"
        )
    if column.heading.has_word("raw|adc|counts?|lsb"):
        raise InputError(f"{label} may hold raw counts; if it does not, give the unit with --unit")
    titles = (" ".join(row) for row in source.table.titles)
    names = [] if column.heading.has_word(_CURRENT_WORDS) else [source.path.name, *titles]
    for name in names:
        if _OTHER_CHANNEL.search(name) and "current" not in name.lower():
            raise InputError(
                f"names no unit, and {name.strip()[:60]!r} suggests that it holds no current; "
                "if it does, give the unit with --unit"
            )
    source.notes.append(f"{label} names no unit, and was taken as amperes (see --unit)")
    return 1.0


@functools.lru_cache(maxsize=64)
def _row_scale_a(cell: str) -> float:
    if is_missing(cell):
        return math.nan
    unit = parse_unit(cell)
    if unit is None or unit.quantity != "current":
        raise ValueError(cell)
    return unit.scale
