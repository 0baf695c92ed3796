"""Estimates against the labels, as docs/reproduce.md defines it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ppg_rig.core.binding import find_method
from ppg_rig.core.estimates import Estimates, analyse
from ppg_rig.recording import Floats, Recording
from ppg_rig.reproduce.data import labels_of, point_sample

HEART = "heart_rate_bpm"
BREATHING = "respiration_per_min"
MATCH_S = 0.15
_SKIPPED_FIRST_S, _SKIPPED_LAST_S = 10, 5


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
    method = find_method(name)
    return [
        window_errors(recording, analyse(point_sample(recording, rate_hz), method, 8, 2), HEART)
        for recording in recordings
    ]


@dataclass(frozen=True)
class BeatMatch:
    """`found_s` has an entry for each reference beat: its partner, or NaN."""

    reference_s: Floats
    found_s: Floats
    found_count: int

    def interval_errors_s(self) -> Floats:
        """NaN unless both beats were found."""
        return np.diff(self.found_s) - np.diff(self.reference_s)


def match_beats(reference_s: Floats, found_s: Floats | None) -> BeatMatch:
    """The pulse comes a fixed time after the R wave, so the delay that fits best is taken off."""
    inside = (reference_s > _SKIPPED_FIRST_S) & (reference_s < reference_s[-1] - _SKIPPED_LAST_S)
    reference_s = reference_s[inside]
    if found_s is None or len(found_s) < 2 or not len(reference_s):
        return BeatMatch(reference_s, np.full(len(reference_s), np.nan), 0)
    delays_s = np.arange(-0.2, 1.0, 0.01)
    expected_s = reference_s + delays_s[:, None]
    misses_s = np.abs(_nearest(found_s, expected_s) - expected_s)
    found_s = found_s - delays_s[misses_s.mean(axis=1).argmin()]
    partners_s = _nearest(found_s, reference_s)
    partners_s[np.abs(partners_s - reference_s) > MATCH_S] = np.nan
    in_span = (found_s > reference_s[0] - MATCH_S) & (found_s < reference_s[-1] + MATCH_S)
    return BeatMatch(reference_s, partners_s, int(in_span.sum()))


def beat_f1(matches: Sequence[BeatMatch]) -> float:
    matched = sum(int(np.isfinite(match.found_s).sum()) for match in matches)
    return 2 * matched / max(1, sum(len(m.reference_s) + m.found_count for m in matches))


def interval_errors_ms(matches: Sequence[BeatMatch]) -> Floats:
    return 1000 * np.concatenate([match.interval_errors_s() for match in matches])


def _nearest(values: Floats, targets: Floats) -> Floats:
    right = np.clip(np.searchsorted(values, targets), 1, len(values) - 1)
    before, after = values[right - 1], values[right]
    return np.where(targets - before <= after - targets, before, after)
