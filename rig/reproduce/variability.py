"""Errors of beat intervals and of LF/HF, as Nishikawa et al. (2018) define them."""

import ctypes
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ppg_rig.beat_match import beat_f1, interval_errors_ms, match_beats
from ppg_rig.core.binding import core_library, find_method
from ppg_rig.core.estimates import analyse
from ppg_rig.recording import Floats, Recording
from ppg_rig.reproduce.data import labels_of
from ppg_rig.reproduce.scores import rms

WINDOW_S, STEP_S = 256.0, 32.0
_LF_FROM_HZ = 0.05
# As ppg_hrv.h asks.
_LONGEST_INTERVAL_S = 2
_SCRATCH_PER_INTERVAL = 3
# A window may end this far past the last sample, as one does when the rate is lowered.
_SLACK_S = 0.1


@dataclass(frozen=True)
class Beats:
    """Those of one recording, and their LF/HF in each window."""

    times_s: Floats | None
    lf_hf: Floats


@dataclass(frozen=True)
class Errors:
    """Pooled over the recordings, with NaN where there is no answer."""

    intervals_ms: Floats
    f1: float
    lf_hf_pct: Floats  # a window each
    rmssd_ms: Floats  # of the reference, in those windows


def found_beats(recording: Recording, method_name: str) -> Beats:
    estimates = analyse(recording, find_method(method_name), WINDOW_S, STEP_S)
    return Beats(estimates.beats_s, estimates.values["lf_hf"])


def given_beats(times_s: Floats, duration_s: float) -> Beats:
    """With the core's own LF/HF, so that only the beats differ from a method's."""
    floats = np.ctypeslib.ndpointer(np.float32)
    lf_hf = core_library()["ppg_lf_hf"]
    lf_hf.argtypes = [floats, ctypes.c_size_t, ctypes.c_float, floats]
    lf_hf.restype = ctypes.c_float
    ratios = []
    for intervals_s in _window_intervals_s(times_s, duration_s):
        scratch = np.empty(_SCRATCH_PER_INTERVAL * len(intervals_s), np.float32)
        ratios.append(lf_hf(intervals_s.astype(np.float32), len(intervals_s), _LF_FROM_HZ, scratch))
    return Beats(times_s, np.array(ratios, float))


def errors_of(findings: Sequence[Beats], cases: Sequence[Recording]) -> Errors:
    """Of the beats found in each case, against its labels."""
    matches, lf_hf_pct, rmssd_ms = [], [], []
    for found, case in zip(findings, cases, strict=True):
        true_s = labels_of(case).beats_s
        matches.append(match_beats(true_s, found.times_s))
        true_ratios = given_beats(true_s, case.duration_s).lf_hf
        windows = _window_intervals_s(true_s, case.duration_s)
        for ratio, true_ratio, intervals_s in zip(found.lf_hf, true_ratios, windows, strict=False):
            lf_hf_pct.append(100 * abs(ratio / true_ratio - 1))
            rmssd_ms.append(1000 * rms(np.diff(intervals_s)))
    return Errors(
        interval_errors_ms(matches), beat_f1(matches), np.array(lf_hf_pct), np.array(rmssd_ms)
    )


def _window_intervals_s(beats_s: Floats, duration_s: float) -> list[Floats]:
    windows = []
    for start_s in STEP_S * np.arange((duration_s + _SLACK_S - WINDOW_S) // STEP_S + 1):
        intervals_s = np.diff(beats_s[(beats_s >= start_s) & (beats_s < start_s + WINDOW_S)])
        windows.append(intervals_s[(intervals_s > 0) & (intervals_s <= _LONGEST_INTERVAL_S)])
    return windows
