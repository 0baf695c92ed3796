"""A fixture's time constant, from how the current falls after each pulse."""

import math

import numpy as np

from ppg_rig.drivers.meter import Burst

# A pulse must stand this many times above the scatter at the bottom to be followed.
_LEAST_PROMINENCE = 20


def time_constant_s(burst: Burst, idle_a: float) -> float | None:
    """Needs at least five readings between pulses. None if no pulses show.

    The highest reading may still hold the pulse itself; the two after it hold decay alone.
    """
    above_a = burst.current_a - idle_a
    middle_a = above_a[1:-2]
    is_peak = (middle_a > above_a[:-3]) & (middle_a >= above_a[2:-1])
    peaks = np.flatnonzero(is_peak & (middle_a > (above_a.max() + above_a.mean()) / 3)) + 1
    if len(peaks) < 3:
        return None
    noise_a = float(np.median(np.abs(np.diff(np.sort(above_a)))))
    height_a, first_a, second_a = (float(above_a[peaks + step].mean()) for step in range(3))
    if height_a < _LEAST_PROMINENCE * noise_a:
        return None
    period_s = float(np.median(np.diff(burst.times_s)))
    # With next to no fixture the tail is lost in the offset, and says only that it is short.
    if first_a < 0.02 * height_a or second_a <= 0:
        return 0.0
    return period_s / math.log(first_a / second_a) if first_a > second_a else math.inf
