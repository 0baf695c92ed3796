"""The project's own serial-to-SPI bridge as a link to the chip."""

import struct
from collections.abc import Callable

import numpy as np

from ppg_rig.drivers.bridge_wire import PROTOCOL_VERSION, BridgeWire, Command
from ppg_rig.drivers.chip_link import SLOT_RATE_HZ, Drain, TriggerPattern
from ppg_rig.drivers.host import Host
from ppg_rig.drivers.max8614x_setting import SPI_READ, SPI_WRITE, ChipPlan

_HELLO_REPLY = struct.Struct("<IB")  # buffer size, features
_START_REQUEST = struct.Struct("<IIH")  # interval, seed, triggers in a block
_READ_REQUEST = struct.Struct("<IH")  # position, most bytes
_READ_REPLY = struct.Struct("<III")  # time, bytes held, words dropped
_RECORD = struct.Struct("<IIBBB")  # time, words dropped, status, chip's overflow, words
_FEATURE_TRIGGER = 1
_WORDS_PER_DRAIN = 48  # of the FIFO's 128
_LONGEST_DRAIN_INTERVAL_S = 0.5
_LONGEST_POLL_INTERVAL_S = 2.0
_POLLS_PER_FULL_BUFFER = 8
_SHORTEST_SPAN_FOR_A_RATE_S = 0.25


class Bridge:
    def __init__(self, port: str, baud: int, host: Host) -> None:
        self._wire = BridgeWire(port, baud, host)
        try:
            hello = self._wire.request(Command.HELLO)
            # An earlier host may have left it draining, and triggering the chip.
            self._wire.request(Command.STOP)
        except BaseException:
            self._wire.close()
            raise
        self._buffer_bytes, features = _HELLO_REPLY.unpack_from(hello)
        board = hello[_HELLO_REPLY.size :].decode("ascii", "replace")
        self.identity = f"ppg-rig bridge, protocol {PROTOCOL_VERSION}, on {board}"
        self.can_trigger = bool(features & _FEATURE_TRIGGER)
        self._forget()

    @property
    def repeats(self) -> int:
        return self._wire.repeats

    def read_register(self, address: int) -> int:
        return self._wire.request(Command.TRANSFER, bytes([address, SPI_READ, 0]))[2]

    def write_register(self, address: int, value: int) -> None:
        self._wire.request(Command.TRANSFER, bytes([address, SPI_WRITE, value]))

    def prepare(self, plan: ChipPlan) -> None:
        """The bridge passes on whatever the chip can do."""

    def start_draining(self, words_per_s: float, pattern: TriggerPattern | None) -> float:
        self._forget()
        if pattern:
            interval_s, seed, per_block = 1 / SLOT_RATE_HZ, pattern.seed, pattern.per_block
        else:
            interval_s = min(_WORDS_PER_DRAIN / words_per_s, _LONGEST_DRAIN_INTERVAL_S)
            seed, per_block = 1, 0
        plan = _START_REQUEST.pack(round(interval_s * 1e6), seed, per_block)
        self._wire.request(Command.START, plan)
        self.poll()
        bytes_per_s = 3 * words_per_s + 2 * _RECORD.size / interval_s
        fill_s: float = self._buffer_bytes / bytes_per_s
        return min(fill_s / _POLLS_PER_FULL_BUFFER, _LONGEST_POLL_INTERVAL_S)

    def poll(self) -> None:
        wanted = None
        while wanted is None or len(self._records) < wanted:
            asked = _READ_REQUEST.pack(len(self._records) % 2**32, self._wire.most_reply_bytes)
            reply = self._wire.request(Command.READ, asked)
            now_us, held, self._dropped_words = _READ_REPLY.unpack_from(reply)
            self._clock_pairs.append((now_us, self._wire.last_sent_s))
            # Only what was there at first: on a slow line the buffer may never run dry.
            wanted = len(self._records) + held if wanted is None else wanted
            self._records += reply[_READ_REPLY.size :]

    def stop_draining(self) -> bool:
        self._wire.request(Command.STOP)
        self.poll()
        self._stopped = True
        return False

    def drains(self) -> list[Drain]:
        to_host_s = _clock_map(self._clock_pairs)
        previous_us, elapsed_us, dropped_before = self._clock_pairs[0][0], 0, 0
        drains, at = [], 0
        while at + _RECORD.size <= len(self._records):
            time_us, dropped, status, overflow, count = _RECORD.unpack_from(self._records, at)
            first, at = at + _RECORD.size, at + _RECORD.size + 3 * count
            if at > len(self._records):
                break
            # The count wraps, and the first record may be older than the first request.
            elapsed_us += (time_us - previous_us + 2**31) % 2**32 - 2**31
            words = bytes(self._records[first:at])
            lost = dropped - dropped_before
            drains.append(Drain(to_host_s(elapsed_us / 1e6), words, status, overflow, lost))
            previous_us, dropped_before = time_us, dropped
        if self._stopped and self._dropped_words > dropped_before:
            lost = self._dropped_words - dropped_before
            drains.append(Drain(self._clock_pairs[-1][1], b"", link_lost_words=lost))
        return drains

    def close(self) -> None:
        self._wire.close()

    def _forget(self) -> None:
        self._records = bytearray()
        # For each READ: the bridge's count of microseconds, and when the host had sent it.
        self._clock_pairs: list[tuple[int, float]] = []
        self._dropped_words = 0
        self._stopped = False


def _clock_map(pairs: list[tuple[int, float]]) -> Callable[[float], float]:
    """From bridge seconds since the first pair to the host's clock.

    A board's resonator may be 0.5 % out. Delays only ever make the bridge's stamp late, so the
    line is laid through the promptest request near each end.
    """
    counts_us, host_s = np.array(pairs).T
    bridge_s = np.concatenate([[0.0], np.cumsum(np.diff(counts_us) % 2**32)]) / 1e6
    slope, first = 1.0, 0
    third = max(len(pairs) // 3, 1)
    for _ in range(3):  # which request was promptest depends on the slope
        delay_s = slope * bridge_s - host_s
        first = int(delay_s[:third].argmin())
        last = len(pairs) - third + int(delay_s[-third:].argmin())
        if bridge_s[last] - bridge_s[first] > _SHORTEST_SPAN_FOR_A_RATE_S:
            slope = float((host_s[last] - host_s[first]) / (bridge_s[last] - bridge_s[first]))
    origin_s = float(host_s[first] - slope * bridge_s[first])
    return lambda seconds: origin_s + slope * seconds
