"""The pulse shapes of Nabar's two generative models, and how the receiver learns them.

A shape has unit height and runs over a phase of -1 at the foot, 0 at the peak and 1 at the next
foot, so that each edge can be stretched by itself.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares

from ppg_rig.codecs.receiver import DamagedMessage
from ppg_rig.recording import Floats

MEAN_PULSE_BYTES = 12
DE_BYTES = 22
PHASES = np.linspace(-1, 1, 2 * 84 + 1)
_PEAK = len(PHASES) // 2
# The sixteen points that are sent, with the peak and the next foot.
KNOTS = np.concatenate([np.arange(-3, 0) / 3, np.arange(15) / 14])
_DE_UNIT = 1024
# Systole is about a quarter of a beat; a spline over these times has no kink at the peak.
_SYSTOLE_PER_DIASTOLE = 1 / 3


@dataclass(frozen=True, eq=False)
class Shape:
    """`values` has an entry for each of PHASES. `inverted` says that the input falls at a beat."""

    values: Floats
    inverted: bool


def unpack_mean_pulse(data: bytes) -> Floats:
    """The values at KNOTS."""
    bits = np.unpackbits(np.frombuffer(data, np.uint8)).reshape(-1, 6)
    points = bits @ (32, 16, 8, 4, 2, 1) / 63
    return np.concatenate([points[:3], [1], points[3:], points[:1]])


def template_pulse(knot_values: Floats) -> Floats:
    def times(phases: Floats) -> Floats:
        return np.where(phases < 0, _SYSTOLE_PER_DIASTOLE * phases, phases)

    spline = CubicSpline(times(KNOTS), knot_values, bc_type="periodic")
    return np.asarray(spline(times(PHASES)), float)


def de_pulse(data: bytes) -> Floats:
    """Equations 1 and 2 of the paper, with the diastolic edge tilted to meet the systolic one."""
    a = np.frombuffer(data, ">i2") / _DE_UNIT
    if a[3] <= 0 or a[8] <= 0:
        raise DamagedMessage("coefficients that describe no pulse")
    t = PHASES[_PEAK:]
    rise, fall = np.clip(_systole(a[8:], t), -1, 2), np.clip(_diastole(a[:8], t), -1, 2)
    fall += (rise[-1] - fall[0]) * (1 - t) + (rise[0] - fall[-1]) * t
    return np.concatenate([rise[:-1], fall])


def fit_de(pulse: Floats) -> bytes:
    """The eleven coefficients, as they are sent, that fit a pulse given at PHASES."""
    t = PHASES[_PEAK::3]
    rise, fall = pulse[: _PEAK + 1 : 3], pulse[_PEAK::3]

    def systole_misfit(a: Floats) -> Floats:
        return _systole(a, t) - rise

    def diastole_misfit(a: Floats) -> Floats:
        return _diastole(a, t) - fall

    systole = least_squares(systole_misfit, [0.95, 6, -2.5], bounds=([0.1, 0, -30], [30, 30, 30]))
    diastole = least_squares(
        diastole_misfit,
        _diastole_start(t, fall),
        bounds=([-8, -8, 0, 0.1, -30, -30, 0, -30], [8, 8, 30, 30, 30, 30, 30, 30]),
        max_nfev=40,
        ftol=1e-3,
    )
    return np.round(np.concatenate([diastole.x, systole.x]) * _DE_UNIT).astype(">i2").tobytes()


def _systole(a: Floats, t: Floats) -> Floats:
    a9, a10, a11 = a
    return np.asarray(1 / (a9 + np.exp(-a10 * t - a11)))


def _diastole(a: Floats, t: Floats) -> Floats:
    a1, a2, a3, a4, a5, a6, a7, a8 = a
    return np.asarray(a1 + a2 * np.exp(-a3 * t) + np.cos(a7 * t + a8) / (a4 + np.exp(-a5 * t - a6)))


def _diastole_start(t: Floats, fall: Floats) -> Floats:
    """The fit has many local minima. With its three rates fixed it is linear, so try a grid."""
    grid = np.meshgrid([0.5, 1.5, 3, 5], [2, 5, 9], np.arange(3, 24, 2))
    decay, damping, frequency = (rates.reshape(-1, 1) for rates in grid)
    envelope = 1 / (1 + np.exp(damping * t))
    waves = envelope * np.exp(1j * frequency * t)
    basis = np.stack([np.ones_like(envelope), np.exp(-decay * t), waves.real, waves.imag], axis=2)
    weights = np.linalg.pinv(basis) @ fall
    best = np.square(np.einsum("gtw,gw->gt", basis, weights) - fall).sum(axis=1).argmin()
    offset, decaying, cosine, sine = weights[best]
    a4 = 1 / np.clip(np.hypot(cosine, sine), 0.04, 9)
    a1, a2 = np.clip([offset, decaying], -7, 7)
    a3, a5, a7 = decay[best, 0], -damping[best, 0], frequency[best, 0]
    return np.array([a1, a2, a3, a4, a5, -np.log(a4), a7, -np.arctan2(sine, cosine)])
