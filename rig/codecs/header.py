"""Reads the message that opens every stream."""

import struct
from dataclasses import dataclass

from ppg_rig.errors import InputError

FORMAT_VERSION = 1
LEVELS = ("tight", "moderate", "loose")
LOWEST_RATE_HZ = 7.5
HIGHEST_RATE_HZ = 4400.0
LONGEST_HEADER_BYTES = 7

_SHORTEST_BYTES = 3
_MAGIC = 0xF5
_RATE_FOLLOWS = 63
_COMMON_RATES_HZ = (
    *(8, 10, 16, 20, 25, 32, 50, 64, 84, 100, 125, 128),
    *(200, 250, 256, 300, 400, 500, 512, 1000, 1024, 2048, 4096),
)


@dataclass(frozen=True)
class Header:
    codec_id: int
    rate_hz: float
    size_bytes: int


def read_header(stream: bytes) -> Header:
    if not stream:
        raise InputError("the file is empty")
    if stream[0] != _MAGIC:
        raise InputError("not a stream written by ppg-rig compress")
    if len(stream) > 1 and stream[1] >> 4 > FORMAT_VERSION:
        raise InputError(
            f"the stream has format version {stream[1] >> 4} and this ppg-rig reads up to "
            f"{FORMAT_VERSION}: upgrade ppg-rig, unless the file is damaged or of another kind"
        )
    rate_follows = len(stream) >= _SHORTEST_BYTES and stream[2] % 64 == _RATE_FOLLOWS
    size = LONGEST_HEADER_BYTES if rate_follows else _SHORTEST_BYTES
    if len(stream) < size:
        raise InputError("the stream is cut short inside its header")

    version, codec_id = divmod(stream[1], 16)
    level, rate_code = divmod(stream[2], 64)
    if rate_follows:
        (rate_hz,) = struct.unpack_from(">f", stream, _SHORTEST_BYTES)
    else:
        rate_hz = _COMMON_RATES_HZ[rate_code] if rate_code < len(_COMMON_RATES_HZ) else 0
    if not version or level >= len(LEVELS) or not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        raise InputError("the stream's header is damaged")
    return Header(codec_id, float(rate_hz), size)
