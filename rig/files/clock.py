"""Finds the columns of a table that tell the time, and their unit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ppg_rig.errors import InputError
from ppg_rig.files.source import Source
from ppg_rig.files.tables.headings import find_column, list_columns, require_unit
from ppg_rig.files.tables.stamps import DAY_S, StampParser, stamp_parts
from ppg_rig.files.tables.table import Block, Table
from ppg_rig.recording import Floats

UNIT_NAMES = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
UNIX_YEARS_S = (0.94e9, 4.1e9)  # 2000 to 2100
SPREADSHEET_DAYS = (40_000, 55_000)  # 2009 to 2050
COUNTER_NAMES = (
    r"(sample|row|frame|seq|point)s?(num|number|no|nr|index|id)?|index|idx|n|no|id|count"
)

_TIME_WORDS = r"time|times|timestamps?|datetime|stamp|elapsed|epoch|unix|utc|zeit|temps|tiempo|时间"
_TIME_NAMES = r"t|ts|date|[mun]?s|secs?|(milli|micro)?seconds?|millis|micros|minutes|hours"


@dataclass(frozen=True)
class Clock:
    """The time of a row is `column` × `scale_s`, plus any further columns in `parsers`: a date
    beside a time of day, or fractions of a second."""

    column: int
    scale_s: float
    parsers: dict[int, StampParser | None]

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
    if source.options.time_column:
        column = find_column(table.headings, source.options.time_column, "--time-column")
    else:
        column = _choose_column(table, value_column, wall_clock)
    if column == value_column:
        raise InputError(f"{list_columns(table.headings, [column])} cannot also be the time")
    asked, asked_s = source.options.time_unit, None
    if asked:
        asked_s = require_unit(asked, "time", "--time-unit", "s, ms, us, ns, min, h, days").scale

    parts = _stamp_parts(table, column)
    if not parts:
        clock = Clock(column, asked_s or _scale_s(source, column, guess_scale_s), {column: None})
    elif parts == {"clock"} and (dates := _date_column(table)) is not None:
        times_of_day = StampParser(wraps=False, pair_unit_s=60)
        clock = Clock(column, 1.0, {dates: StampParser(), column: times_of_day})
    else:
        clock = Clock(column, 1.0, {column: StampParser(pair_unit_s=asked_s)})
    fractions = table.find("fractional(seconds)?")
    is_whole = not any("." in cell or "," in cell for cell in table.sample(column)) or (
        not parts and not np.any(table.sample_numbers(column) % 1)
    )
    if fractions is not None and fractions != column and is_whole:
        return replace(clock, parsers=clock.parsers | {fractions: None})
    return clock


def is_time_column(table: Table, column: int) -> bool:
    heading = table.headings[column]
    if _stamp_parts(table, column):
        return True
    if heading.unit and not heading.measures("time"):
        return False
    return heading.has_word(_TIME_WORDS) or heading.is_named(_TIME_NAMES)


def is_rising(table: Table, column: int) -> bool:
    numbers = table.sample_numbers(column)
    return len(numbers) > 1 and numbers[-1] > numbers[0] and bool(np.all(np.diff(numbers) >= 0))


def repeats_spread_out(times_s: Floats) -> Floats:
    """Rows that share a rounded stamp get even steps up to the next stamp. The first and last
    stamps may have only part of their rows, so these take their neighbours' step."""
    firsts = np.flatnonzero(np.diff(times_s, prepend=-math.inf) > 0)
    if len(firsts) in (1, len(times_s)):
        return times_s
    if len(firsts) > 2 and firsts[1] < firsts[2] - firsts[1]:
        firsts = firsts[1:]
    rows = np.arange(len(times_s))
    spread_s = np.interp(rows, firsts, times_s[firsts])
    steps_s = np.diff(times_s[firsts]) / np.diff(firsts)
    spread_s += np.minimum(rows - firsts[0], 0) * steps_s[0]
    spread_s += np.maximum(rows - firsts[-1], 0) * steps_s[-1]
    return spread_s


def _choose_column(table: Table, value_column: int, wall_clock: bool) -> int:
    headings = table.headings
    others = [i for i in range(len(headings)) if i != value_column and table.has_values(i)]

    def merit(column: int) -> tuple[bool, bool, bool, int, bool]:
        parts, heading = _stamp_parts(table, column), headings[column]
        same_channel = set(heading.name.split()) & set(headings[value_column].name.split())
        is_absolute = bool(parts) or _unix_scale_s(table, column) is not None
        return (
            parts != {"date"},
            bool(parts) or is_rising(table, column),
            is_absolute if wall_clock else heading.measures("time"),
            len(same_channel),
            heading.has_word("relative"),
        )

    named = [
        i for i in others if is_time_column(table, i) and not headings[i].has_word("fractional")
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
    raise InputError(
        f"has no time among {list_columns(headings)}; give the samples per second with --rate, "
        "or the column with --time-column"
    )


def _stamp_parts(table: Table, column: int) -> set[str]:
    return set().union(*map(stamp_parts, table.sample(column)[:3]))


def _date_column(table: Table) -> int | None:
    columns = range(len(table.headings))
    return next((i for i in columns if _stamp_parts(table, i) == {"date"}), None)


def _scale_s(source: Source, column: int, guess_scale_s: Callable[[float], float]) -> float:
    heading, unix_scale_s = source.table.headings[column], _unix_scale_s(source.table, column)
    label = heading.text or f"column {column + 1}"
    if heading.unit and heading.measures("time"):
        if heading.unit.scale != 1 or unix_scale_s in (None, 1):
            return heading.unit.scale
        source.notes.append(f"{label} is too large for seconds, and was taken as Unix time")
    if unix_scale_s:
        return unix_scale_s
    if heading.unit or heading.remark not in ("", "utc", "relative"):
        raise InputError(f"{label} names no known unit of time; give one with --time-unit")
    numbers = source.table.sample_numbers(column)
    if not len(numbers):
        raise InputError(f"{label} holds no times")
    steps = np.diff(numbers)
    steps = steps[steps <= 10 * np.median(steps[steps > 0])] if np.any(steps > 0) else np.zeros(1)
    if SPREADSHEET_DAYS[0] < np.median(numbers) < SPREADSHEET_DAYS[1] and 0 < steps.mean() < 9e-4:
        source.notes.append(
            f"{label} was taken as a spreadsheet's dates, in days (see --time-unit)"
        )
        return DAY_S
    scale_s = guess_scale_s(float(steps.mean()))
    source.notes.append(
        f"{label} names no unit, and was taken as {UNIT_NAMES[scale_s]} (see --time-unit)"
    )
    return scale_s


def _unix_scale_s(table: Table, column: int) -> float | None:
    """The unit in which the column's numbers are dates of this century, in steps of up to 1 h."""
    numbers = table.sample_numbers(column)
    earliest_s, latest_s = UNIX_YEARS_S
    for scale_s in UNIT_NAMES if len(numbers) > 1 else ():
        if earliest_s < numbers[0] * scale_s < latest_s:
            return scale_s if np.median(np.diff(numbers)) * scale_s <= 3600 else None
    return None
