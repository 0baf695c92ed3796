"""A MAXREFDES101 or 103 as a link. Its sensor hub sits in between; docs/links.md has the limits."""

import itertools
import re

from ppg_rig.drivers import max8614x_setting as chip
from ppg_rig.drivers.chip_link import Drain, TriggerPattern
from ppg_rig.drivers.errors import BenchError, LinkLost, UnsupportedSetting
from ppg_rig.drivers.host import Host
from ppg_rig.drivers.max8614x_setting import ChipPlan
from ppg_rig.drivers.maxrefdes_wire import HubWire, PacketFormat

_STREAMS = (0, 4, 9)
_COUNTER = "smpleCnt"
# The stream has no tags. These are taken to be the first exposure's two channels.
_FIELDS_BY_TAG = {1: "grnCnt", 7: "grn2Cnt"}
# Not every firmware knows each of these; reading back shows whether the hub holds still.
_HOLD_STILL = ("set_cfg ppg agc 0", "set_cfg whrmaecscd aecenable 0")
# What the hub's exposure control adjusts.
_WATCHED = (chip.LED1_DRIVE, chip.PPG_CONFIG_1, chip.PPG_CONFIG_2, chip.LED_RANGE_1)
# The FIFO's interrupts, by which the hub may learn of new samples.
_HUBS_OWN_BITS = {chip.INTERRUPT_ENABLE_1: 0xC0, chip.FIFO_CONFIG_2: 0x0C}
# The hub hands samples on in batches, so some are late and some are left from before.
_BATCH, _MOST_HELD_BACK = 5, 8
_LOWEST_RATE_HZ = 4
_POLL_INTERVAL_S = 0.2
# Half of the smallest buffer that systems give a serial port.
_BYTES_PER_POLL = 2048
_GOLDEN_SHARE = 0.618


