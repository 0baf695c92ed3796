"""Beats timed by the highest sample near each label, to compare a method with."""

from dataclasses import replace

import numpy as np

from ppg_rig.recording import Floats, Recording
from ppg_rig.reproduce.data import ecg_as_signal, labels_of

_R_WAVE_REACH_S = 0.05
_PULSE_REACH_S = 0.15
# From an R wave to the peak of its pulse.
_PULSE_DELAYS_S = np.arange(0, 0.6, 0.01)


def plain_r_waves_s(ecg: Recording) -> Floats:
    return _highest_samples_s(ecg, labels_of(ecg).beats_s, _R_WAVE_REACH_S)


def plain_pulse_peaks_s(ppg: Recording) -> Floats:
    beats_s = labels_of(ppg).beats_s
    mean_pulse = _samples_at(ppg, beats_s[:, None] + _PULSE_DELAYS_S).mean(axis=0)
    delay_s = _PULSE_DELAYS_S[mean_pulse.argmax()]
    return _highest_samples_s(ppg, beats_s + delay_s, _PULSE_REACH_S)


def with_finer_labels(case: Recording) -> Recording:
    """Each labelled beat moves to the top of a parabola through the ECG's three highest samples."""
    ecg, labels, step_s = ecg_as_signal(case), labels_of(case), 1 / case.rate_hz
    tops_s = _highest_samples_s(ecg, labels.beats_s, 2 * step_s)
    before, top, after = (_samples_at(ecg, tops_s + side * step_s) for side in (-1, 0, 1))
    bend = before - 2 * top + after
    offsets = np.divide(before - after, 2 * bend, out=np.zeros(len(bend)), where=bend < 0)
    return replace(case, labels=replace(labels, beats_s=tops_s + step_s * offsets.clip(-0.5, 0.5)))


def _samples_at(recording: Recording, times_s: Floats) -> Floats:
    return recording.ppg.take(np.round(times_s * recording.rate_hz).astype(int), mode="clip")


def _highest_samples_s(recording: Recording, near_s: Floats, reach_s: float) -> Floats:
    reach = max(1, round(reach_s * recording.rate_hz))
    nearest = np.round(near_s * recording.rate_hz)
    around_s = (nearest[:, None] + np.arange(-reach, reach + 1)) / recording.rate_hz
    highest = _samples_at(recording, around_s).argmax(axis=1)
    return np.asarray(around_s[np.arange(len(near_s)), highest], float)
