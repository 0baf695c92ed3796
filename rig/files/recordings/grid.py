"""Finds the even grid on which a sensor sampled, from time stamps that only approximate it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ppg_rig.files.limits import check_samples
from ppg_rig.recording import Floats

Slots = NDArray[np.int32]

# Clocks that count in these steps make an even rate look like a faster one with rows missing.
CLOCK_TICKS_S = (1e-3, 1e-2, 1 / 64, 1e-1)
# The rate counts as steady if no stretch of this length departs from it by more than this share.
STEADY_OVER_S = 10.0
STEADY_WITHIN = 0.005
PACKET_STEP_S, LARGEST_PACKET = 0.003, 256
_PAUSE_PERIODS = 8
_OFF_GRID = 0.2  # of a period
_STEPS_JUDGED = 1 << 18
_ROWS_JUDGED, _FEWEST_DOUBLED, _LEAST_DOUBLED_SHARE = 1000, 10, 0.015
_ADVICE = "look for a wrong time stamp, or split it at its longest pause"


@dataclass(frozen=True)
class Grid:
    """`slots` gives each row's place on the grid; None if no row is missing."""

    rate_hz: float
    slots: Slots | None

    def place(self, values: Floats) -> Floats:
        """Put NaN where rows are missing."""
        if self.slots is None:
            return values
        placed = np.full((self.slots[-1] + 1, *values.shape[1:]), np.nan, values.dtype)
        placed[self.slots] = values
        return placed


def find_grid(times_s: Floats) -> Grid | None:
    """Takes times that start at 0 and never fall. None if they follow no steady rate."""
    slots = _slots_of_exact_stamps(times_s)
    if slots is None:
        slots = _slots_of_rough_stamps(times_s)
    period_s, errors_s = _fit_line(slots, times_s)
    if not _is_steady(errors_s, period_s):
        return None
    slack_s = min(float(np.ptp(errors_s)), period_s / 2)
    rate_hz = _roundest(1 / period_s, slack_s / times_s[-1] + 1e-12)
    return Grid(rate_hz, None if slots[-1] == len(slots) - 1 else slots)


def _slots_of_exact_stamps(times_s: Floats) -> Slots | None:
    """For stamps whose every step is close to a whole number of periods."""
    steps_s = np.diff(times_s)
    shortest_s = steps_s.min()
    if shortest_s <= 0:
        return None
    period_s = float(np.mean(steps_s, where=steps_s < 1.5 * shortest_s))
    if _comes_in_packets(steps_s, period_s):
        return None
    if _skips_ticks_evenly(times_s[:_ROWS_JUDGED], period_s):
        del steps_s  # to make room
        return _slots_between_pauses(times_s, 2.5 * period_s)
    check_samples(times_s[-1] / period_s, _ADVICE)
    steps = np.divide(steps_s, period_s, out=steps_s)
    counts = np.empty(len(steps), np.int32)
    np.rint(steps, out=counts, casting="unsafe")
    steps -= counts
    # A long pause need not be a whole number of periods.
    if np.max(np.abs(steps, out=steps), where=counts < _PAUSE_PERIODS, initial=0) > _OFF_GRID:
        return None
    del steps, steps_s  # to make room
    is_tick = np.isclose(period_s, CLOCK_TICKS_S, rtol=0.005).any()
    # Steps of one and two ticks are then a slower rate, if a line fits them within one tick.
    if is_tick and np.count_nonzero(counts == 2) > 2:
        slots = _slots_between_pauses(times_s, 2.5 * period_s)
        if np.ptp(_fit_line(slots, times_s)[1]) < 1.1 * period_s:
            return slots
    slots = np.zeros(len(times_s), np.int32)
    np.cumsum(counts, out=slots[1:])
    return slots


