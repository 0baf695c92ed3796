"""Logs of a chest strap: RR intervals or heart rate, with wall-clock times."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from os import PathLike
from pathlib import Path

import numpy as np

from ppg_rig.errors import InputError
from ppg_rig.files.clock import find_clock
from ppg_rig.files.options import ReadOptions
from ppg_rig.files.recordings.labels import rate_windows
from ppg_rig.files.source import Source, reading
from ppg_rig.files.tables.headings import find_column, list_columns
from ppg_rig.files.tables.stamps import StampParser
from ppg_rig.files.time_unit import UNIX_YEARS_S
from ppg_rig.recording import Floats, Labels

INTERVALS_S = (0.2, 3.0)
RATES_BPM = (20.0, 300.0)
# A strap reports once a second, so a stamp is up to that late. A delay that lasts is a lost beat.
LONGEST_DELAY_S = 2.5
SHORTEST_LOSS_S = 0.3
BEATS_TO_CONFIRM = 30

_INTERVAL_NAMES = r"(rr|rri|ibi|nn|pp|ppi)(intervals?)?|(beat)?intervals?"
_RATE_NAMES = r"(hr|heartrate|pulse)(bpm)?|bpm"
_DATE_IN_NAME = re.compile(r"(?<!\d)(20\d\d)-?(0[1-9]|1[0-2])-?([0-3]\d)(?!\d)")


@dataclass(frozen=True)
class StrapLog:
    """All in Unix seconds. A log of intervals gives beats, and a log of heart rate gives rates."""

    beats_unix_s: Floats
    rate_windows: Floats  # rows of start, end, bpm
    gaps_unix_s: Floats  # rows of start, end: where the strap said nothing
    start_unix_s: float
    end_unix_s: float

    def labels_from(self, start_unix_s: float) -> Labels:
        """The reference for a capture that began then. No window that reaches outside the log,
        by more than a strap's delay, is scored."""
        before = [-np.inf, self.start_unix_s - LONGEST_DELAY_S]
        after = [self.end_unix_s + LONGEST_DELAY_S, np.inf]
        return Labels(
            beats_s=self.beats_unix_s - start_unix_s,
            rate_windows=self.rate_windows - [start_unix_s, start_unix_s, 0],
            artefacts_s=np.vstack([before, self.gaps_unix_s, after]) - start_unix_s,
        )


def read_strap(
    path: str | PathLike[str], near_unix_s: float, options: ReadOptions | None = None
) -> StrapLog:
    """`near_unix_s` is about when the log was made. It settles a date that the log leaves out, or
    writes so that day and month could be swapped. A time with no zone is this computer's."""
    with reading(Path(path), options) as source:
        column, is_interval = _value_column(source)
        clock = find_clock(source, column, wall_clock=True)
        block = source.table.read({column: None, **clock.parsers})
        stamps_s, values = clock.take_seconds(block), block[column]
        known = np.isfinite(stamps_s) & np.isfinite(values) & (values > 0)
        if known.sum() < 2:
            raise InputError("needs at least two rows with a time and a reading")
        stamps_s, values = stamps_s[known], values[known]
        if np.diff(stamps_s).min() < -LONGEST_DELAY_S:
            raise InputError("its time goes back; sort the rows, or split the file there")
        parsers = [parser for parser in clock.parsers.values() if parser]
        if parsers:
            stamps_s += _start_unix_s(source, parsers, stamps_s, near_unix_s) - stamps_s[0]
        elif not UNIX_YEARS_S[0] < stamps_s[0] < UNIX_YEARS_S[1]:
            raise InputError("has no wall-clock times (dates or Unix time) to align it by")
        if is_interval:
            return _from_intervals(stamps_s, _in_seconds(source, column, values))
        return _from_rates(stamps_s, values)


