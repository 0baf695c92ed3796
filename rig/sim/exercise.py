"""A seeded synthetic subject who rests, runs and boxes, with an accelerometer on the wrist."""

from dataclasses import replace

import numpy as np
from scipy import signal

from ppg_rig.recording import Floats, Recording
from ppg_rig.sim.physiology import Physiology, smooth_noise, synthesise

_GRID_HZ = 200.0
_MARGIN_S = 1.0
_ROUND_S = 240.0
_RUNS_S = ((14, 64), (190, 225))
_BOUTS_S = ((72, 112), (130, 165))
_RAMP_S = 3.0

_PHYSIOLOGY = Physiology(breaths_per_min=24, sinus_arrhythmia=0.012, beat_jitter_s=0.004)
_RESTING_BPM = 76.0
_RUNNING_RISE_BPM = 82.0
_BOXING_RISE_BPM = 56.0
_HEART_LAG_S = 24.0

_STEPS_PER_MIN = 164.0
_GRAVITY_G = np.array([0.0, 0.6, 0.8])
_ACC_NOISE_G = 0.004
_ACC_RANGE_G = 4.0
# Pulse heights for each g along each axis. Assumed: it makes the artefact the larger signal.
_COUPLING = np.array([0.9, -0.7, 0.5])
_TISSUE_HZ = 3.0


def synthesise_exercise(
    duration_s: float, rate_hz: float, seed: int, name: str = "moving"
) -> Recording:
    """A pulse about 1 high under a larger motion artefact, point-sampled, with labelled beats.

    The subject rests for 14 s, runs until 64 s and boxes from 72 to 112 s; further bouts follow,
    and the round repeats every four minutes. The heart rate follows the effort with a lag.
    """
    run_rng, box_rng, skin_rng, noise_rng = np.random.default_rng([seed, 1]).spawn(4)
    grid_s = np.arange(0, duration_s + _MARGIN_S, 1 / _GRID_HZ)
    running, boxing = _activity(grid_s, _RUNS_S), _activity(grid_s, _BOUTS_S)

    rise_bpm = _lagged(_RUNNING_RISE_BPM * running + _BOXING_RISE_BPM * boxing, _HEART_LAG_S)
    course = (grid_s, _RESTING_BPM + rise_bpm)
    still = synthesise(_PHYSIOLOGY, duration_s, rate_hz, seed, name=name, heart_bpm_course=course)

    movement_g = running[:, None] * _running_g(run_rng, grid_s)
    movement_g += boxing[:, None] * _boxing_g(box_rng, grid_s)
    artefact = _artefact(skin_rng, grid_s, movement_g)

    times_s = still.sample_times_s()
    acc_g = np.column_stack([np.interp(times_s, grid_s, axis) for axis in movement_g.T])
    acc_g += _GRAVITY_G + _ACC_NOISE_G * noise_rng.standard_normal(acc_g.shape)
    return replace(
        still,
        ppg=still.ppg + np.interp(times_s, grid_s, artefact),
        acc_g=np.clip(acc_g, -_ACC_RANGE_G, _ACC_RANGE_G),
    )


def _activity(grid_s: Floats, spans_s: tuple[tuple[int, int], ...]) -> Floats:
    """1 during the spans of each round and 0 outside them, with ramps."""
    edges_s = [t for start, end in spans_s for t in (start, start + _RAMP_S, end - _RAMP_S, end)]
    return np.interp(grid_s % _ROUND_S, edges_s, [0, 1, 1, 0] * len(spans_s))


def _lagged(values: Floats, lag_s: float) -> Floats:
    kept = np.exp(-1 / (lag_s * _GRID_HZ))
    return np.asarray(signal.lfilter([1 - kept], [1, -kept], values), float)


def _running_g(rng: np.random.Generator, grid_s: Floats) -> Floats:
    """The arm swings once for every two steps, and each step jolts it."""
    cadence_rng, vigour_rng, phase_rng = rng.spawn(3)
    steps_hz = _STEPS_PER_MIN / 60 * (1 + 0.015 * smooth_noise(cadence_rng, grid_s, 8))
    swing_radians = np.pi * np.cumsum(steps_hz) / _GRID_HZ
    # A row for each harmonic of the swing, a column for each axis.
    amplitudes_g = np.array([[0.7, 0.3, 0.25], [0.4, 0.9, 0.2], [0.1, 0.1, 0.1], [0.1, 0.25, 0.05]])
    phases = phase_rng.uniform(0, 2 * np.pi, amplitudes_g.shape)
    total_g = np.zeros((len(grid_s), 3))
    for harmonic, (amplitude_g, phase) in enumerate(zip(amplitudes_g, phases, strict=True), 1):
        total_g += amplitude_g * np.sin(harmonic * swing_radians[:, None] + phase)
    return total_g * (1 + 0.1 * smooth_noise(vigour_rng, grid_s, 3))[:, None]


def _boxing_g(rng: np.random.Generator, grid_s: Floats) -> Floats:
    """Punches at random times, each out and back in its own direction, over a weaving guard."""
    punch_rng, *weave_rngs = rng.spawn(4)
    total_g = 0.2 * np.column_stack([smooth_noise(each, grid_s, 0.3) for each in weave_rngs])
    centre_s = 0.0
    while centre_s < grid_s[-1]:
        width_s = punch_rng.uniform(0.09, 0.18)
        peak_g = np.array([1.6, 0.0, 0.0]) + 0.6 * punch_rng.standard_normal(3)
        near = slice(*np.searchsorted(grid_s, [centre_s - 5 * width_s, centre_s + 5 * width_s]))
        squared = ((grid_s[near] - centre_s) / width_s) ** 2
        total_g[near] += np.outer((squared - 1) * np.exp(-squared / 2), peak_g)
        centre_s += 0.3 + punch_rng.exponential(0.7)
    return total_g


def _artefact(rng: np.random.Generator, grid_s: Floats, movement_g: Floats) -> Floats:
    """Tissue follows acceleration late, through a coupling that wanders and is not quite linear.

    The strap slips too, which no accelerometer sees, so no filter can remove all of it.
    """
    slip_rng, *coupling_rngs = rng.spawn(4)
    tissue = signal.butter(2, _TISSUE_HZ, fs=_GRID_HZ, output="sos")
    pushed_g = signal.sosfilt(tissue, movement_g, axis=0)
    wander = np.column_stack([smooth_noise(each, grid_s, 12) for each in coupling_rngs])
    linear = np.sum(pushed_g * _COUPLING * (1 + 0.2 * wander), axis=1)
    vigour_g = np.sqrt(_lagged(np.sum(movement_g**2, axis=1), 1.0))
    slip = 0.2 * vigour_g * smooth_noise(slip_rng, grid_s, 0.3)
    return np.asarray(linear + 0.1 * linear * np.abs(linear) + slip, float)
