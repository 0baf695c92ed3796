"""Dates and times of day, as seconds."""

import math
import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta

from ppg_rig.errors import InputError
from ppg_rig.files.tables.numbers import is_missing

DAY_S = 86400

_STAMP = re.compile(
    r"""(?:(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|\d{8}(?=[T_ ])
                  |\d\d?[- ][a-z]{3,9}[- ](?:\d{4}|\d\d)|[a-z]{3,9}[ ]\d\d?,?[ ]\d{4})
           (?:$|[T_ ,]+)
         |(?P<days>\d+)[ ]days?,?[ ])?
        (?:(?P<clock>\d+:\d\d?(?::\d\d?)?|(?<=[T_])\d{6})(?:[.,](?P<fraction>\d+)|:(?P<ms>\d{3}))?
           [ ]?(?P<half>[ap]m)?[ ]?(?P<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?)?""",
    re.VERBOSE | re.IGNORECASE,
)
_FRACTION = re.compile(r"(?<=:\d\d)[.,](\d+)")
_COMPACT = re.compile(
    r"(20\d\d(?:0[1-9]|1[0-2])[0-3]\d)([0-2]\d[0-5]\d[0-5]\d)(?:[.,](\d+)|(\d{3}|\d{6}))?"
)
# What brings other ways of writing a stamp into one of the above, in this order.
_REWRITINGS = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"^\[(.*)\]$", r"\1"),
        (r"\s+", " "),
        (r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", ""),
        (r"([ap])\. ?m\.", r"\1m"),
        (r" (?!GMT)(?-i:[A-Z]{2,3}T)\b", ""),  # CET, PDT: taken as this computer's zone
        (r"(?<=\d[T_ ])(\d\d?)[-.](\d\d)[-.](\d\d)\b", r"\1:\2:\3"),
        (r"^([a-z]{3} \d\d?) (\d+:\S+) (\d{4})$", r"\1 \3 \2"),  # C's Jan 2 10:00:00 2024
        (r"^(\d+:\S+(?: [ap]m)?) (\d+[-/.]\d+[-/.]\d+)$", r"\2 \1"),
    )
]
_DATE_FORMATS = (
    *("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y"),
    *("%d %b %Y", "%d %B %Y", "%d %b %y", "%b %d %Y", "%B %d %Y"),
)


def stamp_parts(cell: str) -> set[str]:
    """Which of `date` and `clock` a cell holds; empty if it is no stamp."""
    match = _match(cell)
    return {part for part in ("date", "clock") if match and match[part]}


def is_compact_stamp(cell: str) -> bool:
    """As 20240131120000. One such cell may be a plain number, so judge a whole column."""
    return _COMPACT.fullmatch(cell.strip()) is not None


