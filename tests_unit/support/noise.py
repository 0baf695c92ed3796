"""Noise of several colours, with no pulse in it."""

import numpy as np
from scipy import signal

# The edges in Hz, and the kind, of a fourth-order Butterworth filter.
_FILTERS = {
    "wide band": ([0.5, 3.5], "bandpass"),
    "narrow band": ([0.8, 2], "bandpass"),
    "slow": (1, "lowpass"),
}
COLOURS = ("white", "random walk", *_FILTERS)


def coloured_noise(colour, duration_s, rate_hz, seed=0):
    white = np.random.default_rng(seed).standard_normal(round(duration_s * rate_hz))
    if colour == "white":
        return white
    if colour == "random walk":
        return np.cumsum(white)
    return signal.sosfilt(signal.butter(4, *_FILTERS[colour], fs=rate_hz, output="sos"), white)
