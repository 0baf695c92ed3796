"""The messages of `template` and `de`, and what their fields mean: docs/stream-format.md."""

import enum
from dataclasses import dataclass, replace

import numpy as np

from ppg_rig.codecs.generator import BUFFER_S, PULSE_HZ, Model
from ppg_rig.codecs.receiver import DamagedMessage
from ppg_rig.codecs.shapes import MEAN_PULSE_BYTES, Shape, template_pulse, unpack_mean_pulse
from ppg_rig.recording import Floats

# The sensor is never silent for longer.
BUFFERS_PER_MINUTE = 60 // BUFFER_S
HALF_BUFFER_SAMPLES = BUFFER_S * PULSE_HZ // 2
SLOTS = 8
STATE_REQUEST = 0xF8

_HEIGHT_CODES = 2**13
_LARGEST_SAMPLE = 127
_HAS_HEIGHT, _HAS_INTERVAL, _HAS_SYSTOLE = 1, 2, 4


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


# Of the sensor's messages: the bytes that follow the first.
BODY_BYTES: dict[int, int] = {
    **{kind: kind.bit_count() for kind in range(Kind.VARIABILITY)},
    Kind.VARIABILITY: 1,
    Kind.NO_PULSE: 0,
    Kind.STATE: 5,
    Kind.MEAN_PULSE: 1 + MEAN_PULSE_BYTES,
    Kind.SELECT: 1,
    Kind.SAMPLES: 2 + HALF_BUFFER_SAMPLES,
    Kind.END: 2,
}


@dataclass(frozen=True)
class Codes:
    """What the sensor has said so far. There is no height before the first STATE."""

    pulse: bool = True
    shape: Shape | None = None
    height: int | None = None
    interval: int = 0
    systole: int = 0
    variability: int = 0

    def model(self) -> Model | None:
        """None while a part of it is unknown."""
        if self.shape is None or self.height is None:
            return None
        spread, lf_hf = divmod(self.variability, 16)
        return Model(
            self.shape,
            height=_height(self.height),
            interval_s=0.2 * 2 ** (self.interval / 64),
            systole_s=0.04 * 2 ** (self.systole / 64),
            spread=2 ** (spread / 2) / 400,
            lf_hf=2 ** (lf_hf / 2 - 4) if lf_hf else 1,
        )


def read_update(kind: int, body: bytes, codes: Codes) -> Codes:
    """`codes` with the features that the update holds."""
    if codes.height is None:
        return replace(codes, pulse=True)
    fields, height = iter(body), codes.height
    if kind & _HAS_HEIGHT:
        # The nearest code with this low byte.
        height += (next(fields) - height + 128) % 256 - 128
    interval = next(fields) if kind & _HAS_INTERVAL else codes.interval
    systole = next(fields) if kind & _HAS_SYSTOLE else codes.systole
    if not 0 <= height < _HEIGHT_CODES:
        raise DamagedMessage("a height is out of range")
    return replace(codes, pulse=True, height=height, interval=interval, systole=systole)


def read_state(body: bytes) -> tuple[int, Codes]:
    """The slot of the shape, and all the rest."""
    slot, height = divmod(int.from_bytes(body[:2]), _HEIGHT_CODES)
    return slot, Codes(height=height, interval=body[2], systole=body[3], variability=body[4])


def read_mean_pulse(body: bytes) -> tuple[int, Shape]:
    """The slot, and the shape to store there."""
    inverted, slot = divmod(body[0], SLOTS)
    if inverted > 1:
        raise DamagedMessage("a mean pulse has unknown flags")
    return slot, Shape(template_pulse(unpack_mean_pulse(body[1:])), bool(inverted))


def read_samples(body: bytes) -> tuple[int, Floats]:
    """Which half of the buffer, and its samples in the input's units."""
    half, largest = divmod(int.from_bytes(body[:2]), _HEIGHT_CODES)
    if half > 1:
        raise DamagedMessage("raw samples have unknown flags")
    samples = np.frombuffer(body, np.int8, offset=2).astype(float)
    return half, samples * _height(largest) / _LARGEST_SAMPLE


def _height(code: int) -> float:
    return float(2 ** ((code - _HEIGHT_CODES // 2) / 32))
