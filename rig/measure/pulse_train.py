"""A pulsed load as the meter sees it through the R+C fixture, and how well readings sample it."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ppg_rig.drivers.meter import Aperture
from ppg_rig.recording import Floats

_MOST_HARMONICS = 2048
_SPECTRUM_PADDING = 8


@dataclass(frozen=True)
class PulseTrain:
    """Pulses of `charge_c` and `height_a`, on top of a steady current."""

    steady_a: float
    charge_c: float
    height_a: float
    rate_hz: float

    @property
    def mean_a(self) -> float:
        return self.steady_a + self.charge_c * self.rate_hz

    @property
    def width_s(self) -> float:
        return self.charge_c / self.height_a if self.charge_c else 0.0

    def peak_a(self, tau_s: float) -> float:
        """At the meter, in the steady state."""
        if not tau_s:
            return self.steady_a + self.height_a
        share = math.expm1(-self.width_s / tau_s) / math.expm1(-1 / (self.rate_hz * tau_s))
        return self.steady_a + self.height_a * share


def taper(count: int) -> Floats:
    """Hann weights that add up to 1. A plain mean can be a whole pulse out at its two ends."""
    weights = np.sin(np.pi * (np.arange(count) + 0.5) / count) ** 2
    return np.asarray(weights / weights.sum())


def sampling_u_a(
    train: PulseTrain, tau_s: float, aperture: Aperture, readings: int, rate_u_hz: float
) -> float:
    """The standard uncertainty that dead time and the window's ends leave in a tapered mean.

    The pulses' phase is unknown. Each of their harmonics passes the fixture and the aperture, folds
    down at the reading rate, and is then cut by the mean unless it lands near 0 Hz. That is a
    locked alias, which no scatter would show; one that may lie within the rate's uncertainty counts
    in full.
    """
    if not train.charge_c:
        return 0.0
    orders = np.arange(1, _MOST_HARMONICS + 1)
    frequencies_hz = orders * train.rate_hz
    amplitudes = np.sinc(frequencies_hz * train.width_s) / np.hypot(
        1, 2 * np.pi * frequencies_hz * tau_s
    )
    cycles = frequencies_hz * aperture.period_s
    folded = np.abs(cycles - np.round(cycles)) - 2 * rate_u_hz * orders * aperture.period_s
    response, moment = _worst_response(readings)
    nearest = (np.maximum(folded, 0) * 2 * (len(response) - 1)).astype(int)
    # An aperture passes sin(pi f A) / (pi f A), and f A misses a whole number by at most the
    # folded frequency plus the cycles in the dead time.
    dead_cycles = frequencies_hz * (aperture.period_s - aperture.length_s)
    sine = np.minimum(
        np.pi * (moment[nearest] + dead_cycles * response[nearest]), response[nearest]
    )
    passed = np.minimum(sine / (np.pi * frequencies_hz * aperture.length_s), 1)
    return train.charge_c * train.rate_hz * math.sqrt(2 * float(np.sum((amplitudes * passed) ** 2)))


@functools.lru_cache(maxsize=64)
def _worst_response(readings: int) -> Floats:
    """From 0 to half the reading rate, the most that the mean passes there or further up; and, in
    a second row, the same of that response times the frequency."""
    response = np.abs(np.fft.rfft(taper(readings), 2 * _SPECTRUM_PADDING * readings))
    both = np.stack([response, response * np.linspace(0, 0.5, len(response))])
    return np.maximum.accumulate(both[:, ::-1], axis=1)[:, ::-1]
