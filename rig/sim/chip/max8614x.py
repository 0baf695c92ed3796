"""A MAX86140/41 at the level of SPI transactions.

Not modelled: burst mode, the picket fence, time stamps, the external clock and re-reading through
the read pointer. Their registers hold what is written and do nothing.
"""

import dataclasses
import math
import zlib
from dataclasses import dataclass

import numpy as np

from ppg_rig.sim.chip import adc
from ppg_rig.sim.chip.config import VDD_SHUTDOWN_A, VLED_IDLE_A, ChipConfig
from ppg_rig.sim.chip.fifo import WORDS, Fifo
from ppg_rig.sim.chip.scene import Scene
from ppg_rig.sim.rail import Load, Rail

PART_IDS = {"MAX86140": 0x24, "MAX86141": 0x25}
_RESET_VALUES = {0x09: 0x3F, 0x11: 0x03, 0x12: 0x88, 0x13: 0x40, 0x16: 0x40}
# The bits that keep what is written.
_KEPT_BITS = {
    **{0x02: 0xFE, 0x03: 0x01, 0x09: 0x7F, 0x0A: 0x0E, 0x0D: 0x0E, 0x10: 0x8F, 0x11: 0xFF},
    **{0x12: 0xFF, 0x13: 0xE7, 0x14: 0xFF, 0x15: 0x77, 0x16: 0xFF, 0x2A: 0x3F, 0x2B: 0x3F},
    **dict.fromkeys(range(0x20, 0x2A), 0xFF),
    **dict.fromkeys(range(0x2C, 0x38), 0xBF),
}
# Bits of 0x00 and 0x02, then of 0x0A, then of 0x0D. Addresses and names are the datasheet's.
_A_FULL, _DATA_RDY, _ALC_OVF, _PROX_INT, _LED_COMPB = 0x80, 0x40, 0x20, 0x10, 0x08
_VDD_OOR, _PWR_RDY = 0x02, 0x01
_FLUSH_FIFO, _FIFO_STAT_CLR, _A_FULL_TYPE, _FIFO_RO = 0x10, 0x08, 0x04, 0x02
_SHDN, _RESET = 0x02, 0x01
_LOCK_OUT_V = 1.4  # assumed
_VDD_IN_RANGE_V = (1.65, 2.05)
_VDD_DESTROYS_V, _VLED_DESTROYS_V = 2.2, 6.0
_LARGEST_AMBIENT_A = 200e-6
_FRAMES_AHEAD = 512  # converted at once, for speed, and stored as they fall due
_INTERNAL_TIMING, _FRAME_PER_EDGE = (0, 4, 7), 10  # GPIO_CTRL


@dataclass(frozen=True)
class Specimen:
    """How one chip, on one night, differs from the datasheet's typical figures."""

    part: str = "MAX86140"
    clock_ratio: float = 1.0
    vdd_ratio: float = 1.0
    led_ratio: float = 1.0
    noise_seed: int = 0


