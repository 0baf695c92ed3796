"""A chest strap's log as the reference: aligned by the wall clock, then by the beats themselves."""

import dataclasses
from pathlib import Path

import numpy as np

from ppg_rig.beat_match import beat_misses_s
from ppg_rig.core.estimates import analyse
from ppg_rig.errors import InputError
from ppg_rig.files import read_strap
from ppg_rig.measure.capture import Capture, Truth
from ppg_rig.measure.references import shifted
from ppg_rig.recording import Floats

# How far the logger's clock may be from ours.
_OFFSETS_S = np.arange(-5, 5, 0.01)
_FEWEST_BEATS = 10
# Beats that belong together lie much closer than this; unrelated ones about 0.2 s apart.
_LARGEST_MEAN_MISS_S = 0.05


def with_strap(capture: Capture, log: Path) -> Capture:
    """The capture itself if the log does not cover it."""
    start_unix_s = capture.first_frame_unix_s
    if not (capture.frames and len(capture.frames.counts)):
        return capture
    strap = read_strap(log, start_unix_s)
    if strap.end_unix_s < start_unix_s or strap.start_unix_s > start_unix_s + capture.duration_s:
        return capture
    labels = strap.labels_from(start_unix_s)
    offset_s = _offset_s(capture, labels.beats_s)
    start_s = -(offset_s or 0.0)
    labels = shifted(labels, start_s, start_s + capture.duration_s + 1)
    truth = Truth(capture.truths[0].subject, labels, offset_s=offset_s)
    return dataclasses.replace(capture, truths=[truth])


def _offset_s(capture: Capture, strap_beats_s: Floats) -> float | None:
    """How much later the pulses come than the logged beats, transit time included; None where
    either side has no beats to tell by."""
    try:
        found_s = analyse(capture.recording(capture.truths[0]), "rest").beats_s
    except InputError:
        return None
    if found_s is None or len(found_s) < _FEWEST_BEATS:
        return None
    margin_s = _OFFSETS_S.max()
    inside = (strap_beats_s > found_s[0] + margin_s) & (strap_beats_s < found_s[-1] - margin_s)
    if inside.sum() < _FEWEST_BEATS:
        return None
    misses_s = beat_misses_s(found_s, strap_beats_s[inside], _OFFSETS_S)
    return float(_OFFSETS_S[misses_s.argmin()]) if misses_s.min() < _LARGEST_MEAN_MISS_S else None
