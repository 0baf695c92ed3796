"""Each point's waveform and spectrum, cut down to a few hundred bytes."""

import math
from dataclasses import dataclass, field

import numpy as np

from ppg_rig.errors import RigError
from ppg_rig.measure.capture import Capture, Truth
from ppg_rig.measure.signal_quality import spectrum
from ppg_rig.present.view import RunView
from ppg_rig.recording import Floats, Recording
from ppg_rig.reports.explorer import Curve, Trace

MOST_TRACES = 3000
_EXCERPT_S = 10.0
_UNEVEN_EXCERPT_SAMPLES = 60
_MOST_SAMPLES = 250
_FEWEST_SAMPLES = 8
_HIGHEST_HZ = 4.0
_BINS = 240
_UNEVEN_SPECTRUM_S = 60.0  # whose peaks are as wide as a bin


@dataclass
class Traces:
    """`drawn` is by point and subject; the rest, by point."""

    drawn: dict[tuple[str, str], Trace] = field(default_factory=dict)
    retries: dict[str, list[str]] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)


def read_traces(run: RunView) -> Traces:
    """Of a very large run, the points on a front and those in trouble come first."""
    first = [row["point"] for row in run.fronts]
    first += [point for point, row in run.points.items() if row["retries"] > 0]
    measured = [point for point, row in run.points.items() if row["status"] != "unsupported"]
    traces = Traces()
    for point in dict.fromkeys([*first, *measured]):
        if len(traces.drawn) >= MOST_TRACES:
            break
        if not run.folder.has_capture(point):
            traces.unreadable[point] = "its capture is missing"
            continue
        try:
            capture = run.folder.capture(point)
        except (RigError, OSError):
            traces.unreadable[point] = "its capture is damaged, or from a newer ppg-rig"
            continue
        traces.retries[point] = capture.retries
        for truth in capture.truths:
            if trace := _trace(capture, truth):
                traces.drawn[point, truth.subject] = trace
    return traces


def _trace(capture: Capture, truth: Truth) -> Trace | None:
    if capture.frames is None or len(capture.frames.counts) < _FEWEST_SAMPLES:
        return None
    recording = capture.recording(truth)
    if np.isfinite(recording.ppg).sum() < _FEWEST_SAMPLES:
        return None
    nanoamps_per_count = 1e9 * capture.plan.amps_per_count
    true_bpm = truth.labels.heart_rate_bpm(0, recording.duration_s) if truth.labels else np.nan
    return Trace(
        _waveform(recording, nanoamps_per_count), _spectrum(recording, nanoamps_per_count), true_bpm
    )


def _waveform(recording: Recording, nanoamps_per_count: float) -> Curve:
    """From the middle of the capture; fast samples are averaged."""
    is_even = recording.times_s is None
    count = round(_EXCERPT_S * recording.rate_hz) if is_even else _UNEVEN_EXCERPT_SAMPLES
    count = min(max(count, _FEWEST_SAMPLES), len(recording.ppg))
    group = math.ceil(count / _MOST_SAMPLES)
    start = (len(recording.ppg) - count) // 2
    excerpt = slice(start, start + count)
    times_s = _means(recording.sample_times_s()[excerpt], group)
    counts = _means(recording.ppg[excerpt], group)
    return Curve(times_s, (counts - np.nanmean(recording.ppg)) * nanoamps_per_count, is_even)


def _spectrum(recording: Recording, nanoamps_per_count: float) -> Curve:
    """In dB above 1 nA²/Hz."""
    if recording.times_s is None:
        frequencies_hz, density = spectrum(recording)
        kept = int(np.searchsorted(frequencies_hz, _HIGHEST_HZ, side="right"))
        group = max(round(kept / _BINS), 1)
        frequencies_hz, density = (
            _means(frequencies_hz[:kept], group),
            _means(density[:kept], group),
        )
    else:
        frequencies_hz = np.linspace(0, _HIGHEST_HZ, _BINS + 1)[1:]
        density = _uneven_density(recording, frequencies_hz)
    density = np.where(density > 0, density, np.nan) * nanoamps_per_count**2
    return Curve(frequencies_hz, 10 * np.log10(density))


def _means(values: Floats, group: int) -> Floats:
    """Of each `group` neighbours; a last, incomplete group is left out."""
    whole = len(values) - len(values) % group
    return np.asarray(values[:whole].reshape(-1, group).mean(axis=1), float)


def _uneven_density(recording: Recording, frequencies_hz: Floats) -> Floats:
    """The periodogram, summed directly since the times are on no grid."""
    times_s = recording.sample_times_s()
    first = times_s < _UNEVEN_SPECTRUM_S
    samples = np.nan_to_num(recording.ppg - np.nanmean(recording.ppg))[first]
    sums = np.exp(-2j * np.pi * np.outer(frequencies_hz, times_s[first])) @ (
        samples - samples.mean()
    )
    return np.asarray(2 * np.abs(sums) ** 2 / (recording.rate_hz * len(samples)), float)
