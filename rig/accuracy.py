"""A method's estimates against the reference."""

import math

import numpy as np

from ppg_rig.beat_match import beat_f1, interval_errors_ms, match_beats
from ppg_rig.core.estimates import Estimates
from ppg_rig.recording import Floats, Labels

_FEWEST_BEATS = 3
_CLOSE_PER_MIN = 3


def accuracy(estimates: Estimates, labels: Labels | None) -> dict[str, float]:
    """Only the figures that the method and the labels allow."""
    figures: dict[str, float] = {}
    values = estimates.values
    for quantity, column in (("heart_rate_bpm", "hr_mean_bpm"), ("quality", "quality")):
        if quantity in values and np.isfinite(values[quantity]).any():
            figures[column] = float(np.nanmean(values[quantity]))
    if labels is None:
        return figures
    windows = [(start_s, start_s + estimates.window_s) for start_s in estimates.starts_s]
    for prefix, unit, quantity, reference in (
        ("hr", "bpm", "heart_rate_bpm", labels.heart_rate_bpm),
        ("rr", "per_min", "respiration_per_min", labels.respiration_per_min),
    ):
        true = np.array([reference(*window) for window in windows])
        if quantity in values and (scored := np.isfinite(true)).any():
            errors = np.abs(values[quantity] - true)[scored]
            figures |= _rate_figures(prefix, unit, errors, estimates)
    if estimates.beats_s is not None:
        figures |= _beat_figures(estimates.beats_s, labels)
    return figures


def _rate_figures(prefix: str, unit: str, errors: Floats, estimates: Estimates) -> dict[str, float]:
    """`errors` is NaN for a window with no answer, which is a miss but no part of the mean."""
    answered = errors[np.isfinite(errors)]
    figures = {
        f"{prefix}_windows": float(len(errors)),
        f"{prefix}_answered_pct": 100 * len(answered) / len(errors),
        f"{prefix}_within_3_pct": 100 * float(np.sum(answered <= _CLOSE_PER_MIN)) / len(errors),
    }
    if len(answered):
        figures[f"{prefix}_mae_{unit}"] = float(answered.mean())
    if len(answered) > 1:
        # Overlapping windows share their errors, so fewer of them count.
        step_s = estimates.starts_s[1] - estimates.starts_s[0]
        independent = 1 + (len(answered) - 1) * min(step_s / estimates.window_s, 1)
        figures[f"{prefix}_mae_u_{unit}"] = float(answered.std(ddof=1)) / math.sqrt(independent)
    return figures


def _beat_figures(found_s: Floats, labels: Labels) -> dict[str, float]:
    match = match_beats(labels.beats_s, found_s, labels.artefacts_s)
    if match.reference_count < _FEWEST_BEATS:
        return {}
    figures = {"beat_f1": beat_f1([match])}
    errors_ms = np.abs(interval_errors_ms([match]))
    if np.isfinite(errors_ms).any():
        figures["interval_mae_ms"] = float(np.nanmean(errors_ms))
    return figures
