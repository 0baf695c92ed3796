"""Estimates against the labels, as docs/reproduce.md defines it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ppg_rig.core.binding import find_method
from ppg_rig.core.estimates import Estimates, analyse
from ppg_rig.recording import Floats, Recording
from ppg_rig.reproduce.data import labels_of, point_sample

HEART = "heart_rate_bpm"
BREATHING = "respiration_per_min"
_RUNNING_WINDOW_S, _RUNNING_STEP_S = 8, 2


def mean(values: Floats) -> float:
    """Of the values that are known; NaN if none is."""
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else np.nan


def median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def rms(values: Floats) -> float:
    return float(np.sqrt(mean(values**2)))


def percent(passed: NDArray[np.bool_]) -> float:
    return 100 * mean(np.asarray(passed, float))


def window_references(recording: Recording, estimates: Estimates, quantity: str) -> Floats:
    """The labels' rate in each window of the estimates; NaN where they give none."""
    labels = labels_of(recording)
    reference = labels.heart_rate_bpm if quantity == HEART else labels.respiration_per_min
    return np.array([reference(start, start + estimates.window_s) for start in estimates.starts_s])


def window_errors(recording: Recording, estimates: Estimates, quantity: str) -> Floats:
    """The absolute error in each window that has a reference; NaN where there is no answer."""
    references = window_references(recording, estimates, quantity)
    return np.abs(estimates.values[quantity] - references)[np.isfinite(references)]


def running_errors(recordings: Sequence[Recording], name: str, rate_hz: float) -> list[Floats]:
    """For each recording, the errors of heart rate over 8 s every 2 s."""
    method, errors = find_method(name), []
    for recording in recordings:
        sampled = point_sample(recording, rate_hz)
        estimates = analyse(sampled, method, _RUNNING_WINDOW_S, _RUNNING_STEP_S)
        errors.append(window_errors(recording, estimates, HEART))
    return errors
