"""Whole streams over a perfect link: a recording to its messages, and their bytes back again."""

import sys
from dataclasses import dataclass

import numpy as np

from ppg_rig.codecs.encoder import Encoder, Message, sensor_samples
from ppg_rig.codecs.header import read_header
from ppg_rig.codecs.receiver import DamagedMessage, Receiver
from ppg_rig.codecs.table import Codec, find_codec, open_receiver
from ppg_rig.errors import InputError
from ppg_rig.recording import Recording

RAW_BYTES_PER_SAMPLE = 2
# One byte can stand for a minute, so a few damaged kilobytes could ask for gigabytes.
DEFAULT_MAX_SAMPLES = 20_000_000


@dataclass(frozen=True)
class Expanded:
    """`damage` says why the recording stops early; None if the stream was whole."""

    recording: Recording
    damage: str | None


def raw_bytes(recording: Recording) -> int:
    """What a compression ratio is counted against. A lost sample would not be sent either."""
    return RAW_BYTES_PER_SAMPLE * int(np.isfinite(recording.ppg).sum())


def compress(recording: Recording, codec: str | Codec) -> list[Message]:
    """Every message of both directions in order, the header first. Joined, they are the file."""
    if isinstance(codec, str):
        codec = find_codec(codec)
    encoder = Encoder(codec, recording.rate_hz)
    receiver = open_receiver(read_header(encoder.header))
    messages = [Message(encoder.header, 0)]
    for message in encoder.run(sensor_samples(recording, codec)):
        messages.append(message)
        receiver.accept(message.data)
        for answer in receiver.answer():
            messages.append(Message(answer, message.after_samples, to_sensor=True))
            encoder.receive(answer)
    return messages


def join(messages: list[Message]) -> bytes:
    return b"".join(message.data for message in messages)


def expand(stream: bytes, max_samples: int = DEFAULT_MAX_SAMPLES) -> Expanded:
    """Rebuild a recording from the bytes alone, as far as they make sense."""
    receiver, damage = _receive(stream, max_samples)
    ppg = receiver.waveform(receiver.sample_count)
    if damage and np.isnan(ppg).all():
        raise InputError(f"nothing can be recovered: {damage}")
    return Expanded(Recording("expanded", receiver.header.rate_hz, ppg), damage)


def no_pulse_s(stream: bytes) -> float | None:
    """For how long the sensor found no pulse; None for a codec that looks for none."""
    receiver, _ = _receive(stream, sys.maxsize)
    return receiver.no_pulse_s


def _receive(stream: bytes, max_samples: int) -> tuple[Receiver, str | None]:
    """A receiver that has taken the messages up to any damage, and what that damage is."""
    header = read_header(stream)
    receiver = open_receiver(header)
    offset, view = header.size_bytes, memoryview(stream)
    while not receiver.ended:
        if offset == len(stream):
            return receiver, "the stream is cut short"
        try:
            offset += receiver.accept(view[offset:])
        except DamagedMessage as error:
            return receiver, f"{error} at byte {offset}"
        if receiver.sample_count > max_samples:
            raise InputError(
                f"the stream holds more than {max_samples:,} samples; "
                "if it is not damaged, raise the limit with --max-samples"
            )
    if offset < len(stream):
        return receiver, f"{len(stream) - offset} bytes follow the stream's end"
    return receiver, None
