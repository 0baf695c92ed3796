"""Pairs the beats that a method found with the labelled ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ppg_rig.recording import Floats

_MATCH_S = 0.15
# From a beat's label to its pulse at the sensor.
_DELAYS_S = np.arange(-0.2, 1.0, 0.01)
# At the start a method is still learning, and at the end it cannot look ahead.
_SKIPPED_FIRST_S, _SKIPPED_LAST_S = 10.0, 5.0
_NO_ARTEFACTS = np.empty((0, 2))


@dataclass(frozen=True)
class BeatMatch:
    """`found_s` has an entry for each reference beat: its partner, or NaN. The counts leave out
    the beats inside artefacts."""

    reference_s: Floats
    found_s: Floats
    reference_count: int
    found_count: int


def match_beats(
    reference_s: Floats, found_s: Floats | None, artefacts_s: Floats = _NO_ARTEFACTS
) -> BeatMatch:
    """The pulse comes a fixed time after the R wave, so the delay that fits best is taken off."""
    last_s = reference_s.max(initial=0) - _SKIPPED_LAST_S
    reference_s = reference_s[(reference_s > _SKIPPED_FIRST_S) & (reference_s < last_s)]
    clean = _outside(artefacts_s, reference_s)
    if found_s is None or len(found_s) < 2 or not clean.any():
        return BeatMatch(reference_s, np.full(len(reference_s), np.nan), int(clean.sum()), 0)

    found_s = found_s - _DELAYS_S[beat_misses_s(found_s, reference_s[clean], _DELAYS_S).argmin()]
    partners_s = _nearest(found_s, reference_s)
    partners_s[(np.abs(partners_s - reference_s) > _MATCH_S) | ~clean] = np.nan
    in_span = (found_s > reference_s[0] - _MATCH_S) & (found_s < reference_s[-1] + _MATCH_S)
    found_count = np.sum(in_span & _outside(artefacts_s, found_s))
    return BeatMatch(reference_s, partners_s, int(clean.sum()), int(found_count))


def beat_f1(matches: Sequence[BeatMatch]) -> float:
    """At most 1, although a partner may lie just inside an artefact and so go uncounted."""
    paired = sum(int(np.isfinite(match.found_s).sum()) for match in matches)
    beats = sum(match.reference_count + match.found_count for match in matches)
    return min(2 * paired / max(beats, 1), 1.0)


def interval_errors_ms(matches: Sequence[BeatMatch]) -> Floats:
    """Signed, for each reference interval; NaN unless both of its beats were found."""
    return 1000 * np.concatenate([np.diff(m.found_s) - np.diff(m.reference_s) for m in matches])


def beat_misses_s(found_s: Floats, true_s: Floats, delays_s: Floats) -> Floats:
    """For each delay, how far a delayed true beat lies from the nearest found one, on average."""
    delayed_s = true_s + delays_s[:, None]
    return np.asarray(np.abs(_nearest(found_s, delayed_s) - delayed_s).mean(axis=1))


def _nearest(sorted_s: Floats, targets_s: Floats) -> Floats:
    right = np.clip(np.searchsorted(sorted_s, targets_s), 1, len(sorted_s) - 1)
    before, after = sorted_s[right - 1], sorted_s[right]
    return np.where(targets_s - before <= after - targets_s, before, after)


def _outside(spans_s: Floats, times_s: Floats) -> NDArray[np.bool_]:
    starts_s, ends_s = spans_s.T
    inside = (times_s[:, None] > starts_s) & (times_s[:, None] < ends_s)
    return np.asarray(~inside.any(axis=1))
