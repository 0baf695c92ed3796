"""What the sensor said of each 5 s buffer, and the waveform that follows from it."""

import enum
import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.interpolate import CubicSpline

from ppg_rig.codecs.generator import BUFFER_S, PULSE_HZ, Model, draw
from ppg_rig.codecs.model_messages import BUFFERS_PER_MINUTE, HALF_BUFFER_SAMPLES, Codes
from ppg_rig.recording import Floats

# A report stands until two HELLOs are missing: by then the sensor may have failed.
_LASTING_BUFFERS = 2 * BUFFERS_PER_MINUTE


class _Content(enum.Enum):
    PULSE = enum.auto()
    NO_PULSE = enum.auto()
    UNKNOWN = enum.auto()


class Timeline:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self.buffer_samples = float(np.float32(BUFFER_S * rate_hz))  # rounded as the sensor does
        self.reports: dict[int, Codes] = {}  # by buffer, in rising order
        self.raw_halves: dict[tuple[int, int], Floats] = {}  # by buffer and half

    def first_sample(self, buffer: int) -> int:
        return math.floor(buffer * self.buffer_samples + 0.5)

    def waveform(self, sample_count: int) -> Floats:
        wave = np.full(sample_count, np.nan)
        for content, start, end, models in self._stretches(sample_count):
            if content is _Content.PULSE:
                wave[start:end] = draw(models, end - start, self._rate_hz)
            elif content is _Content.NO_PULSE:
                wave[start:end] = 0
        self._overwrite_with_raw_samples(wave)
        return wave

    def no_pulse_samples(self, sample_count: int) -> int:
        stretches = self._stretches(sample_count)
        return sum(end - start for what, start, end, _ in stretches if what is _Content.NO_PULSE)

    def _stretches(self, sample_count: int) -> Iterator[tuple[_Content, int, int, list[Model]]]:
        """Runs of like buffers: what they hold, their span in samples, and their models."""
        first = 0
        buffers = self._each_buffer(math.ceil(sample_count / self.buffer_samples))
        for content, run in itertools.groupby(buffers, key=lambda buffer: buffer[0]):
            models = [model for _, model in run]
            start = min(self.first_sample(first), sample_count)
            first += len(models)
            end = min(self.first_sample(first), sample_count)
            yield content, start, end, [model for model in models if model]

    def _each_buffer(self, count: int) -> list[tuple[_Content, Model | None]]:
        buffers: list[tuple[_Content, Model | None]] = [(_Content.UNKNOWN, None)] * count
        for number, codes in self.reports.items():
            if not codes.pulse:
                content, model = _Content.NO_PULSE, None
            else:
                model = codes.model()
                content = _Content.PULSE if model else _Content.UNKNOWN
            for later in range(number, min(number + _LASTING_BUFFERS, count)):
                buffers[later] = content, model
        return buffers

    def _overwrite_with_raw_samples(self, wave: Floats) -> None:
        sent_s = np.arange(HALF_BUFFER_SAMPLES) / PULSE_HZ
        for (buffer, half), samples in self.raw_halves.items():
            start_s = (buffer + half / 2) * BUFFER_S
            first = math.ceil(start_s * self._rate_hz)
            end = math.ceil((start_s + BUFFER_S / 2) * self._rate_hz)
            times_s = np.arange(first, min(end, len(wave))) / self._rate_hz - start_s
            wave[first:end] = CubicSpline(sent_s, samples)(times_s)
