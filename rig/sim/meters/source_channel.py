"""The analogue side of a simulated source-meter: it sources a rail and integrates its current."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ppg_rig.recording import Floats
from ppg_rig.sim.rail import Rail
from ppg_rig.sim.world import World

# Assumed: pick-up as a share of the range, which only whole mains cycles reject.
_HUM_SHARE = 2e-4
# Assumed: how much of a range's offset limit is new each night.
_NIGHTLY_OFFSET_SHARE = 0.1
OPEN_A = 1e-15  # the limit that stands for an open circuit


@dataclass(frozen=True)
class RangeSpec:
    full_scale_a: float
    gain_pct: float
    offset_a: float
    noise_a: float  # rms, at one mains cycle


@dataclass(frozen=True)
class MeterUnit:
    """One instrument on one night."""

    serial: str
    calibration_seed: tuple[int, ...]
    night_seed: tuple[int, ...]
    line_hz: float = 50.0
    # Undocumented: whether a pulse much shorter than the aperture raises the limit flag.
    flags_short_pulses: bool = False
    wired_terminals: str = "FRON"
    baud: int = 9600

    def for_channel(self, number: int) -> "MeterUnit":
        return dataclasses.replace(
            self,
            calibration_seed=(*self.calibration_seed, number),
            night_seed=(*self.night_seed, number),
            wired_terminals="FRON",
        )


@dataclass(frozen=True)
class Readings:
    """An overflow is infinite."""

    times_s: Floats
    current_a: Floats
    limited: np.ndarray


class SourceChannel:
    """Call `apply` after changing a field."""

    def __init__(
        self,
        world: World,
        rail: Rail,
        unit: MeterUnit,
        ranges: Sequence[RangeSpec],
        top: float,
        resolution_share: float = 1e-6,
    ) -> None:
        """`top` is the share of a range at which it clamps the current."""
        self.world, self.rail, self.ranges, self.top = world, rail, ranges, top
        self._unit, self._resolution_share = unit, resolution_share
        self._rng = np.random.default_rng(unit.night_seed)
        errors = np.random.default_rng(unit.calibration_seed).uniform(-1, 1, (2, len(ranges)))
        nightly = self._rng.uniform(-1, 1, len(ranges))
        self._gain_errors = errors[0] * [spec.gain_pct / 100 for spec in ranges]
        offsets = (1 - _NIGHTLY_OFFSET_SHARE) * errors[1] + _NIGHTLY_OFFSET_SHARE * nightly
        self._offsets_a = offsets * [spec.offset_a for spec in ranges]

        self.output_on = False
        self.voltage_v = 0.0
        self.limit_a = 105e-6
        self.off_limit_a = 10e-6
        self.range_index = 0
        self.auto_range = True
        self.highest_range_index = len(ranges) - 1
        self.terminals = "FRON"
        # For faults. A tamper takes times and readings, and gives other readings.
        self.tampers: list[Callable[[Floats, Floats], Floats]] = []
        self.extra_dead_time_s = 0.0
        self.abort()
        world.meters.append(self._catch_up)

    @property
    def range_a(self) -> float:
        return self.ranges[self.range_index].full_scale_a

    @property
    def busy_until_s(self) -> float:
        return float(self._edges_s[-1]) if len(self._edges_s) else 0.0

    @property
    def is_tripped(self) -> bool:
        return self.output_on and self.rail.at_limit

    def terminals_field(self) -> tuple[Callable[[], str], Callable[[str], None]]:
        def put(terminals: str) -> None:
            self.output_on &= terminals == self.terminals
            self.terminals = terminals

        return lambda: self.terminals, put

    def range_holding(self, current_a: float) -> int:
        tops_a = [spec.full_scale_a * self.top * (1 + 1e-9) for spec in self.ranges]
        return min(int(np.searchsorted(tops_a, abs(current_a))), len(tops_a) - 1)

    def apply(self) -> None:
        if self.terminals != self._unit.wired_terminals:
            self.rail.set_source(0.0, OPEN_A)
        elif self.output_on:
            self.rail.set_source(self.voltage_v, min(self.limit_a, self.top * self.range_a))
        else:
            self.rail.set_source(0.0, max(self.off_limit_a, OPEN_A))

    def start(
        self, starts_s: Floats, aperture_s: float, deliver: Callable[[Readings], None]
    ) -> None:
        """Integrate from each start. Readings are delivered as their apertures close."""
        starts_s = starts_s + self.extra_dead_time_s * np.arange(len(starts_s))
        self._edges_s = np.column_stack([starts_s, starts_s + aperture_s]).ravel()
        self._totals = np.empty((2, len(self._edges_s)))
        self._aperture_s, self._deliver = aperture_s, deliver
        self._probed = self._delivered = 0

    def abort(self) -> None:
        self.start(np.empty(0), 0.0, lambda readings: None)

    def stop(self) -> None:
        """End a burst, keeping the readings that it has finished."""
        self.flush()
        self.abort()

    def flush(self) -> None:
        """Deliver the finished readings; call it before they are looked at or the range moves."""
        first, last = self._delivered, self._probed // 2
        if last == first:
            return
        self._delivered = last
        charge_c, limited_s = np.diff(self._totals[:, 2 * first : 2 * last])[:, ::2]
        starts_s = self._edges_s[2 * first : 2 * last : 2]
        least_s = 0.0 if self._unit.flags_short_pulses else self._aperture_s / 2
        is_wired = self.terminals == self._unit.wired_terminals
        current_a = self._as_read(charge_c / self._aperture_s, starts_s)
        for tamper in self.tampers:
            current_a = tamper(starts_s, current_a)
        self._deliver(Readings(starts_s, current_a, (limited_s > least_s) & is_wired))
        if self.auto_range:
            # It follows readings, not peaks: that is why it clamps a pulsed load.
            wanted = self.range_holding(1.06 * min(abs(current_a[-1]), 1e3))
            self.range_index = min(wanted, self.highest_range_index)
            self.apply()

    def _catch_up(self, until_s: float) -> None:
        while self._probed < len(self._edges_s) and self._edges_s[self._probed] <= until_s:
            stop = int(self._edges_s.searchsorted(until_s, "right"))
            stop = self._probed + 1 if self.auto_range else stop
            self._totals[:, self._probed : stop] = self.rail.probe(
                self._edges_s[self._probed : stop]
            )
            self._probed = stop
            if self.auto_range:
                self.flush()

    def _as_read(self, true_a: Floats, starts_s: Floats) -> Floats:
        index, line_hz = self.range_index, self._unit.line_hz
        cycles = self._aperture_s * line_hz
        read_a = true_a * (1 + self._gain_errors[index]) + self._offsets_a[index]
        noise_a = self.ranges[index].noise_a / math.sqrt(cycles)
        read_a += noise_a * self._rng.standard_normal(len(true_a))
        phases = 2 * np.pi * (line_hz * starts_s + cycles / 2)
        read_a += _HUM_SHARE * self.range_a * np.sinc(cycles) * np.sin(phases)
        resolution_a = self.range_a * self._resolution_share
        read_a = np.round(read_a / resolution_a) * resolution_a
        return np.where(np.abs(read_a) > 1.005 * self.top * self.range_a, np.inf, read_a)
