"""A method's estimates against the reference."""

import math

import numpy as np

from ppg_rig.core.estimates import Estimates
from ppg_rig.recording import Floats, Labels

_BEAT_MATCH_S = 0.15
# From a beat's label to its pulse at the sensor.
_DELAYS_S = np.arange(-0.2, 1.0, 0.01)
_BEATS_START_S, _BEATS_END_S = 10.0, 5.0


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
    answered = errors[np.isfinite(errors)]
    figures = {
        f"{prefix}_windows": float(len(errors)),
        f"{prefix}_answered_pct": 100 * len(answered) / len(errors),
        f"{prefix}_within_3_pct": 100 * float(np.sum(answered <= 3)) / len(errors),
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
    """After one fitted delay, and away from the ends, where a method is still learning."""
    true_s = labels.beats_s
    true_s = true_s[(true_s > _BEATS_START_S) & (true_s < true_s.max(initial=0) - _BEATS_END_S)]
    clean = _outside_artefacts(true_s, labels)
    if clean.sum() < 3:
        return {}
    if len(found_s) < 2:
        return {"beat_f1": 0.0}
    found_s = found_s - _DELAYS_S[beat_misses_s(found_s, true_s[clean], _DELAYS_S).argmin()]
    partners_s = _nearest(found_s, true_s)
    hit = (np.abs(partners_s - true_s) <= _BEAT_MATCH_S) & clean
    inside = (found_s > true_s[0] - _BEAT_MATCH_S) & (found_s < true_s[-1] + _BEAT_MATCH_S)
    claimed = np.sum(inside & _outside_artefacts(found_s, labels))
    figures = {"beat_f1": min(2 * float(hit.sum() / (clean.sum() + claimed)), 1.0)}
    errors_s = np.abs(np.diff(partners_s) - np.diff(true_s))[hit[1:] & hit[:-1]]
    if len(errors_s):
        figures["interval_mae_ms"] = 1000 * float(errors_s.mean())
    return figures


def beat_misses_s(found_s: Floats, true_s: Floats, delays_s: Floats) -> Floats:
    """For each delay, how far a delayed true beat lies from the nearest found one, on average."""
    delayed_s = true_s + delays_s[:, None]
    return np.asarray(np.abs(_nearest(found_s, delayed_s) - delayed_s).mean(axis=1))


def _nearest(sorted_s: Floats, targets_s: Floats) -> Floats:
    right = np.clip(np.searchsorted(sorted_s, targets_s), 1, len(sorted_s) - 1)
    before, after = sorted_s[right - 1], sorted_s[right]
    return np.where(targets_s - before <= after - targets_s, before, after)


def _outside_artefacts(times_s: Floats, labels: Labels) -> np.ndarray:
    starts_s, ends_s = labels.artefacts_s.T
    inside = (times_s[:, None] > starts_s) & (times_s[:, None] < ends_s)
    return np.asarray(~inside.any(axis=1))
