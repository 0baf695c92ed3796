"""A synthetic recording, for costing without a file."""

from dataclasses import replace

import numpy as np

from ppg_rig.codecs.header import HIGHEST_RATE_HZ
from ppg_rig.core.binding import Input
from ppg_rig.errors import InputError
from ppg_rig.recording import Recording
from ppg_rig.sim.exercise import synthesise_exercise
from ppg_rig.sim.physiology import Physiology, synthesise

_LOWEST_RATE_HZ = 0.1
_DURATION_S = 130.0
_UNEVEN_GRID_HZ = 32.0
_LEVEL_COUNTS, _PULSE_COUNTS, _NOISE_COUNTS = 200_000, 1_000, 10


def stand_in_recording(inputs: Input, rate_hz: float) -> Recording:
    """Raw counts of a subject at rest, or of a moving one for a method that takes acceleration.
    A method that takes uneven times gets a random share of a grid, `rate_hz` on average."""
    if not _LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        raise InputError(
            f"the rate must be from {_LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ:g} Hz, not {rate_hz:g}"
        )
    rng = np.random.default_rng(0)
    grid_hz = max(rate_hz, _UNEVEN_GRID_HZ) if Input.TICKS in inputs else rate_hz
    if Input.ACC in inputs:
        recording = synthesise_exercise(_DURATION_S, grid_hz, 0, name="synthetic, moving")
    else:
        recording = synthesise(Physiology(), _DURATION_S, grid_hz, 0, name="synthetic, at rest")
    noise = rng.normal(0, _NOISE_COUNTS, len(recording.ppg))
    counts = np.round(_LEVEL_COUNTS - _PULSE_COUNTS * recording.ppg + noise)
    if grid_hz == rate_hz:
        return replace(recording, ppg=counts)
    # The first sample always stays, since times count from it.
    later = 1 + rng.choice(len(counts) - 1, round(_DURATION_S * rate_hz) - 1, replace=False)
    kept = np.sort(np.append(later, 0))
    acc_g = None if recording.acc_g is None else recording.acc_g[kept]
    return Recording(recording.name, rate_hz, counts[kept], acc_g=acc_g, times_s=kept / grid_hz)
