"""The receivers of Nabar's model-based monitoring: they follow the sensor's messages, learn its
shapes and answer."""

from dataclasses import replace

import numpy as np

from ppg_rig.codecs import model_messages as messages
from ppg_rig.codecs import shapes
from ppg_rig.codecs.generator import BUFFER_S
from ppg_rig.codecs.header import Header
from ppg_rig.codecs.model_messages import BUFFERS_PER_MINUTE, SLOTS, STATE_REQUEST, Codes, Kind
from ppg_rig.codecs.model_timeline import Timeline
from ppg_rig.codecs.receiver import DamagedMessage, Receiver
from ppg_rig.codecs.shapes import Shape
from ppg_rig.errors import InputError
from ppg_rig.recording import Floats, Recording

# The sensor judges no less than half a buffer.
_SHORTEST_S = 3
# Larger samples would leave single precision in the sensor's filters, and count as lost.
_LARGEST_SAMPLE = 1e30


class TemplateReceiver(Receiver):
    """Tem-PPG: a shape is a mean pulse, kept in a set from which the sensor selects."""

    LEARNT_BYTES = 0

    def __init__(self, header: Header) -> None:
        super().__init__(header)
        self._timeline = Timeline(header.rate_hz)
        self._buffer = 0  # that the latest message spoke of
        self._end_samples = 0
        self._codes = Codes()
        self._shapes: dict[int, Shape] = {}  # by slot
        self._unanswered_slot: int | None = None
        self._out_of_step = False
        self._lossy = False  # after any loss, a message may refer to one that never came

    @staticmethod
    def sensor_input(recording: Recording) -> Floats:
        """The level is not sent, so it goes while still in double precision."""
        if recording.duration_s < _SHORTEST_S:
            raise InputError(
                f"a pulse model needs {_SHORTEST_S} s or more, not {recording.duration_s:.3g} s"
            )
        usable = np.abs(recording.ppg) < _LARGEST_SAMPLE
        level = recording.ppg[usable.argmax()] if usable.any() else 0
        return np.where(usable, recording.ppg - level, np.nan)

    def accept(self, data: bytes | memoryview, arrived_s: float | None = None) -> int:
        kind, low_bits = divmod(data[0], 16)
        if data[0] == STATE_REQUEST:
            return 1
        size = 1 + (self.LEARNT_BYTES if kind == Kind.FROM_RECEIVER else messages.BODY_BYTES[kind])
        if len(data) < size:
            raise DamagedMessage("the stream is cut short inside a message")
        body = bytes(data[1:size])
        if kind == Kind.FROM_RECEIVER:
            self._accept_answer(low_bits, body)
        else:
            buffer = self._buffer_named(low_bits, arrived_s)
            self._accept_report(kind, body, buffer)
            self._buffer = buffer
        self._timeline.reports[self._buffer] = self._codes
        return size

    def note_loss(self) -> None:
        self._out_of_step = self._lossy = True

    def answer(self) -> list[bytes]:
        answers = []
        if (slot := self._unanswered_slot) is not None:
            learnt = self._learn(self._shapes[slot])
            answers.append(bytes([Kind.FROM_RECEIVER << 4 | slot]) + learnt)
            self.accept(answers[-1])  # so that it draws what a reader of the file would
        if self._out_of_step and not self.ended:
            answers.append(bytes([STATE_REQUEST]))
        return answers

    @property
    def sample_count(self) -> int:
        if self.ended:
            return self._timeline.first_sample(self._buffer) + self._end_samples
        return self._timeline.first_sample(self._buffer + 1) if self._timeline.reports else 0

    @property
    def no_pulse_s(self) -> float:
        return self._timeline.no_pulse_samples(self.sample_count) / self.header.rate_hz

    def waveform(self, sample_count: int) -> Floats:
        return self._timeline.waveform(sample_count)

    def _learn(self, mean_pulse: Shape) -> bytes:
        """Both ends hold the mean pulse already, so its slot is all that goes back."""
        return b""

    def _learnt(self, mean_pulse: Shape, body: bytes) -> Shape:
        return mean_pulse

    def _buffer_named(self, low_bits: int, arrived_s: float | None) -> int:
        """The earliest buffer that the message can be about, of those with these four low bits."""
        earliest = self._buffer
        if arrived_s is not None:
            earliest = max(earliest, int(arrived_s // BUFFER_S) - BUFFERS_PER_MINUTE)
        buffer = earliest + (low_bits - earliest) % 16
        allowed_gap = BUFFERS_PER_MINUTE if self._timeline.reports else 0
        if arrived_s is None and not self._lossy and buffer - self._buffer > allowed_gap:
            raise DamagedMessage("a message is out of order")
        return buffer

    def _accept_report(self, kind: int, body: bytes, buffer: int) -> None:
        match kind:
            case Kind.VARIABILITY:
                self._codes = replace(self._codes, variability=body[0])
            case Kind.NO_PULSE:
                self._codes = replace(self._codes, pulse=False)
            case Kind.STATE:
                slot, codes = messages.read_state(body)
                self._codes = replace(codes, shape=self._shape_in(slot))
                self._out_of_step = False
            case Kind.MEAN_PULSE:
                slot, shape = messages.read_mean_pulse(body)
                self._shapes[slot], self._unanswered_slot = shape, slot
                self._codes = replace(self._codes, shape=shape)
            case Kind.SELECT:
                self._codes = replace(self._codes, shape=self._shape_in(body[0]))
            case Kind.SAMPLES:
                half, samples = messages.read_samples(body)
                self._timeline.raw_halves[buffer, half] = samples
            case Kind.END:
                if int.from_bytes(body) > self._timeline.buffer_samples:
                    raise DamagedMessage("the last buffer is too long")
                self.ended, self._end_samples = True, int.from_bytes(body)
            case _:
                if self._codes.height is None and not self._lossy:
                    raise DamagedMessage("an update comes before the model")
                self._codes = messages.read_update(kind, body, self._codes)

    def _shape_in(self, slot: int) -> Shape | None:
        """After a loss the last shape stands in, until the sensor sends the missing one again."""
        if slot >= SLOTS or not (slot in self._shapes or self._lossy):
            raise DamagedMessage("a shape is named that was never sent")
        return self._shapes.get(slot, self._codes.shape)

    def _accept_answer(self, slot: int, body: bytes) -> None:
        if slot != self._unanswered_slot:
            raise DamagedMessage("an answer to nothing")
        self._shapes[slot] = self._learnt(self._shapes[slot], body)
        self._unanswered_slot = None
        self._codes = replace(self._codes, shape=self._shapes[slot])


class DeReceiver(TemplateReceiver):
    """DE-PPG: a shape is eleven coefficients, which the receiver fits and sends back."""

    LEARNT_BYTES = shapes.DE_BYTES

    def _learn(self, mean_pulse: Shape) -> bytes:
        return shapes.fit_de(mean_pulse.values)

    def _learnt(self, mean_pulse: Shape, body: bytes) -> Shape:
        return Shape(shapes.de_pulse(body), mean_pulse.inverted)
