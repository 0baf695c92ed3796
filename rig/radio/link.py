"""ctypes mirror of firmware_c/core/ppg_link.h, and what its packets add to a stream."""

import ctypes
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ppg_rig.codecs.encoder import MESSAGE_MAX_BYTES
from ppg_rig.core.binding import core_library
from ppg_rig.errors import InputError

FRAMING_BYTES = 7
# The radio's own preamble and address, as long as Bluetooth LE's.
PREAMBLE_BYTES = 5


@dataclass(frozen=True)
class Sending:
    """A way of sending; the default is plain.

    With more than one attempt each packet is acknowledged, and repeated until it is. Above the
    expected bit error rate `high_power_above`, packets leave `high_power_db` stronger.
    """

    attempts: int = 1
    high_power_above: float = 1.0
    high_power_db: float = 4.0
    payload_bytes: int = 20

    def __post_init__(self) -> None:
        for name, lowest, highest in (
            ("attempts", 1, 1000),
            ("high_power_above", 0, 1),
            ("high_power_db", 0, 40),
            ("payload_bytes", 1, MESSAGE_MAX_BYTES),
        ):
            if not lowest <= getattr(self, name) <= highest:
                raise InputError(f"{name} must be {lowest} to {highest}, not {getattr(self, name)}")


PLAIN = Sending()
RETRANSMISSION = Sending(attempts=16)
DYNAMIC_POWER = Sending(high_power_above=1e-5)


@dataclass(frozen=True)
class OnAir:
    packets: int
    bytes: int


def on_air(message_bytes: Iterable[int], payload_bytes: int = MESSAGE_MAX_BYTES) -> OnAir:
    """What messages of these sizes come to with preamble, framing and checksums, each sent once
    and unacknowledged. No two share a packet; one longer than `payload_bytes` takes several."""
    sizes = list(message_bytes)
    packets = sum(math.ceil(size / payload_bytes) for size in sizes)
    return OnAir(packets, sum(sizes) + packets * (PREAMBLE_BYTES + FRAMING_BYTES))


@dataclass(frozen=True)
class News:
    """What came of an intact packet. `reply` and `message` are empty if there is none."""

    reply: bytes
    message: bytes
    follows_loss: bool


class _Config(ctypes.Structure):
    _fields_ = (
        ("payload_bytes", ctypes.c_uint32),
        ("attempts", ctypes.c_uint32),
        ("high_power_above", ctypes.c_float),
    )


class _News(ctypes.Structure):
    _fields_ = (
        ("reply_size", ctypes.c_uint32),
        ("message_size", ctypes.c_uint32),
        ("follows_loss", ctypes.c_bool),
        ("reply", ctypes.c_uint8 * FRAMING_BYTES),
        ("message", ctypes.c_uint8 * MESSAGE_MAX_BYTES),
    )


class LinkEnd:
    """The sensor's end, or the receiver's: they are alike."""

    def __init__(self, sending: Sending) -> None:
        core = self._core = core_library()
        core.ppg_link_size.restype = core.ppg_link_next_packet.restype = ctypes.c_size_t
        core.ppg_link_send.restype = core.ppg_link_hear.restype = ctypes.c_bool
        core.ppg_link_wants_high_power.restype = ctypes.c_bool
        core.ppg_link_init.restype = None
        config = _Config(sending.payload_bytes, sending.attempts, sending.high_power_above)
        self._state = (ctypes.c_uint64 * -(-core.ppg_link_size(ctypes.byref(config)) // 8))()
        core.ppg_link_init(self._state, ctypes.byref(config))

    def packets(self, message: bytes) -> Iterator[tuple[bytes, float]]:
        """Each packet to transmit, and the seconds to wait first. Acknowledgements go to `hear`
        in between."""
        if not self._core.ppg_link_send(self._state, message, ctypes.c_size_t(len(message))):
            raise InputError(f"the link takes one message at a time, of 1 to {MESSAGE_MAX_BYTES} B")
        packet = ctypes.create_string_buffer(FRAMING_BYTES + MESSAGE_MAX_BYTES)
        while size := self._core.ppg_link_next_packet(self._state, packet):
            yield packet.raw[:size], self._core.ppg_link_wait_ms(self._state) / 1000

    def wants_high_power(self, expected_bit_error_rate: float) -> bool:
        rate = ctypes.c_float(expected_bit_error_rate)
        return bool(self._core.ppg_link_wants_high_power(self._state, rate))

    def hear(self, packet: bytes) -> News | None:
        """None if the packet is damaged."""
        news, size = _News(), ctypes.c_size_t(len(packet))
        if not self._core.ppg_link_hear(self._state, packet, size, ctypes.byref(news)):
            return None
        reply, message = news.reply[: news.reply_size], news.message[: news.message_size]
        return News(bytes(reply), bytes(message), news.follows_loss)
