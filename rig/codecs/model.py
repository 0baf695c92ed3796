"""The receiver of Nabar's model-based monitoring. docs/stream-format.md defines the messages."""

import enum
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from ppg_rig.codecs import shapes
from ppg_rig.codecs.generator import BUFFER_S, PULSE_HZ, Model, draw
from ppg_rig.codecs.header import Header
from ppg_rig.codecs.receiver import DamagedMessage, Receiver
from ppg_rig.codecs.shapes import Shape
from ppg_rig.errors import InputError
from ppg_rig.recording import Floats, Recording

_BUFFERS_PER_MINUTE = 60 // BUFFER_S
_SLOTS = 8
_HEIGHT_BIAS = 4096
_HALF_BUFFER_TIMES_S = np.arange(BUFFER_S * PULSE_HZ // 2) / PULSE_HZ
_STATE_REQUEST = 0xF8


class Kind(enum.IntEnum):
    """A message's upper four bits. Kinds 0 to 7 have a bit for each feature that follows."""

    HELLO = 0
    VARIABILITY = 8
    NO_PULSE = 9
    STATE = 10
    MEAN_PULSE = 11
    SELECT = 12
    SAMPLES = 13
    END = 14
    FROM_RECEIVER = 15


_BODY_BYTES: dict[int, int] = {
    **{kind: kind.bit_count() for kind in range(8)},
    Kind.VARIABILITY: 1,
    Kind.NO_PULSE: 0,
    Kind.STATE: 5,
    Kind.MEAN_PULSE: 1 + shapes.MEAN_PULSE_BYTES,
    Kind.SELECT: 1,
    Kind.SAMPLES: 2 + len(_HALF_BUFFER_TIMES_S),
    Kind.END: 2,
}


class _Blank(enum.Enum):
    """Why a buffer has no model."""

    NO_PULSE = enum.auto()
    UNKNOWN = enum.auto()


@dataclass(frozen=True)
class _Codes:
    """What the sensor has said so far."""

    pulse: bool = True
    shape: Shape | None = None
    height: int | None = None
    interval: int = 0
    systole: int = 0
    variability: int = 0

    def model(self) -> Model | _Blank:
        if not self.pulse:
            return _Blank.NO_PULSE
        if self.shape is None or self.height is None:
            return _Blank.UNKNOWN
        spread, lf_hf = divmod(self.variability, 16)
        return Model(
            self.shape,
            height=_height(self.height),
            interval_s=0.2 * 2 ** (self.interval / 64),
            systole_s=0.04 * 2 ** (self.systole / 64),
            spread=2 ** (spread / 2) / 400,
            lf_hf=2 ** (lf_hf / 2 - 4) if lf_hf else 1,
        )


def _height(code: int) -> float:
    return float(2 ** ((code - _HEIGHT_BIAS) / 32))


class TemplateReceiver(Receiver):
    """Tem-PPG: a shape is a mean pulse, kept in a set from which the sensor selects."""

    LEARNT_BYTES = 0

    def __init__(self, header: Header) -> None:
        super().__init__(header)
        self._buffer_samples = float(np.float32(BUFFER_S * header.rate_hz))
        self._buffer = 0  # that the latest message spoke of
        self._end_samples = 0
        self._codes = _Codes()
        self._history: dict[int, _Codes] = {}
        self._raw_halves: dict[int, Floats] = {}
        self._shapes: dict[int, Shape] = {}
        self._unanswered: int | None = None
        self._out_of_step = False
        self._lossy = False  # after any loss, a message may refer to one that never came

    @staticmethod
    def sensor_input(recording: Recording) -> Floats:
        """The level is not sent, so it goes while still in double precision."""
        if recording.duration_s < 3:
            raise InputError(f"a pulse model needs 3 s or more, not {recording.duration_s:.3g} s")
        ppg = recording.ppg
        usable = np.abs(ppg) < 1e30
        return np.where(usable, ppg - (ppg[usable.argmax()] if usable.any() else 0), np.nan)

    def accept(self, data: bytes | memoryview, arrived_s: float | None = None) -> int:
        if not data:
            raise DamagedMessage("an empty message")
        kind, low_bits = divmod(data[0], 16)
        size = 1 + _BODY_BYTES.get(kind, self.LEARNT_BYTES if low_bits < _SLOTS else 0)
        if len(data) < size:
            raise DamagedMessage("the stream is cut short inside a message")
        body = bytes(data[1:size])
        if kind == Kind.FROM_RECEIVER:
            self._accept_answer(low_bits, body)
            return size

        buffer = self._buffer_named(low_bits, arrived_s)
        self._codes = self._updated(kind, body, buffer)
        self._buffer = buffer
        self._history[buffer] = self._codes
        return size

    def note_loss(self) -> None:
        self._out_of_step = self._lossy = True

    def answer(self) -> list[bytes]:
        answers = []
        if (slot := self._unanswered) is not None:
            learnt = self._learn(self._shapes[slot])
            self._accept_answer(slot, learnt)
            answers.append(bytes([Kind.FROM_RECEIVER << 4 | slot]) + learnt)
        if self._out_of_step and not self.ended:
            answers.append(bytes([_STATE_REQUEST]))
        return answers

    @property
    def sample_count(self) -> int:
        if self.ended:
            return self._first_sample(self._buffer) + self._end_samples
        return self._first_sample(self._buffer + 1) if self._history else 0

    def waveform(self, sample_count: int) -> Floats:
        buffers = math.ceil(sample_count / self._buffer_samples)
        models = self._model_of_each(buffers)
        wave = np.full(sample_count, np.nan)
        first = 0
        for _, run in itertools.groupby(models, lambda m: m if isinstance(m, _Blank) else None):
            members = list(run)
            part = wave[self._first_sample(first) : self._first_sample(first + len(members))]
            if members[0] is _Blank.NO_PULSE:
                part[:] = 0
            elif pulses := [model for model in members if isinstance(model, Model)]:
                part[:] = draw(pulses, len(part), self.header.rate_hz)
            first += len(members)
        self._overwrite_with_raw_samples(wave)
        return wave

    def _learn(self, mean_pulse: Shape) -> bytes:
        """Both ends hold the mean pulse already, so its slot is all that goes back."""
        return b""

    def _learnt(self, mean_pulse: Shape, body: bytes) -> Shape:
        return mean_pulse

    def _first_sample(self, buffer: int) -> int:
        return math.floor(buffer * self._buffer_samples + 0.5)

    def _buffer_named(self, low_bits: int, arrived_s: float | None) -> int:
        earliest = self._buffer
        if arrived_s is not None:
            earliest = max(earliest, int(arrived_s // BUFFER_S) - _BUFFERS_PER_MINUTE)
        buffer = earliest + (low_bits - earliest) % 16
        allowed_gap = _BUFFERS_PER_MINUTE if self._history else 0
        if arrived_s is None and not self._lossy and buffer - self._buffer > allowed_gap:
            raise DamagedMessage("a message is out of order")
        return buffer

    def _updated(self, kind: int, body: bytes, buffer: int) -> _Codes:
        codes = self._codes
        if kind < Kind.VARIABILITY:
            return self._with_features(kind, body)
        if kind == Kind.VARIABILITY:
            return replace(codes, variability=body[0])
        if kind == Kind.NO_PULSE:
            return replace(codes, pulse=False)
        if kind == Kind.STATE:
            slot, height = divmod(int.from_bytes(body[:2]), 2 * _HEIGHT_BIAS)
            shape = self._shape_in(slot)
            self._out_of_step = False
            return _Codes(True, shape, height, body[2], body[3], body[4])
        if kind == Kind.SELECT:
            return replace(codes, shape=self._shape_in(body[0]))
        if kind == Kind.MEAN_PULSE:
            return replace(codes, shape=self._store_mean_pulse(body))
        if kind == Kind.SAMPLES:
            self._store_raw_samples(body, buffer)
        elif int.from_bytes(body) > self._buffer_samples:
            raise DamagedMessage("the last buffer is too long")
        else:
            self.ended, self._end_samples = True, int.from_bytes(body)
        return codes

    def _with_features(self, kind: int, body: bytes) -> _Codes:
        codes, fields = self._codes, iter(body)
        if codes.height is None:
            if not self._lossy:
                raise DamagedMessage("an update comes before the model")
            return replace(codes, pulse=True)
        height = codes.height
        if kind & 1:
            height += (next(fields) - height + 128) % 256 - 128
        interval = next(fields) if kind & 2 else codes.interval
        systole = next(fields) if kind & 4 else codes.systole
        if not 0 <= height < 2 * _HEIGHT_BIAS:
            raise DamagedMessage("a height is out of range")
        return replace(codes, pulse=True, height=height, interval=interval, systole=systole)

    def _shape_in(self, slot: int) -> Shape | None:
        """After a loss the last shape stands in, until the sensor sends the missing one again."""
        if slot >= _SLOTS or not (slot in self._shapes or self._lossy):
            raise DamagedMessage("a shape is named that was never sent")
        return self._shapes.get(slot, self._codes.shape)

    def _store_mean_pulse(self, body: bytes) -> Shape:
        inverted, slot = divmod(body[0], _SLOTS)
        if inverted > 1:
            raise DamagedMessage("a mean pulse has unknown flags")
        values = shapes.template_pulse(shapes.unpack_mean_pulse(body[1:]))
        self._shapes[slot] = Shape(values, bool(inverted))
        self._unanswered = slot
        return self._shapes[slot]

    def _store_raw_samples(self, body: bytes, buffer: int) -> None:
        half, largest = divmod(int.from_bytes(body[:2]), 2 * _HEIGHT_BIAS)
        if half > 1:
            raise DamagedMessage("raw samples have unknown flags")
        samples = np.frombuffer(body, np.int8, offset=2)
        self._raw_halves[2 * buffer + half] = samples.astype(float) * _height(largest) / 127

    def _accept_answer(self, slot: int, body: bytes) -> None:
        if Kind.FROM_RECEIVER << 4 | slot == _STATE_REQUEST:
            return
        if slot != self._unanswered:
            raise DamagedMessage("an answer to nothing")
        self._shapes[slot] = self._learnt(self._shapes[slot], body)
        self._unanswered = None
        self._history[self._buffer] = self._codes = replace(self._codes, shape=self._shapes[slot])

    def _model_of_each(self, buffers: int) -> list[Model | _Blank]:
        """A model stands until two HELLOs are missing: by then the sensor may have failed."""
        models: list[Model | _Blank] = [_Blank.UNKNOWN] * buffers
        for buffer, codes in self._history.items():
            lasting = slice(buffer, buffer + 2 * _BUFFERS_PER_MINUTE)
            models[lasting] = [codes.model()] * len(models[lasting])
        return models

    def _overwrite_with_raw_samples(self, wave: Floats) -> None:
        for half, samples in self._raw_halves.items():
            start_s = half * BUFFER_S / 2
            first = math.ceil(start_s * self.header.rate_hz)
            end = math.ceil((start_s + BUFFER_S / 2) * self.header.rate_hz)
            times_s = np.arange(first, min(end, len(wave))) / self.header.rate_hz - start_s
            wave[first:end] = CubicSpline(_HALF_BUFFER_TIMES_S, samples)(times_s)


class DeReceiver(TemplateReceiver):
    """DE-PPG: a shape is eleven coefficients, which the receiver fits and sends back."""

    LEARNT_BYTES = shapes.DE_BYTES

    def _learn(self, mean_pulse: Shape) -> bytes:
        return shapes.fit_de(mean_pulse.values)

    def _learnt(self, mean_pulse: Shape, body: bytes) -> Shape:
        return Shape(shapes.de_pulse(body), mean_pulse.inverted)
