"""What a value of 1 means in a column of times: by its heading, its size or its steps."""

from collections.abc import Callable

import numpy as np

from ppg_rig.errors import InputError
from ppg_rig.files.source import Source
from ppg_rig.files.tables.stamps import DAY_S, is_compact_stamp
from ppg_rig.files.tables.table import Table
from ppg_rig.recording import Floats

UNIT_NAMES = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
UNIX_YEARS_S = (0.94e9, 4.1e9)  # 2000 to 2100
SPREADSHEET_DAYS = (40_000, 55_000)  # 2009 to 2050
_LONGEST_DAY_STEP = 9e-4  # 78 s; a longer step could be that of seconds, at up to 1.1 kHz
_LONGEST_UNIX_STEP_S = 3600
_UNIT_ADVICE = "say what a value of 1 means with --time-unit, as in ms or 30.518us"


def time_unit_s(source: Source, column: int, guess_scale_s: Callable[[float], float]) -> float:
    heading, unix_scale_s = source.table.headings[column], unix_unit_s(source.table, column)
    label = heading.text or f"column {column + 1}"
    if heading.has_doubtful_scale and not unix_scale_s:
        raise InputError(f"{label} has a factor or a second unit; {_UNIT_ADVICE}")
    if heading.unit and heading.measures("time") and not heading.has_doubtful_scale:
        if heading.unit.scale != 1 or unix_scale_s in (None, 1):
            return heading.unit.scale
        source.notes.append(f"{label} is too large for seconds, and was taken as Unix time")
    if unix_scale_s:
        return unix_scale_s
    if heading.unit or heading.remark not in ("", "utc", "relative"):
        raise InputError(f"{label} names no known unit of time; {_UNIT_ADVICE}")
    numbers = source.table.sample_numbers(column)
    if not len(numbers):
        raise InputError(f"{label} holds no times")
    if _counts_in_sixties(numbers) or is_compact_stamp(f"{numbers[0]:.0f}"):
        raise InputError(
            f"{label} looks like a clock without its colons; save times as 2024-01-31 12:00:00, "
            "or give the samples per second with --rate, or the unit of a plain count with "
            "--time-unit"
        )
    step = _usual_step(numbers)
    if (
        SPREADSHEET_DAYS[0] < np.median(numbers) < SPREADSHEET_DAYS[1]
        and 0 < step < _LONGEST_DAY_STEP
    ):
        source.notes.append(
            f"{label} was taken as a spreadsheet's dates, in days (see --time-unit)"
        )
        return DAY_S
    scale_s = guess_scale_s(step)
    source.notes.append(
        f"{label} names no unit, and was taken as {UNIT_NAMES[scale_s]} (see --time-unit)"
    )
    return scale_s


def _counts_in_sixties(numbers: Floats) -> bool:
    """As 100059, 100100 do: into each new hundred, the step is 40 more than the others."""
    steps, is_carry = np.diff(numbers), np.diff(numbers // 100) > 0
    if np.any(numbers % 100 >= 60) or is_carry.all() or not is_carry.any() or numbers[0] < 10_000:
        return False
    return bool(abs(np.median(steps[is_carry]) - 40 - steps[~is_carry].mean()) <= 1.5)


def _usual_step(numbers: Floats) -> float:
    """The mean, since rounded stamps repeat, but without the pauses."""
    steps = np.diff(numbers)
    if not np.any(steps > 0):
        return 0.0
    return float(steps[steps <= 10 * np.median(steps[steps > 0])].mean())


def unix_unit_s(table: Table, column: int) -> float | None:
    """The unit in which the column's numbers are dates of this century, in steps of up to 1 h."""
    numbers = table.sample_numbers(column)
    if len(numbers) < 2:
        return None
    earliest_s, latest_s = UNIX_YEARS_S
    for scale_s in UNIT_NAMES:
        step_s = np.median(np.diff(numbers)) * scale_s
        if earliest_s < numbers[0] * scale_s < latest_s and step_s <= _LONGEST_UNIX_STEP_S:
            return scale_s
    return None