class StampParser:
    """Takes a column's cells in order, and gives seconds from the first one's midnight.

    Whether 01/02 is in January matters to a duration only once the date changes, and then the
    next date shows which reading runs on without a break.
    """

    def __init__(self, *, wraps: bool = True, pair_unit_s: float | None = None) -> None:
        """`wraps`: a time with no date starts again at midnight. `pair_unit_s`: what the 30
        counts in a bare 12:30."""
        self._wraps, self._pair_unit_s = wraps, pair_unit_s
        self._first_dates: dict[str, date] = {}  # by each format that still fits
        self._days: dict[str, int] = {}
        self._zoned = False
        self._last_s, self._wrapped_s = -math.inf, 0.0
        self._last_whole, self._last_whole_s = "", math.nan

    def __call__(self, cell: str) -> float:
        # Most rows differ from the one before in their fraction at most, and need no more parsing.
        whole, fraction_s = cell, 0.0
        if fraction := _FRACTION.search(cell):
            whole = cell[: fraction.start()] + cell[fraction.end() :]
            fraction_s = float(f".{fraction[1]}")
        if whole == self._last_whole:
            return self._last_whole_s + fraction_s
        if is_missing(cell):
            return math.nan
        if compact := _COMPACT.fullmatch(cell.strip()):
            cell = f"{compact[1]}T{compact[2]}.{compact[3] or compact[4] or 0}"
        match = _match(cell)
        if not match:
            raise ValueError(cell)
        whole_s = self._whole_seconds(match)
        stated_s = float(f"0.{match['fraction'] or match['ms'] or 0}")
        if stated_s == fraction_s:
            self._last_whole, self._last_whole_s = whole, whole_s
        return whole_s + stated_s

    def first_dates(self) -> set[date]:
        """What the first date can mean; empty if the cells have none."""
        return set(self._first_dates.values())

    def unix_s(self, first_date: date, seconds: float) -> float:
        """A stamp that names no zone is in this computer's."""
        midnight = datetime.combine(first_date, time(), UTC if self._zoned else None)
        return (midnight + timedelta(seconds=seconds)).timestamp()

    def _whole_seconds(self, match: re.Match[str]) -> float:
        seconds, cycle_s = self._clock_s(match) if match["clock"] else (0.0, DAY_S)
        if match["zone"]:
            self._zoned = True
            seconds -= _zone_offset_s(match["zone"])
        if match["date"]:
            return seconds + DAY_S * self._days_since_first(match["date"])
        if match["days"]:
            return seconds + DAY_S * int(match["days"])
        if self._wraps and seconds < self._last_s - cycle_s / 2:
            self._wrapped_s += cycle_s
        self._last_s = seconds
        return seconds + self._wrapped_s

    def _clock_s(self, match: re.Match[str]) -> tuple[float, int]:
        """The time that a clock shows, and after how long it shows the same again."""
        clock = match["clock"]
        fields = [int(f) for f in (clock.split(":") if ":" in clock else re.findall("..", clock))]
        if len(fields) == 2:
            unit_s = 1 if match["fraction"] else self._pair_unit_s
            if unit_s is None and not (match["date"] or match["half"]):
                raise InputError(
                    f"{clock} may be minutes and seconds (--time-unit s) "
                    "or hours and minutes (--time-unit min)"
                )
            if unit_s == 1 and not match["date"]:
                return 60 * fields[0] + fields[1], 3600
            fields.append(0)
        hours, minutes, seconds = fields
        if match["half"]:
            hours = hours % 12 + (12 if match["half"].lower() == "pm" else 0)
        return 3600 * hours + 60 * minutes + seconds, DAY_S

    def _days_since_first(self, text: str) -> int:
        if text not in self._days:
            dates = _readings(text)
            self._first_dates = self._first_dates or dates
            spans = {f: (dates[f] - d).days for f, d in self._first_dates.items() if f in dates}
            if not spans:
                raise ValueError(text)
            days = min(spans.values(), key=abs)
            if abs(days) > 1 and len(set(spans.values())) > 1:
                raise InputError(
                    f"the date {text} may have the day or the month first; "
                    "save the dates as 2024-01-31"
                )
            self._first_dates = {f: self._first_dates[f] for f in spans if spans[f] == days}
            self._days[text] = days
        return self._days[text]


def _match(cell: str) -> re.Match[str] | None:
    stamp = cell.strip()
    if match := _STAMP.fullmatch(stamp):
        return match
    if ":" not in stamp and stamp.count("-") + stamp.count(".") < 4:
        return None  # most cells are plain numbers
    for pattern, replacement in _REWRITINGS:
        stamp = pattern.sub(replacement, stamp)
    return _STAMP.fullmatch(stamp)


def _readings(text: str) -> dict[str, date]:
    """The date by each format that fits it."""
    dates = {}
    for form in _DATE_FORMATS:
        if not ("." in text and form.startswith("%m")):  # nobody writes month.day.year
            with suppress(ValueError):
                dates[form] = datetime.strptime(re.sub(r"\W+", " ", text), form).date()
    return dates


def _zone_offset_s(zone: str) -> int:
    if zone[0] not in "+-":
        return 0
    digits = zone[1:].replace(":", "")
    return (3600 * int(digits[:2]) + 60 * int(digits[2:] or 0)) * (-1 if zone[0] == "-" else 1)
