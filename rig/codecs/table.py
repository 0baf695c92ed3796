"""The codecs by name. A new one is a line in ppg_codec.c and a line in RECEIVERS."""

import ctypes
import itertools
from dataclasses import dataclass

from ppg_rig.codecs.header import LEVELS, Header
from ppg_rig.codecs.lossless import LosslessReceiver
from ppg_rig.codecs.model import DeReceiver, TemplateReceiver
from ppg_rig.codecs.receiver import Receiver
from ppg_rig.core.binding import core_library
from ppg_rig.errors import InputError

DEFAULT_LEVEL = "moderate"

# By the id in the header.
RECEIVERS: dict[int, type[Receiver]] = {
    0: TemplateReceiver,
    1: DeReceiver,
    2: LosslessReceiver,
}


class CodecConfig(ctypes.Structure):
    """Mirrors ppg_codec_config, as _Codec does ppg_codec."""

    _fields_ = (
        ("rate_hz", ctypes.c_float),
        ("level", ctypes.c_uint32),
        ("whole_buffer", ctypes.c_uint32),
    )


_STATE = _BYTES = ctypes.c_void_p
_SIZE = ctypes.c_size_t


class _Codec(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("id", ctypes.c_uint8),
        ("model_based", ctypes.c_bool),
        ("state_size", ctypes.CFUNCTYPE(_SIZE, ctypes.POINTER(CodecConfig))),
        ("init", ctypes.CFUNCTYPE(None, _STATE, ctypes.POINTER(CodecConfig))),
        ("push", ctypes.CFUNCTYPE(_SIZE, _STATE, ctypes.c_void_p, _SIZE)),
        ("take", ctypes.CFUNCTYPE(_SIZE, _STATE, _BYTES)),
        ("receive", ctypes.CFUNCTYPE(None, _STATE, _BYTES, _SIZE)),
        ("finish", ctypes.CFUNCTYPE(None, _STATE)),
    )


@dataclass(frozen=True)
class Codec:
    """One codec at one level, named `codec` or `codec:level`."""

    name: str
    level: str
    library: ctypes.CDLL
    table: _Codec
    whole_buffer: bool = False

    @property
    def family(self) -> str:
        """The name without a level."""
        return self.name.partition(":")[0]

    @property
    def model_based(self) -> bool:
        return bool(self.table.model_based)

    def config(self, rate_hz: float) -> CodecConfig:
        return CodecConfig(rate_hz, LEVELS.index(self.level), self.whole_buffer)


def codecs() -> dict[str, Codec]:
    library = core_library()
    library.ppg_codec_at.argtypes = [_SIZE]
    library.ppg_codec_at.restype = ctypes.POINTER(_Codec)
    found = {}
    for index in itertools.count():
        if not (entry := library.ppg_codec_at(index)):
            break
        table = entry.contents
        name = table.name.decode()
        found[name] = Codec(name, DEFAULT_LEVEL, library, table)
        if table.model_based:
            for level in LEVELS:
                found[f"{name}:{level}"] = Codec(f"{name}:{level}", level, library, table)
    return found


def find_codec(name: str) -> Codec:
    known = codecs()
    if name not in known:
        raise InputError(f"no codec {name!r}; choose from {', '.join(known)}")
    return known[name]


def open_receiver(header: Header) -> Receiver:
    if header.codec_id not in RECEIVERS:
        raise InputError(
            f"the stream uses codec number {header.codec_id}, which this ppg-rig does not know: "
            "it is damaged, or from a newer ppg-rig"
        )
    return RECEIVERS[header.codec_id](header)