class Chip:
    def __init__(self, specimen: Specimen, vdd: Rail, vled: Rail, scene: Scene) -> None:
        self.specimen = specimen
        self.vdd, self.vled, self.scene = vdd, vled, scene
        self.fifo = Fifo()
        self.is_powered = False
        self.is_destroyed = False
        self.stuck_output: int | None = None
        # The loads of the latest sampling, which outlast it: the truth to judge a measurement by.
        self.sampling_loads = {"vdd": Load(), "vled": Load()}
        self._led_share = 1.0
        self._starts: dict[int, int] = {}
        self._reset(0.0)

    @property
    def is_sampling(self) -> bool:
        return self.is_powered and not self.config.is_shut_down and bool(self.config.slots)

    def transfer(self, now_s: float, sent: bytes) -> bytes:
        """One period of chip select low."""
        answer = self._answer(now_s, sent)
        return answer if self.stuck_output is None else bytes([self.stuck_output]) * len(sent)

    def _answer(self, now_s: float, sent: bytes) -> bytes:
        if len(sent) < 3 or not self.is_powered:
            return bytes(len(sent))
        self._convert_until(now_s)
        address = sent[0]
        if not sent[1] & 0x80:
            self._write(now_s, address, sent[2])
            return bytes(len(sent))
        if address != 0x08:
            return bytes([0, 0, self._read(address)]).ljust(len(sent), b"\0")
        if self._registers[0x0A] & _FIFO_STAT_CLR:
            self._status &= ~(_A_FULL | _DATA_RDY)
        return bytes(2) + self.fifo.read(len(sent) - 2)

    def trigger(self, now_s: float) -> None:
        """A falling edge on GPIO1. The rails must have been advanced to `now_s`."""
        if self.is_sampling and self.config.gpio_mode == _FRAME_PER_EDGE:
            self._load_rails(math.inf)
            times_s = np.full(self.config.averages, now_s)
            self._store(self._words(times_s))

    def feel_supplies(self, now_s: float) -> None:
        """React to what the rails did since the last call."""
        vdd_v, vled_v = self.vdd.take_lowest_v(), self.vled.take_lowest_v()
        self.is_destroyed |= (
            self.vdd.load_v > _VDD_DESTROYS_V or self.vled.load_v > _VLED_DESTROYS_V
        )
        if vdd_v < _LOCK_OUT_V or self.is_destroyed:
            self.is_powered = self.vdd.load_v >= _LOCK_OUT_V and not self.is_destroyed
            self.brown_out(now_s)
            return
        if not self.is_powered:
            self.is_powered = True
            self.brown_out(now_s)
        if not self.is_sampling:
            return
        load = self.vled.load
        share = (vled_v - load.knee_v) / load.headroom_v if load.pulse_a else 1.0
        share = min(max(share, 0.0), 1.0)
        if abs(share - self._led_share) > 1e-3:
            self._convert_until(now_s)
            self._led_share, self._ahead = share, b""
        if not _VDD_IN_RANGE_V[0] <= vdd_v <= _VDD_IN_RANGE_V[1]:
            self._raise(_VDD_OOR)
        if share < 1:
            self._raise(_LED_COMPB)
        if self.scene.ambient_a > _LARGEST_AMBIENT_A:
            self._raise(_ALC_OVF)

    def brown_out(self, now_s: float) -> None:
        self._reset(now_s)
        self._status = _PWR_RDY

    def _reset(self, now_s: float) -> None:
        self._registers = bytearray(256)
        for address, value in _RESET_VALUES.items():
            self._registers[address] = value
        self._status = 0
        self.fifo.flush()
        self._restart_frame(now_s)

    def _read(self, address: int) -> int:
        match address:
            case 0x00:
                status, self._status = self._status, 0
                return status
            case 0x04:
                return self.fifo.write_pointer
            case 0x05:
                return self.fifo.read_pointer
            case 0x06:
                return self.fifo.overflow
            case 0x07:
                return max(self.fifo.count - self.fifo.uncounted_words, 0)
            case 0xFF:
                return PART_IDS[self.specimen.part]
        return self._registers[address]

    def _write(self, now_s: float, address: int, value: int) -> None:
        if address == 0x0D and value & _RESET:
            self._reset(now_s)
            return
        if address == 0x0D and value & _SHDN:
            self._status = 0
        if address == 0x0A and value & _FLUSH_FIFO:
            self.fifo.flush()
        self._registers[address] = value & _KEPT_BITS.get(address, 0)
        if address in (0x11, 0x12, 0x20, 0x21, 0x22):
            code = self._config_of(self._registers).possible_rate_code
            self._registers[0x12] = code << 3 | self._registers[0x12] & 7
        self._restart_frame(now_s)

    def _config_of(self, registers: bytearray) -> ChipConfig:
        return ChipConfig(bytes(registers), self.specimen.part == "MAX86141")

    def _restart_frame(self, now_s: float) -> None:
        registers = self._registers.copy()
        if registers[0x02] & _PROX_INT:
            # As if nothing were near: 8 frames a second, of one exposure at the pilot current.
            registers[0x12], registers[0x20] = 0x0A << 3, 8
        self.config = config = self._config_of(registers)
        self._started_s, self._frames_done, self._ahead = now_s, 0, b""
        self._frame_bytes = 3 * len(config.slots) * config.channels
        self._period_s = math.inf
        if self.is_sampling:
            self._seed_noise()
            if config.gpio_mode in _INTERNAL_TIMING and config.frame_rate_hz:
                self._period_s = 1 / (config.frame_rate_hz * self.specimen.clock_ratio)
                self._load_rails(self._period_s)
                return
        if self.is_powered and not config.is_shut_down:
            idle_a = config.vdd_load(math.inf).steady_a
        else:
            idle_a = VDD_SHUTDOWN_A if self.is_powered else 0.0
        self.vdd.set_load(Load(idle_a * self.specimen.vdd_ratio))
        self.vled.set_load(Load(VLED_IDLE_A))

    def _seed_noise(self) -> None:
        """By setting and subject, so that a point's noise does not depend on what ran before."""
        key = zlib.crc32(self.config.registers + self.scene.name.encode())
        self._starts[key] = self._starts.get(key, 0) + 1
        self._rng = np.random.default_rng([self.specimen.noise_seed, key, self._starts[key]])

    def _load_rails(self, period_s: float) -> None:
        vdd, vled = self.config.vdd_load(period_s), self.config.vled_load(period_s)
        ratio = self.specimen.vdd_ratio
        vdd = dataclasses.replace(vdd, steady_a=vdd.steady_a * ratio, pulse_a=vdd.pulse_a * ratio)
        vled = dataclasses.replace(vled, pulse_a=vled.pulse_a * self.specimen.led_ratio)
        self.vdd.set_load(vdd)
        self.vled.set_load(vled)
        self.sampling_loads = {"vdd": vdd, "vled": vled}

    def _convert_until(self, now_s: float) -> None:
        # A frame is lit at the start of its period and, here, stored a tenth of a period later.
        frames = int((now_s - self._started_s) / self._period_s + 0.9)
        while (due := (frames - self._frames_done) // self.config.averages) > 0:
            if not self._ahead:
                numbers = self._frames_done + np.arange(_FRAMES_AHEAD)
                self._ahead = self._words(self._started_s + numbers * self._period_s)
            size = due * self._frame_bytes
            ready, self._ahead = self._ahead[:size], self._ahead[size:]
            self._store(ready)

    def _words(self, times_s: np.ndarray) -> bytes:
        share = self._led_share * self.specimen.led_ratio
        return adc.convert(self.config, self.scene, times_s, self._frames_done, share, self._rng)

    def _store(self, words: bytes) -> None:
        self._frames_done += len(words) // self._frame_bytes * self.config.averages
        level, before = WORDS - self._registers[0x09], self.fifo.count
        self.fifo.push(words, roll_over=bool(self._registers[0x0A] & _FIFO_RO))
        fresh = before < level or not self._registers[0x0A] & _A_FULL_TYPE
        self._raise(_DATA_RDY)
        if self.fifo.count >= level and fresh:
            self._raise(_A_FULL)

    def _raise(self, flags: int) -> None:
        """Only those that are enabled latch."""
        self._status |= flags & self._registers[0x02]
