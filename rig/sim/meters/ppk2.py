"""A Nordic PPK2: its byte commands, its calibration text and its stream of samples.

The protocol is that of Nordic's own application. What the hardware does inside is not published:
where the ranges change, the noise, the size of its buffer and the supply's speed are assumed.
"""

import weakref
from collections.abc import Callable

import numpy as np

from ppg_rig.recording import Floats
from ppg_rig.sim.meters.source_channel import OPEN_A, MeterUnit
from ppg_rig.sim.rail import Rail
from ppg_rig.sim.world import World

_SAMPLE_S = 10e-6
_SHUNTS_OHM = np.array([1031.64, 101.65, 10.15, 0.94, 0.043])
_TYPICAL_ERRORS = np.array([0.10, 0.10, 0.10, 0.10, 0.15])
_RESOLUTIONS_A = np.array([0.2e-6, 0.5e-6, 5e-6, 50e-6, 1000e-6])
_VOLTS_PER_STEP = 1.8 / 163840
_RANGE_TOPS_A = (50e-6, 500e-6, 5e-3, 50e-3)
_NOISE_CODES = 2.0
_COLLAPSES_AT_A = 1.0
_SUPPLY_SETTLES_S = 0.2
_UNREAD_BYTES_KEPT = 4094  # with no host; so what the next one finds starts in mid-word
_CLOCK_TOLERANCE = 50e-6
_UNCALIBRATED = ("GS0", "UG4")
_COMMAND_BYTES = {0x0C: 2, 0x0D: 3, 0x11: 2}


class Ppk2Channel:
    """The analogue side. The constants that it publishes are wrong by its typical accuracy."""

    def __init__(self, world: World, rail: Rail, unit: MeterUnit) -> None:
        self.rail = rail
        self.output_on, self.is_source, self.supply_v = False, False, 5.0
        own = np.random.default_rng(unit.calibration_seed)
        self.constants = {
            "R": _SHUNTS_OHM * own.uniform(0.96, 1.04, 5),
            "GS": np.array([0, 100, 10, 1, 0.05]) * own.uniform(0, 1, 5),
            "GI": own.uniform(0.9, 1.0, 5),
            "O": own.uniform(80, 130, 5),
            "S": _RESOLUTIONS_A * own.uniform(0, 0.3, 5),
            "I": _RESOLUTIONS_A * own.uniform(-1, 0, 5),
            "UG": np.ones(5),
        }
        self._gains = 1 + _TYPICAL_ERRORS * own.uniform(-1, 1, 5)
        self._offsets_a = _RESOLUTIONS_A * own.uniform(-0.5, 0.5, 5)
        self._sample_s = _SAMPLE_S * (1 + _CLOCK_TOLERANCE * own.uniform(-1, 1))
        self._rng = np.random.default_rng(unit.night_seed)
        self._counter = 0
        self._deliver: Callable[[bytes], None] | None = None
        self._world = world
        world.meters.append(self._catch_up)
        self.apply()

    def apply(self) -> None:
        """In ammeter mode it would pass on an outside supply, and none is wired."""
        if self.output_on and self.is_source:
            self.rail.set_source(self.supply_v, _COLLAPSES_AT_A)
        else:
            self.rail.set_source(0.0, OPEN_A)

    def start(self, deliver: Callable[[bytes], None]) -> None:
        self._deliver, self._started_s, self._taken = deliver, self._world.now_s, 0
        self._charge_c = float(self.rail.probe(np.array([self._started_s]))[0, 0])

    def stop(self) -> None:
        self._deliver = None

    def _catch_up(self, until_s: float) -> None:
        if self._deliver is None:
            return
        due = int((until_s - self._started_s) / self._sample_s)
        if due > self._taken:
            ends_s = self._started_s + self._sample_s * np.arange(self._taken + 1, due + 1)
            charges_c = self.rail.probe(ends_s)[0]
            current_a = np.diff(charges_c, prepend=self._charge_c) / self._sample_s
            self._taken, self._charge_c = due, float(charges_c[-1])
            self._deliver(self._words(current_a))

    def _words(self, current_a: Floats) -> bytes:
        ranges = np.zeros(len(current_a), np.uint8)
        for top_a in _RANGE_TOPS_A:
            ranges += current_a > top_a
        codes = _NOISE_CODES * self._rng.standard_normal(len(current_a), np.float32)
        for index in range(ranges.min(), ranges.max() + 1):
            is_in_range = ranges == index
            codes[is_in_range] += self._codes(current_a[is_in_range], index)
        counters = np.arange(self._counter, self._counter + len(codes), dtype=np.uint32) & 63
        self._counter = (self._counter + len(codes)) % 64
        adc = np.rint(codes).clip(0, 0x3FFF).astype(np.uint32)
        return np.asarray(adc | ranges.astype(np.uint32) << 14 | counters << 18, "<u4").tobytes()

    def _codes(self, true_a: Floats, index: int) -> Floats:
        """Those that the published conversion turns into what this kit takes the current to be."""
        own = {key: values[index] for key, values in self.constants.items()}
        shown_a = true_a * self._gains[index] + self._offsets_a[index]
        rest_a = shown_a / own["UG"] - own["S"] * self.supply_v - own["I"]
        raw_a = 2 * rest_a / (own["GI"] + np.sqrt(own["GI"] ** 2 + 4 * own["GS"] * rest_a))
        return np.asarray((raw_a * own["R"] / _VOLTS_PER_STEP + own["O"]) / 4)


