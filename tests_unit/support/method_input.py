"""Input that fits each method of the table, and ways to feed it."""

import functools
from dataclasses import replace

import numpy as np

from ppg_rig.core.binding import Input, Stream
from ppg_rig.recording import Labels
from ppg_rig.sim.physiology import Physiology, synthesise

PPG_RATE_HZ = 25.0
ECG_RATE_HZ = 64.0
UNEVEN_GRID_HZ = 32.0
UNEVEN_KEPT_SHARE = 0.25


def takes_ecg(method):
    return "ecg" in method.name


def fitting_recording(method, bpm=72.0, duration_s=None, ppg_rate_hz=PPG_RATE_HZ):
    """A still, labelled subject as this method takes it; by default for a few of its windows."""
    duration_s = duration_s or max(30.0, 2 * method.window_s + 4)
    uneven = Input.TICKS in method.inputs
    rate_hz = ECG_RATE_HZ if takes_ecg(method) else UNEVEN_GRID_HZ if uneven else ppg_rate_hz
    recording = _subject(bpm, duration_s, rate_hz)
    rng = np.random.default_rng(1)
    if takes_ecg(method):
        recording = replace(recording, ppg=_ecg(recording))
    if Input.ACC in method.inputs:
        acc_g = [0, 0, 1] + 0.002 * rng.standard_normal((len(recording.ppg), 3))
        recording = replace(recording, acc_g=acc_g)
    if uneven:
        kept = rng.random(len(recording.ppg)) < UNEVEN_KEPT_SHARE
        kept[[0, -1]] = True
        recording = keep_only(recording, kept, duration_s)
    return recording


def keep_only(recording, kept, duration_s):
    """The chosen samples of a recording, at their own times."""
    return replace(
        recording,
        ppg=recording.ppg[kept],
        times_s=recording.sample_times_s()[kept],
        rate_hz=kept.sum() / duration_s,
    )


def repeated(recording, copies):
    """The recording over and over, cut at a beat so that the rhythm runs on."""
    times_s = recording.sample_times_s()
    start_s, end_s = recording.labels.beats_s[[0, -1]]
    if recording.times_s is None:
        start_s, end_s = (
            np.round(np.array([start_s, end_s]) * recording.rate_hz) / recording.rate_hz
        )
    inside = (times_s >= start_s) & (times_s < end_s)
    shifts_s = np.arange(copies)[:, None] * (end_s - start_s)
    origin_s = times_s[inside][0]
    uneven = recording.times_s is not None
    return replace(
        recording,
        ppg=np.tile(recording.ppg[inside], copies),
        acc_g=None if recording.acc_g is None else np.tile(recording.acc_g[inside], (copies, 1)),
        times_s=(times_s[inside] - origin_s + shifts_s).ravel() if uneven else None,
        rate_hz=inside.sum() / (end_s - start_s) if uneven else recording.rate_hz,
        labels=Labels((recording.labels.beats_s[:-1] - origin_s + shifts_s).ravel()),
    )


def stream_results(method, prepared, edges=()):
    """Every result, with the samples cut into blocks at `edges`."""
    stream = Stream(method, prepared.config)
    channels = (prepared.ppg, prepared.ppg2, prepared.acc_g, prepared.tick)
    results = [
        stream.push(*(None if channel is None else channel[start:end] for channel in channels))
        for start, end in zip([0, *edges], [*edges, len(prepared.ppg)], strict=True)
    ]
    return np.concatenate([*results, stream.finish()])


@functools.cache
def _subject(bpm, duration_s, rate_hz):
    return synthesise(Physiology(heart_bpm=bpm, sinus_arrhythmia=0.015), duration_s, rate_hz, 3)


def _ecg(recording):
    """An R wave, as wide as a front end for this rate leaves it, and a T wave."""
    times_s, beats_s = recording.sample_times_s(), recording.labels.beats_s
    interval_s = np.median(np.diff(beats_s))
    # Only the beats to each side of a sample reach it.
    nearby = np.searchsorted(beats_s, times_s)[:, None] + np.arange(-2, 2)
    is_beat = (nearby >= 0) & (nearby < len(beats_s))
    age_s = np.where(is_beat, times_s[:, None] - beats_s.take(nearby, mode="clip"), np.inf)
    r_waves = np.exp(-0.5 * (age_s / 0.018) ** 2)
    t_waves = 0.2 * np.exp(-0.5 * ((age_s - 0.3 * interval_s) / (0.07 * interval_s)) ** 2)
    return (r_waves + t_waves).sum(axis=1) + 0.05 * np.sin(2 * np.pi * 0.23 * times_s)
