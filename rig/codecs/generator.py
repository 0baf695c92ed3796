"""Draws a pulse wave from the model's parameters."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ppg_rig.codecs.shapes import PHASES, Shape
from ppg_rig.recording import Floats

BUFFER_S = 5
PULSE_HZ = 64  # the rate at which the sensor measures
_BAND_HZ = (0.5, 8.0)
_BEAT_POINTS = 256
_BEAT_GRID = np.arange(_BEAT_POINTS) / _BEAT_POINTS
_SYSTOLE_SHARES = (0.05, 0.7)
_LARGEST_SWING = 0.25  # of an interval, as a share of the mean
_OVERRUN_S = 0.1
_FITTING_ROUNDS = 4


@dataclass(frozen=True)
class Model:
    """The parameters of Nabar's models. The diastolic width is the interval less the systole."""

    shape: Shape
    height: float
    interval_s: float
    systole_s: float
    spread: float  # the intervals' standard deviation, as a share of `interval_s`
    lf_hf: float


def draw(models: Sequence[Model], sample_count: int, rate_hz: float) -> Floats:
    """The first samples of an unbroken run of buffers, each with its model."""
    strokes = {model: _stroke(model, rate_hz) for model in set(models)}
    beats: list[_Stroke] = []
    feet_s = [0.0]
    for buffer, model in enumerate(models):
        # A beat belongs to the buffer in which it peaks; the last buffer is drawn past its end.
        is_last = buffer + 1 == len(models)
        end_s = BUFFER_S * (buffer + 1) + (_OVERRUN_S if is_last else -model.systole_s)
        count = max(math.ceil((end_s - feet_s[-1]) / model.interval_s), 0)
        beats += [strokes[model]] * count
        feet_s += (feet_s[-1] + np.cumsum(_intervals_s(model, buffer, count))).tolist()

    wave = np.zeros(sample_count)
    edges = np.minimum(np.ceil(np.array(feet_s) * rate_hz), sample_count).astype(int)
    for index, (beat, following) in enumerate(zip(beats, [*beats[1:], beats[-1]], strict=True)):
        foot_s, end_s = feet_s[index : index + 2]
        peak_s = foot_s + min(beat.systole_s, _SYSTOLE_SHARES[1] * (end_s - foot_s))
        inside = slice(edges[index], edges[index + 1])
        times_s = np.arange(inside.start, inside.stop) / rate_hz
        phases = np.interp(times_s, (foot_s, peak_s, end_s), (-1, 0, 1))
        wave[inside] = np.interp(phases, PHASES, beat.values)
        if following is not beat:  # tilt the diastole to meet the next foot
            wave[inside] += (following.values[0] - beat.values[0]) * np.maximum(phases, 0)
    return wave


def _intervals_s(model: Model, buffer: int, count: int) -> Floats:
    """A wave at 0.1 Hz and one at 0.2 Hz, with the model's spread and ratio of powers.

    Both are odd about the buffer's middle beat, so each buffer keeps the rate that was measured.
    """
    angles = np.pi * (buffer % 2 + (np.arange(count) + 0.5) / max(count, 1))
    waves = math.sqrt(model.lf_hf) * np.cos(angles) + np.sin(2 * angles)
    swings = model.spread * math.sqrt(2 / (1 + model.lf_hf)) * waves
    return np.asarray(model.interval_s * (1 + np.clip(swings, -_LARGEST_SWING, _LARGEST_SWING)))


@dataclass(frozen=True, eq=False)
class _Stroke:
    """One beat as it is drawn: its values at PHASES, and the width of its rising edge."""

    values: Floats
    systole_s: float


def _sensor_gains(frequencies_hz: Floats, rate_hz: float) -> Floats:
    """Of the sensor's cubic interpolation, its band-pass filter run both ways, and its grid."""
    cycles = frequencies_hz / rate_hz
    cubic = np.sinc(cycles) ** 3 * (3 * np.sinc(cycles) - 2 * np.cos(np.pi * cycles))
    low_hz, high_hz = _BAND_HZ
    band = 1 / (1 + (low_hz / frequencies_hz) ** 4) / (1 + (frequencies_hz / high_hz) ** 4)
    # A slope taken between two grid points, and seldom at the steepest place, is blurred twice.
    return np.asarray(cubic * band * np.sinc(frequencies_hz / PULSE_HZ) ** 2)


def _stroke(model: Model, rate_hz: float) -> _Stroke:
    """Scale the shape so that the sensor, measuring it, would find the model's height and systole.

    Its band-pass filter widens the rising edge and lowers the peak of any pulse that it is given.
    """
    frequencies_hz = np.arange(1, _BEAT_POINTS // 2 + 1) / model.interval_s
    gains = np.concatenate([[0], _sensor_gains(frequencies_hz, rate_hz)])

    wanted = share = model.systole_s / model.interval_s
    correction = 1.0
    for _ in range(_FITTING_ROUNDS):
        share = min(max(share * correction, _SYSTOLE_SHARES[0]), _SYSTOLE_SHARES[1])
        phases = np.interp(_BEAT_GRID, (0, share, 1), (-1, 0, 1))
        beat = np.interp(phases, PHASES, model.shape.values)
        height, measured = _height_and_systole(np.fft.irfft(np.fft.rfft(beat) * gains))
        correction = min(max(wanted / measured, 0.7), 1.4)
    gain = model.height / height * (-1 if model.shape.inverted else 1)
    return _Stroke(gain * (model.shape.values - beat.mean()), share * model.interval_s)


def _height_and_systole(beat: Floats) -> tuple[float, float]:
    """Of one period of a wave; the systole as a share of it. Never 0, even for a flat line."""
    rolled = np.roll(beat, -2 - int(beat.argmax()))
    before, top, after = rolled[-3:]
    peak = len(beat) - 2 + 0.5 * (after - before) / max(2 * top - before - after, 1e-12)
    slopes = np.diff(rolled)
    steepest = int(slopes.argmax())
    foot = steepest - (rolled[steepest] - beat.min()) / max(slopes[steepest], 1e-12)
    return max(float(np.ptp(beat)), 0.1), max(float(peak - foot), 1) / len(beat)
