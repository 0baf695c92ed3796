"""One channel of a simulated B2900: its settings, the commands for them, and its bursts."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ppg_rig.recording import Floats
from ppg_rig.sim.meters.scpi_instrument import ScpiInstrument
from ppg_rig.sim.meters.scpi_source_meter import (
    Field,
    VoltageSource,
    field_of,
    sense_functions,
)
from ppg_rig.sim.meters.scpi_syntax import ScpiError
from ppg_rig.sim.meters.source_channel import MeterUnit, RangeSpec, Readings, SourceChannel
from ppg_rig.sim.rail import Rail

# The noise is assumed to be a 2450's.
_RANGES = (
    RangeSpec(1e-7, 0.06, 100e-12, 1e-12),
    RangeSpec(1e-6, 0.025, 500e-12, 5e-12),
    RangeSpec(1e-5, 0.025, 1.5e-9, 40e-12),
    RangeSpec(1e-4, 0.02, 25e-9, 0.4e-9),
    RangeSpec(1e-3, 0.02, 200e-9, 5e-9),
    RangeSpec(1e-2, 0.02, 2.5e-6, 40e-9),
    RangeSpec(1e-1, 0.02, 20e-6, 100e-9),
    RangeSpec(1.0, 0.03, 1.5e-3, 3e-6),
    RangeSpec(1.5, 0.05, 3.5e-3, 5e-6),
    RangeSpec(3.0, 0.4, 7e-3, 10e-6),
)
_TOP = 1.06
ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus", "SOURce")
_APERTURES_S = (8e-6, 2.0)
_MOST_READINGS = 100_000
_TIMER_TOLERANCE = 50e-6
_AT_LIMIT, _OVERFLOWED = 1 << 1, 1 << 13
_ANY = 1e37  # as a bound, for a setting that is clamped and never refused


@dataclass
class Unknowns:
    """What the manuals leave open. The defaults are the awkward answers."""

    overhead_s: float = 0.2e-3  # between one aperture and the next
    # With a timer too short for the aperture: cut each reading short, or else run late.
    cuts_readings_short: bool = True
    reset_off_mode: str = "HIZ"
    reset_functions: tuple[str, ...] = ("VOLT",)
    second_channel_lag_s: float = 1e-3


@dataclass
class _Settings:
    off_mode: str
    functions: set[str]
    aperture_s: float
    auto_aperture: bool = True
    auto_on: bool = True
    high_capacitance: bool = False
    low: str = "GRO"
    trigger_source: str = "AINT"
    timer_s: float = 1e-4
    count: float = 1
    delay_s: float = 0.0
    rows: Floats = field(default_factory=lambda: np.empty((0, len(ELEMENTS))))


class B2900Channel:
    def __init__(
        self,
        meter: ScpiInstrument,
        number: int,
        rail: Rail,
        unit: MeterUnit,
        unknowns: Callable[[], Unknowns],
    ) -> None:
        self._unknowns = unknowns
        self._meter, self._number, self._line_hz = meter, number, unit.line_hz
        self.channel = SourceChannel(meter.world, rail, unit, _RANGES, _TOP)
        self._source = VoltageSource(self.channel, (0.2, 2, 20, 200), 2)
        calibration = np.random.default_rng(unit.calibration_seed)
        self._timer_ratio = 1 + _TIMER_TOLERANCE * calibration.uniform(-1, 1)
        suffix = "[1]" if number == 1 else "2"
        self._add_source_commands("[:SOURce[1]]" if number == 1 else ":SOURce2", f":OUTPut{suffix}")
        self._add_measure_commands(f":SENSe{suffix}")
        for action in (":ACQuire", "[:ALL]"):
            self._add_trigger_commands(f":TRIGger{suffix}{action}")

    @property
    def aperture_s(self) -> float:
        return 0.1 / self._line_hz if self.settings.auto_aperture else self.settings.aperture_s

    def reset(self) -> None:
        channel, unknowns = self.channel, self._unknowns()
        channel.stop()
        self._source.reset()
        self.settings = _Settings(
            unknowns.reset_off_mode, set(unknowns.reset_functions), 0.1 / self._line_hz
        )
        channel.output_on, channel.limit_a, channel.auto_range = False, 100e-6, True
        channel.range_index = channel.range_holding(100e-6)

    def apply(self) -> None:
        channel = self.channel
        # Without a word, the range is kept down to that of the limit.
        channel.highest_range_index = channel.range_holding(channel.limit_a)
        channel.range_index = min(channel.range_index, channel.highest_range_index)
        channel.off_limit_a = 100e-6 if self.settings.off_mode == "ZERO" else 0.0
        channel.apply()

    def switch_on_if_automatic(self) -> None:
        self.channel.output_on |= self.settings.auto_on
        self.apply()

    def initiate(self, count: int) -> None:
        settings, unknowns, now_s = self.settings, self._unknowns(), self._meter.world.now_s
        if self.channel.busy_until_s > now_s:
            raise ScpiError(-213)
        self.switch_on_if_automatic()
        aperture_s = self.aperture_s
        period_s = aperture_s + unknowns.overhead_s
        if settings.trigger_source == "TIM":
            timer_s = settings.timer_s * self._timer_ratio
            if unknowns.cuts_readings_short:
                aperture_s = max(min(aperture_s, timer_s - unknowns.overhead_s), _APERTURES_S[0])
            period_s = max(timer_s, aperture_s + unknowns.overhead_s)
        first_s = now_s + settings.delay_s + unknowns.second_channel_lag_s * (self._number - 1)
        settings.rows = settings.rows[:0]
        starts_s = first_s + period_s * np.arange(count)
        self.channel.start(starts_s, aperture_s, partial(self._store, now_s))

    def _store(self, started_s: float, readings: Readings) -> None:
        settings, voltage_v = self.settings, self.channel.voltage_v
        columns = (
            voltage_v if "VOLT" in settings.functions else np.nan,
            readings.current_a if "CURR" in settings.functions else np.nan,
            np.nan,
            (readings.times_s - started_s) / self._timer_ratio,
            np.where(readings.limited, _AT_LIMIT, 0)
            | np.where(np.isinf(readings.current_a), _OVERFLOWED, 0),
            voltage_v,
        )
        settings.rows = np.vstack([settings.rows, np.column_stack(np.broadcast_arrays(*columns))])

    def _setting(self, name: str) -> Field:
        return field_of(lambda: self.settings, name)

    def _add_source_commands(self, source: str, output: str) -> None:
        meter = self._meter
        self._source.add_commands(meter, f"{source}:VOLTage")
        meter.add_only_choice(f"{source}:FUNCtion:MODE", "VOLTage")
        meter.add_only_choice(f"{source}:VOLTage:MODE", "FIXed")
        meter.add_boolean(f"{output}[:STATe]", *field_of(lambda: self.channel, "output_on"))
        meter.add_boolean(f"{output}:ON:AUTO", *self._setting("auto_on"))
        meter.add_boolean(f"{output}:HCAPacitance[:STATe]", *self._setting("high_capacitance"))
        off_modes = ("ZERO", "HIZ", "NORMal")
        meter.add_choice(f"{output}:OFF:MODE", off_modes, *self._setting("off_mode"))
        lows = ("FLOat", "GROund")
        meter.add_choice(f"{output}:LOW", lows, lambda: self.settings.low, self._set_low)

    def _add_measure_commands(self, sense: str) -> None:
        meter, channel, current = self._meter, self.channel, f"{sense}:CURRent[:DC]"
        meter.add_number(
            f"{current}:PROTection[:LEVel]",
            (1e-8, 3.03, 100e-6),
            *field_of(lambda: channel, "limit_a"),
        )
        meter.add(f"{current}:PROTection:TRIPped?", lambda: str(int(channel.is_tripped)))
        meter.add_number(
            f"{current}:RANGe[:UPPer]", (0, 3.06, 100e-6), lambda: channel.range_a, self._set_range
        )
        meter.add_boolean(f"{current}:RANGe:AUTO", *field_of(lambda: channel, "auto_range"))
        for name, unit_s in (("APERture", 1.0), ("NPLCycles", 1 / self._line_hz)):
            limits = (-_ANY, _ANY, 0.1 / self._line_hz / unit_s)
            meter.add_number(f"{current}:{name}", limits, *self._aperture_in(unit_s))
            meter.add_boolean(f"{current}:{name}:AUTO", *self._setting("auto_aperture"))
        meter.add(
            f"{sense}:FUNCtion[:ON]",
            lambda *quoted: self.settings.functions.update(sense_functions(quoted)),
        )
        meter.add(
            f"{sense}:FUNCtion:OFF",
            lambda *quoted: self.settings.functions.difference_update(sense_functions(quoted)),
        )

    def _add_trigger_commands(self, trigger: str) -> None:
        meter, setting = self._meter, self._setting
        meter.add_choice(
            f"{trigger}:SOURce[:SIGNal]", ("AINT", "TIMer"), *setting("trigger_source")
        )
        meter.add_number(f"{trigger}:TIMer", (20e-6, 1e5, 1e-4), *setting("timer_s"))
        meter.add_number(f"{trigger}:COUNt", (1, _MOST_READINGS, 1), *setting("count"))
        meter.add_number(f"{trigger}:DELay", (0, 1e5, 0), *setting("delay_s"))

    def _aperture_in(self, unit_s: float) -> Field:
        def put(value: float) -> None:
            """One that is out of range is clamped, with no error."""
            self.settings.aperture_s = float(np.clip(value * unit_s, *_APERTURES_S))
            self.settings.auto_aperture = False

        return lambda: self.aperture_s / unit_s, put

    def _set_range(self, current_a: float) -> None:
        channel = self.channel
        channel.range_index, channel.auto_range = channel.range_holding(current_a), False

    def _set_low(self, low: str) -> None:
        if self.channel.output_on:
            raise ScpiError(-221)
        self.settings.low = low