class Ppk2Twin:
    """It keeps streaming, and keeps its load powered, when its host goes away."""

    def __init__(self, world: World, rails: list[Rail], unit: MeterUnit) -> None:
        self._world, self._serial_number = world, unit.serial
        self._channel = Ppk2Channel(world, rails[0], unit)
        self.channels = [self._channel]
        # For faults. A tamper takes a stretch of the stream, and gives what arrives of it.
        self.tampers: list[Callable[[bytes], bytes]] = []
        self._output = bytearray()
        self._hosts: weakref.WeakSet[_Session] = weakref.WeakSet()
        self._wanted_v = self._channel.supply_v

    def open_session(self) -> "_Session":
        self._hosts.add(session := _Session(self._carry_out, self._output))
        return session

    def _carry_out(self, command: int, value: int) -> None:
        channel = self._channel
        match command:
            case 0x06:  # start
                channel.start(self._send_samples)
            case 0x07:  # stop
                channel.stop()
            case 0x0C:  # load power
                channel.output_on = value == 1
            case 0x0D if 800 <= value <= 5000:  # supply, in mV
                self._wanted_v = value / 1000
                self._world.at(self._world.now_s + _SUPPLY_SETTLES_S, self._settle_supply)
            case 0x11:  # mode
                channel.is_source = value == 2
            case 0x19:  # calibration
                self._output += self._calibration().encode()
            case 0x20:  # reset
                channel.stop()
                channel.output_on = False
        channel.apply()

    def _settle_supply(self) -> None:
        self._channel.supply_v = self._wanted_v
        self._channel.apply()

    def _send_samples(self, data: bytes) -> None:
        for tamper in self.tampers:
            data = tamper(data)
        self._output += data
        if not self._hosts:
            del self._output[:-_UNREAD_BYTES_KEPT]

    def _calibration(self) -> str:
        lines = ["Calibrated: 1"]
        for key, values in self._channel.constants.items():
            for index, value in enumerate(values):
                name = f"{key}{index}"
                lines.append(f"{name}: -nan" if name in _UNCALIBRATED else f"{name}: {value:.12f}")
        return "\n".join([*lines, f"HW: {self._serial_number}", "END", ""])


class _Session:
    blocked_until_s = None

    def __init__(self, carry_out: Callable[[int, int], None], output: bytearray) -> None:
        self._carry_out, self._output, self._input = carry_out, output, b""

    def receive(self, data: bytes) -> None:
        self._input += data
        while self._input and len(self._input) >= (size := _COMMAND_BYTES.get(self._input[0], 1)):
            command, self._input = self._input[:size], self._input[size:]
            self._carry_out(command[0], int.from_bytes(command[1:], "big"))

    def take_output(self) -> bytes:
        output = bytes(self._output)
        self._output.clear()
        return output
