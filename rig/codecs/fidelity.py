"""How well a rebuilt recording keeps the four diagnostic features of Nabar (2011).

This measures whole recordings with SciPy, and shares no code with the sensor that it judges.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import signal
from scipy.interpolate import CubicSpline

from ppg_rig.recording import Floats, Recording

WINDOW_S = 5
_LOWEST_RATE_HZ = 100
_BAND_HZ = (0.5, 8)
_SHAPE_POINTS = 50
_PROMINENCE = 0.35  # of a beat, as a share of the wave's usual range
_SHORTEST_INTERVAL_S = 0.3


@dataclass(frozen=True)
class FeatureErrors:
    """Mean errors over the 5 s windows in which the original has beats; NaN if there are none.

    A window counts for at most 100 %, which is also what one without a rebuilt beat gets.
    """

    hr_pct: float
    height_pct: float
    systole_pct: float
    diastole_pct: float
    shape_correlation: float

    @property
    def each_pct(self) -> tuple[float, float, float, float]:
        return self.hr_pct, self.height_pct, self.systole_pct, self.diastole_pct


_NOT_JUDGED = FeatureErrors(math.nan, math.nan, math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class _Beats:
    """Positions in samples. Each beat ends at the foot of the next."""

    feet: Floats
    peaks: Floats
    ends: Floats
    heights: Floats


def feature_errors(original: Recording, rebuilt: Recording) -> FeatureErrors:
    """Both start at the same time and have the same rate; `rebuilt` may stop early."""
    windows = int(original.duration_s / WINDOW_S + 1e-6)
    if not windows:
        return _NOT_JUDGED
    same_length = np.full(len(original.ppg), np.nan)
    same_length[: len(rebuilt.ppg)] = rebuilt.ppg[: len(same_length)]
    true_wave, rate_hz = _pulsatile(original.ppg, original.rate_hz)
    wave, _ = _pulsatile(same_length, original.rate_hz)
    if _falls_at_each_beat(true_wave, rate_hz):
        true_wave, wave = -true_wave, -wave

    true_beats, beats = _find_beats(true_wave, rate_hz), _find_beats(wave, rate_hz)
    truth = _window_features(true_beats, rate_hz, windows)
    scored = np.all(truth > 0, axis=1)
    if not scored.any():
        return _NOT_JUDGED
    errors = np.abs(_window_features(beats, rate_hz, windows)[scored] / truth[scored] - 1)
    hr, height, systole, diastole = (100 * np.fmin(errors, 1).mean(axis=0)).tolist()
    correlation = _mean_pulse(true_wave, true_beats) @ _mean_pulse(wave, beats)
    return FeatureErrors(hr, height, systole, diastole, float(correlation))


def single_pulses(recording: Recording, phases: Floats) -> Floats:
    """A row for each beat, upright, level and from 0 to 1, at phases that run from -1 at its foot
    through 0 at its peak to 1 at the next foot."""
    wave, rate_hz = _pulsatile(recording.ppg, recording.rate_hz)
    wave = -wave if _falls_at_each_beat(wave, rate_hz) else wave
    beats = _find_beats(wave, rate_hz)
    feet, peaks, ends = beats.feet[:, None], beats.peaks[:, None], beats.ends[:, None]
    positions = peaks + phases * np.where(phases < 0, peaks - feet, ends - peaks)
    pulses = np.interp(positions, np.arange(len(wave)), wave)
    pulses -= (pulses[:, -1:] - pulses[:, :1]) * (positions - feet) / (ends - feet)
    pulses -= pulses.min(axis=1, keepdims=True)
    return np.asarray(pulses / pulses.max(axis=1, keepdims=True))


def _pulsatile(ppg: Floats, rate_hz: float) -> tuple[Floats, float]:
    """Band-passed, at 100 to 200 Hz, with straight lines over the gaps; and that rate."""
    indices, known = np.arange(len(ppg)), np.isfinite(ppg)
    if not known.all():
        ppg = np.interp(indices, indices[known], ppg[known]) if known.any() else np.zeros(len(ppg))
    ppg = ppg - ppg[0]
    if rate_hz < _LOWEST_RATE_HZ:
        factor = math.ceil(_LOWEST_RATE_HZ / rate_hz)
        ppg = CubicSpline(indices, ppg)(np.arange((len(ppg) - 1) * factor + 1) / factor)
        rate_hz *= factor
    elif (group := int(rate_hz // _LOWEST_RATE_HZ)) > 1:
        ppg = ppg[: len(ppg) // group * group].reshape(-1, group).mean(axis=1)
        rate_hz /= group
    band_pass = signal.butter(2, _BAND_HZ, "bandpass", fs=rate_hz, output="sos")
    return signal.sosfiltfilt(band_pass, ppg), rate_hz


def _falls_at_each_beat(wave: Floats, rate_hz: float) -> bool:
    """The systolic edge is the steeper one. Stretches vote, so that no artefact decides alone."""
    stretches = np.array_split(np.diff(wave), max(int(len(wave) / rate_hz / WINDOW_S), 1))
    return bool(sum(np.sign(np.sum(slopes**3)) for slopes in stretches) < 0)


def _find_beats(wave: Floats, rate_hz: float) -> _Beats:
    low, high = np.percentile(wave, (5, 95))
    # The second term keeps rounding noise from being a pulse where nearly all is flat.
    prominence = max(_PROMINENCE * (high - low), 1e-6 * np.ptp(wave))
    peaks, _ = signal.find_peaks(
        wave, prominence=prominence, distance=_SHORTEST_INTERVAL_S * rate_hz
    )
    feet, heights = [], []
    for previous, peak in itertools.pairwise(peaks):
        edge = wave[previous : peak + 1]
        slopes = np.diff(edge)
        steepest = slopes.argmax()
        # Where the steepest tangent comes down to the level of the trough.
        feet.append(previous + steepest - (edge[steepest] - edge.min()) / slopes[steepest])
        heights.append(edge[-1] - edge.min())
    return _Beats(
        np.array(feet[:-1]), peaks[1:-1].astype(float), np.array(feet[1:]), np.array(heights[:-1])
    )


def _window_features(beats: _Beats, rate_hz: float, windows: int) -> Floats:
    """A row for each window: the median rate, height and widths of the beats that peak in it."""
    each = np.column_stack(
        [
            1 / (beats.ends - beats.feet),
            beats.heights,
            beats.peaks - beats.feet,
            beats.ends - beats.peaks,
        ]
    )
    edges = np.searchsorted(beats.peaks, np.arange(windows + 1) * WINDOW_S * rate_hz)
    features = np.full((windows, 4), np.nan)
    for window in np.flatnonzero(np.diff(edges)):
        features[window] = np.median(each[edges[window] : edges[window + 1]], axis=0)
    return features


def _mean_pulse(wave: Floats, beats: _Beats) -> Floats:
    """With no mean and unit length; zeros if there are no beats."""
    if not len(beats.feet):
        return np.zeros(_SHAPE_POINTS)
    positions = np.linspace(beats.feet, beats.ends, _SHAPE_POINTS)
    pulse = np.interp(positions, np.arange(len(wave)), wave).mean(axis=1)
    pulse -= pulse.mean()
    return np.asarray(pulse / np.linalg.norm(pulse))