def _value_column(source: Source) -> tuple[int, bool]:
    """And whether it holds intervals, which are preferred: a strap smooths the rate it shows."""
    table = source.table
    if source.options.column:
        column = find_column(table.headings, source.options.column, "--column")
        heading = table.headings[column]
        return column, heading.is_named(_INTERVAL_NAMES) or heading.measures("time")
    for names in (_INTERVAL_NAMES, _RATE_NAMES):
        found = table.find(names)
        if found is not None and table.has_values(found):
            return found, names == _INTERVAL_NAMES
    raise InputError(f"has no RR interval or heart rate among {list_columns(table.headings)}")


def _start_unix_s(
    source: Source, parsers: list[StampParser], stamps_s: Floats, near_unix_s: float
) -> float:
    today = datetime.fromtimestamp(near_unix_s).date()
    dates = parsers[0].first_dates() or _date_in_name(source.path.name)
    dates = dates or {today + timedelta(days) for days in (-1, 0, 1)}
    starts_s = [parsers[-1].unix_s(day, float(stamps_s[0])) for day in dates]
    half_s = float(stamps_s[-1] - stamps_s[0]) / 2
    return min(starts_s, key=lambda start_s: abs(start_s + half_s - near_unix_s))


def _date_in_name(name: str) -> set[date]:
    match = _DATE_IN_NAME.search(name)
    try:
        return {date(*map(int, match.groups()))} if match else set()
    except ValueError:
        return set()


def _in_seconds(source: Source, column: int, intervals: Floats) -> Floats:
    heading, usual = source.table.headings[column], float(np.median(intervals))
    scales = [heading.unit.scale] if heading.unit else [1.0, 1e-3]
    for scale in scales:
        if INTERVALS_S[0] <= usual * scale <= INTERVALS_S[1]:
            return intervals * scale
    raise InputError(f"{heading.text} is typically {usual:g}, which is no interval between beats")


def _from_intervals(stamps_s: Floats, intervals_s: Floats) -> StrapLog:
    """The intervals are exact and the stamps late, so each unbroken run of beats is laid out by
    its intervals, and placed by its least delayed stamp."""
    elapsed_s = np.cumsum(intervals_s)
    span_s = float(stamps_s[-1] - stamps_s[0])
    if elapsed_s[-1] - elapsed_s[0] > 1.005 * span_s + 2 * LONGEST_DELAY_S:
        raise InputError(
            f"its intervals add up to {elapsed_s[-1]:.0f} s in {span_s:.0f} s; "
            "each must stand once, and not in units of 1/1024 s"
        )
    lasting_s = np.minimum.accumulate((stamps_s - elapsed_s)[::-1])[::-1]
    rises_s = np.diff(lasting_s)
    is_loss = rises_s > SHORTEST_LOSS_S
    is_loss[-BEATS_TO_CONFIRM:] = rises_s[-BEATS_TO_CONFIRM:] > LONGEST_DELAY_S
    firsts = np.concatenate([[0], np.flatnonzero(is_loss) + 1])
    beats_s = elapsed_s + np.repeat(lasting_s[firsts], np.diff(firsts, append=len(elapsed_s)))
    gaps_s = np.column_stack([beats_s[firsts[1:] - 1], beats_s[firsts[1:]]])
    return StrapLog(beats_s, np.empty((0, 3)), gaps_s, float(beats_s[0]), float(beats_s[-1]))


def _from_rates(stamps_s: Floats, bpm: Floats) -> StrapLog:
    if not RATES_BPM[0] <= np.median(bpm) <= RATES_BPM[1]:
        raise InputError(f"its heart rate is typically {np.median(bpm):g}, which cannot be bpm")
    steps_s = np.diff(stamps_s)
    pauses = np.flatnonzero(steps_s > 2 * np.median(steps_s) + LONGEST_DELAY_S)
    gaps_s = np.column_stack([stamps_s[pauses], stamps_s[pauses + 1]])
    windows = rate_windows(stamps_s, bpm)
    return StrapLog(np.empty(0), windows, gaps_s, float(stamps_s[0]), float(stamps_s[-1]))
