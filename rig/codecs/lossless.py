"""The receiver of `lossless`, round the decoder in firmware_c/core/ppg_lossless.c."""

import ctypes

import numpy as np
from numpy.typing import NDArray

from ppg_rig.codecs.header import Header
from ppg_rig.codecs.receiver import DamagedMessage, Receiver
from ppg_rig.core.binding import core_library
from ppg_rig.errors import InputError
from ppg_rig.recording import Floats, Recording

MAX_COUNT = 2**24
_RESTART = b"\x01"
_LARGEST_SIZE_FIELD = 255


class _Head(ctypes.Structure):
    _fields_ = (
        ("size", ctypes.c_uint32),
        ("samples", ctypes.c_uint32),
        ("position", ctypes.c_uint32),
        ("is_fresh", ctypes.c_bool),
        ("is_last", ctypes.c_bool),
    )


class LosslessReceiver(Receiver):
    """After a loss it asks for a fresh start, and leaves a gap until one comes."""

    def __init__(self, header: Header) -> None:
        super().__init__(header)
        library = core_library()
        library.ppg_lossless_decoder_size.restype = ctypes.c_size_t
        self._state = (ctypes.c_uint64 * -(-library.ppg_lossless_decoder_size() // 8))()
        library.ppg_lossless_decoder_init(self._state, ctypes.c_float(header.rate_hz))
        self._read_head, self._decode = library.ppg_lossless_read_head, library.ppg_lossless_decode
        self._read_head.argtypes = [ctypes.c_char_p, ctypes.c_size_t, ctypes.POINTER(_Head)]
        self._decode.argtypes = [ctypes.c_void_p, ctypes.c_char_p, ctypes.c_size_t, ctypes.c_void_p]
        self._read_head.restype = self._decode.restype = ctypes.c_bool
        self._pieces: list[tuple[int, NDArray[np.float32]]] = []
        self._sample_count = 0
        self._in_step = True

    @staticmethod
    def sensor_input(recording: Recording) -> Floats:
        ppg = recording.ppg
        unfit = ~np.isnan(ppg) & ((ppg != np.round(ppg)) | (np.abs(ppg) > MAX_COUNT))
        if unfit.any():
            first = int(unfit.argmax())
            raise InputError(
                f"lossless takes whole counts from -{MAX_COUNT} to {MAX_COUNT}, but the sample at "
                f"{first / recording.rate_hz:g} s is {float(ppg[first])!r}. Give it the "
                "converter's raw counts; if uneven times had them interpolated, add --rate to keep "
                "them as they are"
            )
        return ppg

    def accept(self, data: bytes | memoryview, arrived_s: float | None = None) -> int:
        message, head = bytes(data[:_LARGEST_SIZE_FIELD]), _Head()
        if not self._read_head(message, len(message), head):
            raise DamagedMessage("a message is cut short or has an impossible size")
        if self._in_step or head.is_fresh:
            self._decode_samples(message, head)
        self.ended = head.is_last
        return int(head.size)

    def _decode_samples(self, message: bytes, head: _Head) -> None:
        skipped = (head.position - self._sample_count) % 2**32 if head.is_fresh else 0
        if skipped and self._in_step:
            raise DamagedMessage("a message is out of order")
        samples = np.empty(head.samples, np.float32)
        if not self._decode(self._state, message, len(message), samples.ctypes.data):
            raise DamagedMessage("a message fails its check")
        self._pieces.append((self._sample_count + skipped, samples))
        self._sample_count += skipped + len(samples)
        self._in_step = True

    def note_loss(self) -> None:
        self._in_step = False

    def answer(self) -> list[bytes]:
        return [] if self._in_step or self.ended else [_RESTART]

    @property
    def sample_count(self) -> int:
        return self._sample_count

    def waveform(self, sample_count: int) -> Floats:
        ppg = np.full(sample_count, np.nan)
        for start, samples in self._pieces:
            place = ppg[start : start + len(samples)]
            place[:] = samples[: len(place)]
        return ppg
