"""Finds the columns of a table that tell the time."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from ppg_rig.errors import InputError
from ppg_rig.files.source import Source
from ppg_rig.files.tables.headings import COUNTER_NAMES, find_column, list_columns, require_unit
from ppg_rig.files.tables.rows import Block
from ppg_rig.files.tables.stamps import StampParser, is_compact_stamp, stamp_parts
from ppg_rig.files.tables.table import Table
from ppg_rig.files.time_unit import (
    time_unit_s,
    unix_unit_s,
)
from ppg_rig.recording import Floats

_SPAN_WORDS = r"duration|delta|dt|interval|period|step"


@dataclass(frozen=True)
class Clock:
    """The time of a row is `column` × `scale_s`, plus any further columns in `parsers`: a date
    beside a time of day, or fractions of a second."""

    column: int
    scale_s: float
    parsers: dict[int, StampParser | None]

    def check_apart_from(self, table: Table, read_columns: Collection[int]) -> None:
        if shared := sorted(self.parsers.keys() & read_columns):
            raise InputError(f"{list_columns(table.headings, shared)} cannot also be the time")

    def take_seconds(self, block: Block) -> Floats:
        """Uses up the block's time columns."""
        seconds = block.pop(self.column)
        seconds *= self.scale_s
        for column in self.parsers.keys() - {self.column}:
            seconds += block.pop(column)
        return seconds


def find_clock(
    source: Source,
    value_column: int,
    guess_scale_s: Callable[[float], float] = lambda step: 1.0,
    *,
    wall_clock: bool = False,
) -> Clock:
    """`guess_scale_s` gives the unit, from the usual step, if nothing else does. With
    `wall_clock`, dates are preferred to the sensor's own clock."""
    table = source.table
    column = _asked_column(source)
    if column is None:
        column = _choose_column(table, value_column, wall_clock)
    asked, asked_s = source.options.time_unit, None
    if asked:
        asked_s = require_unit(asked, "time", "--time-unit", "s, ms, us, ns, min, h, days").scale

    parts = _stamp_parts(table, column)
    if not parts:
        clock = Clock(column, asked_s or time_unit_s(source, column, guess_scale_s), {column: None})
    elif parts == {"clock"} and (dates := _date_column(table)) is not None:
        times_of_day = StampParser(wraps=False, pair_unit_s=60)
        clock = Clock(column, 1.0, {dates: StampParser(), column: times_of_day})
    else:
        clock = Clock(column, 1.0, {column: StampParser(pair_unit_s=asked_s)})
    # Keithley's meters, and only a time in whole seconds lacks what this column holds.
    fractions = table.find("fractional(seconds)?")
    if fractions is not None and fractions != column and _is_in_whole_seconds(table, column):
        clock = replace(clock, parsers=clock.parsers | {fractions: None})
    clock.check_apart_from(table, [value_column])
    return clock


def reading_columns(source: Source) -> list[int]:
    """The columns of numbers that neither tell the time nor count the rows."""
    table, asked_time = source.table, _asked_column(source)
    return [
        column
        for column, heading in enumerate(table.headings)
        if table.has_values(column)
        and column != asked_time
        and not _is_time_column(table, column)
        and not heading.measures("time")
        and not (heading.is_named(COUNTER_NAMES) and is_rising(table, column))
    ]


def leads_and_rises(table: Table, column: int) -> bool:
    """As a time or a row's number does, whatever its name."""
    return not any(map(table.has_values, range(column))) and is_rising(table, column)


def is_rising(table: Table, column: int) -> bool:
    numbers = table.sample_numbers(column)
    return len(numbers) > 1 and numbers[-1] > numbers[0] and bool(np.all(np.diff(numbers) >= 0))


def repeats_spread_out(times_s: Floats) -> Floats:
    """Rows that share a rounded stamp get even steps up to the next stamp. The first and last
    stamps may have only part of their rows, so these take the usual step."""
    firsts = np.flatnonzero(np.diff(times_s, prepend=-math.inf) > 0)
    if len(firsts) in (1, len(times_s)):
        return times_s
    if len(firsts) > 2 and firsts[1] < firsts[2] - firsts[1]:
        firsts = firsts[1:]
    rows = np.arange(len(times_s))
    spread_s = np.interp(rows, firsts, times_s[firsts])
    usual_step_s = np.median(np.diff(times_s[firsts]) / np.diff(firsts))
    spread_s += (rows - rows.clip(firsts[0], firsts[-1])) * usual_step_s
    return spread_s


def _asked_column(source: Source) -> int | None:
    asked = source.options.time_column
    return find_column(source.table.headings, asked, "--time-column") if asked else None


def _choose_column(table: Table, value_column: int, wall_clock: bool) -> int:
    headings = table.headings
    others = [
        i
        for i in range(len(headings))
        if i != value_column and table.has_values(i) and not _holds_spans(table, i)
    ]

    def merit(column: int) -> tuple[bool, bool, bool, int, bool]:
        """Weightiest first."""
        parts, heading = _stamp_parts(table, column), headings[column]
        runs_on = len(set(table.sample(column))) > 1 if parts else is_rising(table, column)
        is_absolute = bool(parts) or unix_unit_s(table, column) is not None
        same_instrument = set(heading.name.split()) & set(headings[value_column].name.split())
        return (
            parts != {"date"},
            runs_on,
            is_absolute if wall_clock else heading.measures("time"),
            len(same_instrument),
            heading.has_word("relative"),
        )

    named = [
        i for i in others if _is_time_column(table, i) and not headings[i].has_word("fractional")
    ]
    if named:
        return max(named, key=merit)
    for column in others:
        heading = headings[column]
        is_unnamed = column == others[0] and heading.is_named("x?") and heading.unit is None
        if (is_unnamed or heading.measures("time")) and is_rising(table, column):
            counts_rows = np.all(np.diff(table.sample_numbers(column)) == 1)
            if heading.unit or not counts_rows:
                return column
    raise _no_time_error(table)


def _no_time_error(table: Table) -> InputError:
    for column, heading in enumerate(table.headings):
        if heading.names_time and table.sample(column) and not table.has_values(column):
            return InputError(
                f"cannot read {table.first_text(column)!r} in column {heading.text} as a time; "
                "save times as 2024-01-31 12:00:00.000, or give the samples per second with --rate"
            )
    return InputError(
        f"has no time among {list_columns(table.headings)}; give the samples per second with "
        "--rate, or the column with --time-column"
    )


def _is_time_column(table: Table, column: int) -> bool:
    return bool(_stamp_parts(table, column)) or table.headings[column].names_time


def _holds_spans(table: Table, column: int) -> bool:
    """Each row's own length, not the time since the start. A few such may rise by chance."""
    if not table.headings[column].has_word(_SPAN_WORDS) or _stamp_parts(table, column):
        return False
    steps = np.diff(table.sample_numbers(column))
    return len(steps) < 10 or not np.all(steps > 0)


def _is_in_whole_seconds(table: Table, column: int) -> bool:
    if _stamp_parts(table, column):
        return not any(re.search(r":\d\d[.,]\d", cell) for cell in table.sample(column))
    return not np.any(table.sample_numbers(column) % 1)


def _stamp_parts(table: Table, column: int) -> set[str]:
    cells = table.sample(column)
    if cells and table.headings[column].unit is None and all(map(is_compact_stamp, cells)):
        return {"date", "clock"}
    return set().union(*map(stamp_parts, cells[:3]))


def _date_column(table: Table) -> int | None:
    columns = range(len(table.headings))
    return next((i for i in columns if _stamp_parts(table, i) == {"date"}), None)
