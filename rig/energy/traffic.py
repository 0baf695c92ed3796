"""What the radio has to send, and what that comes to on air."""

import math
from dataclasses import dataclass

from ppg_rig.codecs.trial import Trial
from ppg_rig.core.binding import Input
from ppg_rig.core.estimates import Estimates
from ppg_rig.radio.link import on_air

_ESTIMATE_BYTES = 2  # a rate, a quality figure or a beat's time
_WORD_BYTES = 3  # a sample as the chip's FIFO gives it
_ACCELERATION_BYTES = 6


@dataclass(frozen=True)
class Flow:
    """Messages in one direction, or packets on air."""

    bytes_per_s: float = 0.0
    count_per_s: float = 0.0


@dataclass(frozen=True)
class Traffic:
    uplink: Flow
    downlink: Flow = Flow()

    def on_air(self, interval_s: float, payload_bytes: int) -> Flow:
        """The sensor's messages wait for the next sending and share its packets. The receiver's
        answers go at once."""
        up = _packed(self.uplink, min(self.uplink.count_per_s, 1 / interval_s), payload_bytes)
        down = _packed(self.downlink, self.downlink.count_per_s, payload_bytes)
        return Flow(up.bytes_per_s + down.bytes_per_s, up.count_per_s + down.count_per_s)


def estimates_traffic(estimates: Estimates, step_s: float, duration_s: float) -> Traffic:
    """A message each step, with the window's values and the beats since the last one."""
    beats = 0 if estimates.beats_s is None else len(estimates.beats_s)
    values_per_s = len(estimates.values) / step_s + beats / duration_s
    return Traffic(Flow(_ESTIMATE_BYTES * values_per_s, 1 / step_s))


def raw_traffic(inputs: Input, rate_hz: float) -> Traffic:
    """Every sample of the channels that the receiver's method reads."""
    size = 2 * _WORD_BYTES if Input.PPG2 in inputs else _WORD_BYTES
    if Input.ACC in inputs:
        size += _ACCELERATION_BYTES
    return Traffic(Flow(size * rate_hz, rate_hz))


def codec_traffic(trial: Trial) -> Traffic:
    duration_s = trial.rebuilt.duration_s

    def flow(sizes: list[int]) -> Flow:
        return Flow(sum(sizes) / duration_s, len(sizes) / duration_s)

    return Traffic(flow(trial.uplink_bytes), flow(trial.downlink_bytes))


def _packed(messages: Flow, sendings_per_s: float, payload_bytes: int) -> Flow:
    """The packets on air, if each sending carries an equal share of the bytes."""
    if not messages.bytes_per_s:
        return Flow()
    # Rounded first, or a float's last digit could add a byte, and with it a packet.
    size = math.ceil(round(messages.bytes_per_s / sendings_per_s, 6))
    sending = on_air([size], payload_bytes)
    framing_per_s = (sending.bytes - size) * sendings_per_s
    return Flow(messages.bytes_per_s + framing_per_s, sending.packets * sendings_per_s)
