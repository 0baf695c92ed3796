"""A seeded synthetic pulse with known beats and breaths."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from ppg_rig.recording import Floats, Labels, Recording

_GRID_HZ = 50.0
_LEAD_S = 4.0
_RESTING_INTERVAL_S = 0.85


@dataclass(frozen=True)
class Physiology:
    """Modulation depths are shares of the pulse height or of the heart rate."""

    heart_bpm: float = 70.0
    breaths_per_min: float = 14.0
    sinus_arrhythmia: float = 0.035
    slow_rate_drift: float = 0.012
    beat_jitter_s: float = 0.008
    breathing_baseline: float = 0.15
    breathing_height: float = 0.08
    baseline_drift: float = 0.25
    reflected_wave: float = 0.35


def smooth_noise(rng: np.random.Generator, times_s: Floats, timescale_s: float) -> Floats:
    """Wander of about unit variance. A longer stretch begins with nearly the same values."""
    knots_s = np.arange(times_s[0], times_s[-1] + 4 * timescale_s, timescale_s)
    return np.asarray(CubicSpline(knots_s, rng.standard_normal(len(knots_s)))(times_s), float)


def synthesise(
    physiology: Physiology,
    duration_s: float,
    rate_hz: float,
    seed: int,
    *,
    name: str = "synthetic",
    heart_bpm_course: tuple[Floats, Floats] | None = None,
) -> Recording:
    """Blood volume, point-sampled, rising at each beat and about 1 from foot to peak.

    The labelled beats are the feet of the pulses. `heart_bpm_course` gives times and rates to
    follow in place of the physiology's steady rate.
    """
    breath_rng, rate_rng, jitter_rng, baseline_rng = np.random.default_rng(seed).spawn(4)
    grid_s = np.arange(-_LEAD_S, duration_s + _LEAD_S, 1 / _GRID_HZ)

    breaths_hz = physiology.breaths_per_min / 60 * (1 + 0.04 * smooth_noise(breath_rng, grid_s, 20))
    breath_cycles = np.cumsum(breaths_hz) / _GRID_HZ
    breathing = np.sin(2 * np.pi * breath_cycles)

    bpm = np.interp(grid_s, *heart_bpm_course) if heart_bpm_course else physiology.heart_bpm
    variation = physiology.sinus_arrhythmia * breathing
    variation += physiology.slow_rate_drift * smooth_noise(rate_rng, grid_s, 6)
    beats_s = _whole_cycles_s(np.cumsum(bpm / 60 * (1 + variation)) / _GRID_HZ, grid_s)
    beats_s += physiology.beat_jitter_s * jitter_rng.standard_normal(len(beats_s))

    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    heights = 1 + physiology.breathing_height * np.interp(beats_s, grid_s, breathing)
    baseline = physiology.breathing_baseline * breathing
    baseline += physiology.baseline_drift * smooth_noise(baseline_rng, grid_s, 25)
    ppg = _pulse_train(times_s, beats_s, heights, physiology.reflected_wave)
    ppg += np.interp(times_s, grid_s, baseline)

    def inside(events_s: Floats) -> Floats:
        return events_s[(events_s >= 0) & (events_s < duration_s)]

    labels = Labels(inside(beats_s), inside(_whole_cycles_s(breath_cycles, grid_s)))
    return Recording(name, rate_hz, ppg, labels=labels)


def _whole_cycles_s(cycles: Floats, grid_s: Floats) -> Floats:
    return np.interp(np.arange(1, int(cycles[-1]) + 1), cycles, grid_s)


def _pulse_train(times_s: Floats, beats_s: Floats, heights: Floats, reflected: float) -> Floats:
    # Systole shortens with about the square root of the interval, as the QT interval does.
    smooth_intervals_s = np.gradient(beats_s)
    stretches = np.sqrt(smooth_intervals_s / _RESTING_INTERVAL_S)
    latest = np.searchsorted(beats_s, times_s, side="right") - 1
    total = np.zeros(len(times_s))
    for back in range(3):
        beat = np.maximum(latest - back, 0)
        age_s = np.maximum(times_s - beats_s[beat], 0) / stretches[beat]
        pulse = _hump(age_s, 0.16, 3) + reflected * _hump(age_s, 0.42, 9)
        total += np.where(latest >= back, heights[beat] * pulse, 0)
    return total


def _hump(age_s: Floats, peak_s: float, order: int) -> Floats:
    """Rises from 0 to 1 at `peak_s`, then falls more slowly."""
    relative = age_s / peak_s
    return (relative * np.exp(1 - relative)) ** order
