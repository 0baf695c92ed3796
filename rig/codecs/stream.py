"""Whole streams over a perfect link: a recording to its messages, and their bytes back again."""

from dataclasses import dataclass

from ppg_rig.codecs.encoder import Encoder, Message, sensor_samples
from ppg_rig.codecs.header import read_header
from ppg_rig.codecs.receiver import DamagedMessage
from ppg_rig.codecs.table import Codec, find_codec, open_receiver
from ppg_rig.errors import InputError
from ppg_rig.recording import Recording

# What compression ratios are counted against.
RAW_BYTES_PER_SAMPLE = 2
# One byte can stand for a minute, so a few damaged kilobytes could ask for gigabytes.
DEFAULT_MAX_SAMPLES = 20_000_000


@dataclass(frozen=True)
class Expanded:
    """`damage` says why the recording stops early; None if the stream was whole."""

    recording: Recording
    damage: str | None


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
    header = read_header(stream)
    receiver = open_receiver(header)
    offset, damage, view = header.size_bytes, None, memoryview(stream)
    while offset < len(stream) and not receiver.ended:
        try:
            offset += receiver.accept(view[offset:])
        except DamagedMessage as error:
            damage = f"{error} at byte {offset}"
            break
        if receiver.sample_count > max_samples:
            raise InputError(
                f"the stream holds more than {max_samples} samples; "
                "if it is not damaged, raise the limit with --max-samples"
            )
    if not damage and not receiver.ended:
        damage = "the stream is cut short"
    elif not damage and offset < len(stream):
        damage = f"{len(stream) - offset} bytes follow the stream's end"
    if damage and not receiver.sample_count:
        raise InputError(f"nothing can be recovered: {damage}")
    ppg = receiver.waveform(receiver.sample_count)
    return Expanded(Recording("expanded", header.rate_hz, ppg), damage)
