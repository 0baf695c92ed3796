"""Warns of estimates that movement may have spoilt without the method's knowing."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppg_rig.recording import Floats, Recording

# Long enough for a whole swing of the arm.
_STRETCH_S = 2.0
# Averaging down to this keeps the steps of a run, and sheds a wide-band sensor's noise.
_AVERAGED_RATE_HZ = 8.0
# RMS on one axis. Walking gives more, and a tremor far less.
_MOVING_G = 0.1
# A turn in bed fills less of a window than this, and the methods count across it.
_MOVING_SHARE = 0.25
_STRETCHES_PER_BLOCK = 1024


def blind_to_movement(
    recording: Recording, method_name: str, starts_s: Floats, window_s: float
) -> tuple[str, ...]:
    """A note if the wearer moves in any of these windows, which a method answered without the
    accelerometer."""
    known_s, moving_s = _stretches_s(recording)

    def in_each_window(times_s: Floats) -> NDArray[np.intp]:
        return np.searchsorted(times_s, starts_s + window_s) - np.searchsorted(times_s, starts_s)

    spoilt_s = starts_s[in_each_window(moving_s) > _MOVING_SHARE * in_each_window(known_s)]
    if not len(spoilt_s):
        return ()
    return (
        f"the wearer moves in {len(spoilt_s)} of {len(starts_s)} answered windows, first in the "
        f"one from {spoilt_s[0]:g} s. There the heart rate may be the movement's, since "
        f"{method_name} ignores the accelerometer; for exercise, use the method motion",
    )


def _stretches_s(recording: Recording) -> tuple[Floats, Floats]:
    """When each stretch with a known acceleration starts, and each of those with movement."""
    group = max(1, int(recording.rate_hz / _AVERAGED_RATE_HZ))
    groups = max(2, round(_STRETCH_S * recording.rate_hz / group))
    count = len(recording.ppg) // (groups * group)
    if recording.acc_g is None or not count:
        return np.empty(0), np.empty(0)
    stretches = recording.acc_g[: count * groups * group].reshape(count, groups, group, 3)
    # In blocks, since a copy of several days' samples would double the memory.
    blocks = np.array_split(stretches, 1 + count // _STRETCHES_PER_BLOCK)
    gravity, sway = np.concatenate([_gravity_and_sway(block) for block in blocks], axis=1)

    firsts = np.flatnonzero(np.isfinite(sway)) * groups * group
    if not len(firsts):
        return np.empty(0), np.empty(0)
    known_s = firsts / recording.rate_hz if recording.times_s is None else recording.times_s[firsts]
    # Gravity gives the scale of a log in counts or m/s² that does not name its unit.
    one_g = max(1.0, float(np.nanmedian(gravity)))
    return known_s, known_s[sway[np.isfinite(sway)] > _MOVING_G * one_g]


def _gravity_and_sway(stretches: NDArray[Any]) -> tuple[Floats, Floats]:
    """For each stretch, the size of its mean and the RMS of its liveliest axis; NaN if lost."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        averaged = np.nanmean(stretches, axis=2, dtype=float)
        gravity = np.linalg.norm(np.nanmean(averaged, axis=1), axis=1)
        return gravity, np.nanstd(averaged, axis=1).max(axis=1)
