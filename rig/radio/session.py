"""A sensor and a receiver, running a codec live over a radio channel."""

from dataclasses import dataclass

from ppg_rig.codecs.encoder import Encoder, sensor_samples
from ppg_rig.codecs.header import read_header
from ppg_rig.codecs.receiver import DamagedMessage, Receiver
from ppg_rig.codecs.table import Codec, find_codec, open_receiver
from ppg_rig.radio.air import Air, Traffic
from ppg_rig.radio.channels import Channel
from ppg_rig.radio.link import PLAIN, LinkEnd, News, Sending, on_air
from ppg_rig.recording import Recording


@dataclass(frozen=True)
class Session:
    traffic: Traffic
    receiver: Receiver
    original: Recording

    def rebuilt(self) -> Recording:
        """What the receiver draws, with NaN where it knows nothing."""
        ppg = self.receiver.waveform(len(self.original.ppg))
        return Recording(self.original.name, self.original.rate_hz, ppg)


def send_over(
    recording: Recording,
    codec: str | Codec,
    channel: Channel,
    sending: Sending = PLAIN,
    seed: int = 0,
) -> Session:
    """The stream's header is taken to cross once, safely, when the two are paired."""
    if isinstance(codec, str):
        codec = find_codec(codec)
    encoder = Encoder(codec, recording.rate_hz)
    receiver = open_receiver(read_header(encoder.header))
    sensor_end, receiver_end = LinkEnd(sending), LinkEnd(sending)
    air = Air(channel, sending, seed)
    pairing = on_air([len(encoder.header)], sending.payload_bytes)
    air.traffic = Traffic(
        packets=pairing.packets, message_bytes=len(encoder.header), air_bytes=pairing.bytes
    )

    for message in encoder.run(sensor_samples(recording, codec)):
        air.now_s = max(air.now_s, message.after_samples / recording.rate_hz)
        if not (news := air.carry(message.data, sensor_end, receiver_end)):
            continue
        _accept(receiver, news, air.now_s)
        for answer in receiver.answer():
            if heard := air.carry(answer, receiver_end, sensor_end):
                encoder.receive(heard.message)
    return Session(air.traffic, receiver, recording)


def _accept(receiver: Receiver, news: News, arrived_s: float) -> None:
    if news.follows_loss:
        receiver.note_loss()
    try:
        receiver.accept(news.message, arrived_s)
    except DamagedMessage:
        # Intact, but it leans on something that never came.
        receiver.note_loss()