def _skips_ticks_evenly(times_s: Floats, tick_s: float) -> bool:
    """As 25 Hz does when stamped on a radio's 30 ms interval: steps of one tick and of two, in a
    pattern that a line fits. Lost rows do not come so regularly."""
    ticks = np.diff(times_s) / tick_s
    doubled = np.count_nonzero(np.abs(ticks - 2) <= _OFF_GRID)
    if doubled < max(_FEWEST_DOUBLED, _LEAST_DOUBLED_SHARE * len(ticks)):
        return False
    _, errors_s = _fit_line(_slots_between_pauses(times_s, 2.5 * tick_s), times_s)
    return bool(np.ptp(errors_s) < (1 + 2 * _OFF_GRID) * tick_s)


def _comes_in_packets(steps_s: Floats, period_s: float) -> bool:
    """Short runs of rows in quick succession, with most of the time spent between them."""
    if period_s >= PACKET_STEP_S:
        return False
    waits_s = steps_s[steps_s > _PAUSE_PERIODS * period_s]
    return len(steps_s) < LARGEST_PACKET * len(waits_s) and waits_s.sum() > steps_s.sum() / 2


def _slots_of_rough_stamps(times_s: Floats) -> Slots:
    """For stamps that are rounded, jitter, or tell when a packet of samples arrived."""
    steps_s = np.diff(times_s[:_STEPS_JUDGED])
    steps_s = steps_s[steps_s > 0]
    if not len(steps_s):
        return _slots_between_pauses(times_s, np.inf)
    if _comes_in_packets(steps_s, median_s := float(np.median(steps_s))):
        steps_s = steps_s[steps_s > _PAUSE_PERIODS * median_s]
    longest_usual_s = float(np.quantile(steps_s, 0.99, method="lower"))
    return _slots_between_pauses(times_s, 1.25 * longest_usual_s)


def _slots_between_pauses(times_s: Floats, pause_s: float) -> Slots:
    """Rows are missing only where the stamps pause and never catch up again."""
    slots = np.arange(len(times_s), dtype=np.int32)
    starts = np.concatenate([[0], np.flatnonzero(np.diff(times_s) > pause_s) + 1])
    lengths = np.diff(starts, append=len(times_s))
    # One slope for all the runs between pauses, and an offset for each.
    middles = starts + (lengths - 1) / 2
    centred = np.repeat(-middles, lengths)
    centred += slots
    period_s = float(centred @ times_s) / max(float(centred @ centred), 1.0)
    del centred
    if len(starts) == 1 or period_s <= 0:
        return slots
    check_samples(times_s[-1] / period_s, _ADVICE)
    delays = np.add.reduceat(times_s, starts) / lengths / period_s - middles
    lasting = np.minimum.accumulate(delays[::-1])[::-1]
    slots += np.repeat(np.rint(lasting - lasting[0]).astype(np.int32), lengths)
    return slots


def _fit_line(slots: Slots, times_s: Floats) -> tuple[float, Floats]:
    """The period, and each stamp's distance from the line; in place, as recordings can be long."""
    line = slots - slots.mean()
    period_s = float(line @ times_s) / float(line @ line)
    line *= period_s
    line += times_s.mean()
    return period_s, np.subtract(times_s, line, out=line)


def _is_steady(errors_s: Floats, period_s: float) -> bool:
    if np.ptp(errors_s) <= 2 * period_s:
        return True
    length = max(1, min(round(STEADY_OVER_S / period_s), len(errors_s) // 3))
    means_s = errors_s[: len(errors_s) // length * length].reshape(-1, length).mean(axis=1)
    allowed_s = max(STEADY_WITHIN * STEADY_OVER_S, period_s)
    return bool(np.abs(np.diff(means_s)).max() <= allowed_s)


def _roundest(value: float, tolerance: float) -> float:
    """The number with the fewest decimals inside a relative tolerance."""
    candidates = (round(value, decimals) for decimals in range(10))
    return next((c for c in candidates if abs(c - value) <= tolerance * value), value)
