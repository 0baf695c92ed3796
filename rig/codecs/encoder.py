"""Runs an encoder of the C core, as firmware would."""

import ctypes
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ppg_rig.codecs.table import RECEIVERS, Codec
from ppg_rig.errors import InputError
from ppg_rig.recording import Recording

MESSAGE_MAX_BYTES = 244


@dataclass(frozen=True)
class Message:
    """Sent once the sensor had taken `after_samples` samples."""

    data: bytes
    after_samples: int
    to_sensor: bool = False


def sensor_samples(recording: Recording, codec: Codec) -> NDArray[np.float32]:
    """A recording as this codec's encoder takes it."""
    if recording.times_s is not None:
        raise InputError(f"{codec.name} needs evenly spaced samples")
    return np.ascontiguousarray(RECEIVERS[codec.table.id].sensor_input(recording), np.float32)


class Encoder:
    """The sensor's side of one stream. `header` goes first, then all that `run` yields."""

    def __init__(self, codec: Codec, rate_hz: float) -> None:
        config = codec.config(rate_hz)
        self.state_bytes = int(codec.table.state_size(config))
        if not self.state_bytes:
            raise InputError(f"{codec.name} works from 8 Hz to 4096 Hz, not at {rate_hz:g} Hz")
        self._table = codec.table
        self._state = np.empty(-(-self.state_bytes // 8), np.uint64)
        self._address = self._state.ctypes.data
        self._message = ctypes.create_string_buffer(MESSAGE_MAX_BYTES)
        self._samples_taken = 0
        self._table.init(self._address, config)

        write_header = codec.library.ppg_codec_header
        write_header.restype = ctypes.c_size_t
        size = write_header(ctypes.byref(self._table), ctypes.byref(config), self._message)
        self.header = self._message.raw[:size]

    def run(self, samples: NDArray[np.float32]) -> Iterator[Message]:
        """A whole stream's messages, each as it falls due; `receive` may be called in between."""
        rest = np.ascontiguousarray(samples, np.float32)
        while len(rest):
            used = self._table.push(self._address, rest.ctypes.data, len(rest))
            self._samples_taken += used
            rest = rest[used:]
            yield from self._waiting()
        self._table.finish(self._address)
        yield from self._waiting()

    def receive(self, data: bytes) -> None:
        if self._table.receive:
            self._table.receive(self._address, data, len(data))

    def _waiting(self) -> Iterator[Message]:
        while size := self._table.take(self._address, self._message):
            yield Message(self._message.raw[:size], self._samples_taken)