class Maxrefdes:
    """The hub sets the chip up in its own way when its stream starts, so the stream starts
    before our registers are written, and runs until the next reset."""

    can_trigger = False
    _counter: int
    _stale_packets: int
    _meddled: bool

    def __init__(self, port: str, baud: int, host: Host) -> None:
        self._wire, self._clock = HubWire(port, baud, host), host.clock
        self._hub_bits: dict[int, int] = {}
        self._tags: list[int] = []
        self._written: dict[int, int] = {}
        self._watched = itertools.cycle(_WATCHED)
        self._rate_hz = 0.0
        self._forget()
        try:
            for command in ("stop", "silent_mode 1", "pause 0", "set_cfg report 1"):
                self._wire.ask(command)
            about = self._require("get_device_info")
            self._require("set_cfg stream bin")
            self._stream, self._format = self._find_stream()
        except BaseException:
            self._wire.close()
            raise
        self._wire.format = self._format
        versions = (
            f"{key} {about[key]}" for key in ("firmware_ver", "hub_firm_ver") if key in about
        )
        self.identity = ", ".join([f"MAXREFDES on {about.get('platform', 'unknown')}", *versions])

    @property
    def repeats(self) -> int:
        return self._wire.repeats

    def read_register(self, address: int) -> int:
        command = f"get_reg ppg {address:02x}"
        value = self._require(command).get("reg_val", "")
        if not re.fullmatch("[0-9a-fA-F]{2}", value):
            raise LinkLost(f"the MAXREFDES answered {command!r} with {value[:20]!r}")
        return int(value, 16) & ~self._hub_bits.get(address, 0)

    def write_register(self, address: int, value: int) -> None:
        if address == chip.SYSTEM_CONTROL and value & chip.RESET:
            self._wire.ask("stop")
            self._hub_bits = {}
        self._written[address] = value
        value |= self._hub_bits.get(address, 0)
        # If this was garbled it may have set some other register, so all must begin again.
        self._require(f"set_reg ppg {address:02x} {value:02x}", repeatable=False)

    def prepare(self, plan: ChipPlan) -> None:
        self._refuse_beyond_limits(plan)
        self._tags, self._rate_hz = plan.tags, plan.output_rate_hz
        for command in _HOLD_STILL:
            self._wire.ask(command)
        if error := self._wire.ask(f"read ppg {self._stream}").error:
            raise BenchError(
                f"the MAXREFDES at {self._wire.port} would not start its stream (err={error}). "
                "Some firmware wants the maker's authentication first, which is not supported"
            )
        for command in _HOLD_STILL:
            self._wire.ask(command)
        self._hub_bits = {a: self.read_register(a) & bits for a, bits in _HUBS_OWN_BITS.items()}

    def start_draining(self, words_per_s: float, pattern: TriggerPattern | None) -> float:
        self._forget()
        batch_s = _BATCH / self._rate_hz
        longest_s = min(_POLL_INTERVAL_S, _BYTES_PER_POLL / self._format.size / self._rate_hz)
        # Polls in step with the batches would bias the rate that is fitted to their times.
        return (longest_s // batch_s + _GOLDEN_SHARE) * batch_s

    def poll(self) -> None:
        """The reply comes behind every packet sent so far, which dates them."""
        address, asked_s = next(self._watched), self._clock.now_s()
        self._meddled |= self.read_register(address) != self._written[address]
        packets, self._wire.packets = self._wire.packets, []
        counter_span = 1 << self._format.places[_COUNTER][1]
        words, lost = bytearray(), 0
        for packet in packets:
            previous, self._counter = self._counter, self._format.value(packet, _COUNTER)
            if self._stale_packets:
                self._stale_packets -= 1
                continue
            if missing := (self._counter - previous - 1) % counter_span:
                self._drains.append(Drain(asked_s, bytes(words), link_lost_words=lost))
                words, lost = bytearray(), missing * len(self._tags)
            for tag in self._tags:
                counts = min(
                    self._format.value(packet, _FIELDS_BY_TAG[tag]), chip.FULL_SCALE_COUNTS
                )
                words += (tag << chip.COUNT_BITS | counts).to_bytes(3, "big")
        self._drains.append(Drain(asked_s, bytes(words), link_lost_words=lost))

    def stop_draining(self) -> bool:
        for _ in range(_MOST_HELD_BACK // 2):
            self._clock.sleep(2 / self._rate_hz)
            self.poll()
        # Only now, since reading the flags takes them from the hub.
        self._drains.append(Drain(self._clock.now_s(), b"", self.read_register(chip.STATUS_1)))
        return self._meddled

    def drains(self) -> list[Drain]:
        return self._drains.copy()

    def close(self) -> None:
        self._wire.close()

    def _forget(self) -> None:
        self._wire.packets.clear()
        self._drains: list[Drain] = []
        self._counter = 0
        self._stale_packets = _MOST_HELD_BACK
        self._meddled = False

    def _require(self, command: str, *, repeatable: bool = True) -> dict[str, str]:
        reply = self._wire.ask(command, repeatable=repeatable)
        if reply.error:
            raise LinkLost(
                f"the MAXREFDES at {self._wire.port} refused {command!r} with err={reply.error}"
            )
        return reply.fields

    def _find_stream(self) -> tuple[int, PacketFormat]:
        for stream in _STREAMS:
            fields = self._wire.ask(f"get_format ppg {stream}").fields
            found = PacketFormat(fields.get("format", ""))
            if fields.get("cs") == "1" and found.places.keys() >= {_COUNTER, _FIELDS_BY_TAG[1]}:
                return stream, found
        raise BenchError(
            f"the firmware of the MAXREFDES at {self._wire.port} offers no binary stream with a "
            f"checksum, {_COUNTER} and {_FIELDS_BY_TAG[1]}"
        )

    def _refuse_beyond_limits(self, plan: ChipPlan) -> None:
        if len(plan.setting.exposures) > 1:
            raise UnsupportedSetting(
                "a MAXREFDES gives one exposure: its stream has no tags to tell several apart"
            )
        if any(_FIELDS_BY_TAG[tag] not in self._format.places for tag in plan.tags):
            raise UnsupportedSetting("the stream of this MAXREFDES has no second channel")
        if plan.output_rate_hz < _LOWEST_RATE_HZ:
            raise UnsupportedSetting(
                f"a MAXREFDES needs {_LOWEST_RATE_HZ} Hz or more after averaging: its hub holds "
                f"samples back until it has {_BATCH}"
            )
