"""Carries messages between the two ends of a link, bit by bit through a channel."""

from dataclasses import dataclass

import numpy as np

from ppg_rig.radio.channels import Channel
from ppg_rig.radio.link import FRAMING_BYTES, PREAMBLE_BYTES, LinkEnd, News, Sending

BIT_S = 1e-6
TURNAROUND_S = 150e-6


@dataclass
class Traffic:
    """Both directions together, with repeats. A byte at high power counts for as many as its
    power is higher, so the counts of bytes stand for transmitted energy."""

    packets: int = 0
    damaged_packets: int = 0
    lost_messages: int = 0
    message_bytes: float = 0
    air_bytes: float = 0  # with preambles, framing, checksums and acknowledgements


class Air:
    """One channel, alike in both directions, and a clock that transmitting moves on."""

    def __init__(self, channel: Channel, sending: Sending, seed: int) -> None:
        course_rng, self._rng = np.random.default_rng(seed).spawn(2)
        self._course = channel.draw(course_rng)
        self._high_power_db = sending.high_power_db
        self.now_s = 0.0
        self.traffic = Traffic()

    def carry(self, message: bytes, source: LinkEnd, sink: LinkEnd) -> News | None:
        """What the sink makes of the message; None if it is lost."""
        arrived = None
        for packet, wait_s in source.packets(message):
            self.now_s += wait_s
            news = self._transmit(packet, source, sink)
            if news and news.reply:
                self._transmit(news.reply, sink, source)
            if news and news.message:
                arrived = news
        self.traffic.lost_messages += arrived is None
        return arrived

    def _transmit(self, packet: bytes, source: LinkEnd, sink: LinkEnd) -> News | None:
        times_s = self.now_s + BIT_S * np.arange(8 * (PREAMBLE_BYTES + len(packet)))
        self.now_s = float(times_s[-1]) + BIT_S + TURNAROUND_S
        # As in the paper, the sender knows the link's quality as the packet starts.
        expected_bit_error_rate = float(self._course(times_s[:1], 0)[0])
        extra_db = self._high_power_db if source.wants_high_power(expected_bit_error_rate) else 0

        is_flipped = self._rng.random(len(times_s)) < self._course(times_s, extra_db)
        flips = np.packbits(is_flipped, bitorder="little")
        heard = np.frombuffer(packet, np.uint8) ^ flips[PREAMBLE_BYTES:]
        news = None if flips[:PREAMBLE_BYTES].any() else sink.hear(heard.tobytes())

        power = 10 ** (extra_db / 10)
        self.traffic.packets += 1
        self.traffic.damaged_packets += news is None
        self.traffic.message_bytes += power * (len(packet) - FRAMING_BYTES)
        self.traffic.air_bytes += power * (len(packet) + PREAMBLE_BYTES)
        return news
