"""Readings of frames triggered at random, as they would be with the frames spread evenly.

A short capture holds more or fewer frames than the pattern's mean rate gives. Their times are
known, so that chance is taken out rather than left in the result.
"""

import numpy as np

from ppg_rig.measure.capture import RailCapture
from ppg_rig.measure.pulse_train import taper
from ppg_rig.recording import Floats

# Long against the fixture and the links' delays, so that neither need be known well.
_SMOOTHING_S = 1.0
_FEWEST_FRAMES = 6
_TIME_CONSTANTS_TO_FORGET = 5


def at_mean_rate(rail: RailCapture, frames_s: Floats, rate_hz: float) -> Floats:
    """Only for the stretch with known frames; empty if that is too short to tell."""
    if len(frames_s) < _FEWEST_FRAMES:
        return np.empty(0)
    burst = rail.burst
    starts_s = rail.started_s + burst.times_s
    known = starts_s > frames_s[0] + _TIME_CONSTANTS_TO_FORGET * rail.tau_s
    known &= starts_s + burst.aperture_s < frames_s[-1]
    starts_s, readings_a = starts_s[known], burst.current_a[known]
    weights = taper(max(round(_SMOOTHING_S / burst.aperture_s), 1))
    if len(readings_a) < 2 * len(weights):
        return np.empty(0)

    seen = _arrived(frames_s, starts_s + burst.aperture_s, rail.tau_s)
    seen -= _arrived(frames_s, starts_s, rail.tau_s)
    surplus_hz = seen / burst.aperture_s - rate_hz
    smooth_hz, smooth_a = (np.convolve(x, weights, "valid") for x in (surplus_hz, readings_a))
    charge_c = np.polyfit(smooth_hz, smooth_a, 1)[0]
    return np.asarray(readings_a - charge_c * surplus_hz)


def _arrived(frames_s: Floats, times_s: Floats, tau_s: float) -> Floats:
    """How many frames' worth of charge has passed the meter by each time, all after the first."""
    count = np.searchsorted(frames_s, times_s)
    if not tau_s:
        return count.astype(np.float64)
    # What the capacitor is still owed just after each frame.
    owed = np.ones(len(frames_s))
    for index, kept in enumerate(np.exp(-np.diff(frames_s) / tau_s), 1):
        owed[index] += kept * owed[index - 1]
    return np.asarray(count - owed[count - 1] * np.exp((frames_s[count - 1] - times_s) / tau_s))
