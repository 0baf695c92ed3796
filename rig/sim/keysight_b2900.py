"""A Keysight B2901A or B2902A that sources voltage and measures current.

Its other functions are refused. Figures are from the B2900A data sheet and command reference.
"""

import re
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ppg_rig.recording import Floats
from ppg_rig.sim import scpi_syntax as syntax
from ppg_rig.sim.rail import Rail
from ppg_rig.sim.scpi_instrument import Waiting
from ppg_rig.sim.scpi_source_meter import (
    Field,
    ReadingFormat,
    SourceMeterTwin,
    VoltageSource,
    field_of,
    sense_functions,
)
from ppg_rig.sim.scpi_syntax import ScpiError
from ppg_rig.sim.source_channel import MeterUnit, RangeSpec, Readings, SourceChannel
from ppg_rig.sim.world import World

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
_ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus", "SOURce")
_APERTURES_S = (8e-6, 2.0)
_MOST_READINGS = 100_000
_TIMER_TOLERANCE = 50e-6
_ANY = 1e37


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
    rows: Floats = field(default_factory=lambda: np.empty((0, len(_ELEMENTS))))


class B2900Twin(SourceMeterTwin):
    """A B2901A with one rail, and a B2902A with two."""

    no_error = '+0,"No error"'

    def __init__(self, world: World, rails: list[Rail], unit: MeterUnit) -> None:
        model = f"B290{len(rails)}A"
        super().__init__(world, f"Keysight Technologies,{model},{unit.serial},3.4.2011.5100")
        self.unknowns = Unknowns()
        self._format = ReadingFormat(self, _ELEMENTS)
        self._units = [
            _ChannelUnit(self, number, rail, unit.for_channel(number))
            for number, rail in enumerate(rails, 1)
        ]
        self.channels = [each.channel for each in self._units]
        self.reset()
        self.add(":SYSTem:LFRequency?", lambda: f"{unit.line_hz:+g}")
        self.add(":FORMat[:DATA]", self._set_format)
        for action in (":ACQuire", "[:ALL]"):
            self.add(f":INITiate[:IMMediate]{action}", self._initiate)
            self.add(f":ABORt{action}", self._abort)
        for element in ("", *(e for e in _ELEMENTS if e != "RESistance")):
            node, chosen = f":{element}" * bool(element), syntax.short_form(element).split()
            for form, is_array in ((":ARRay", True), ("[:SCALar]", False)):
                self.add(f":FETCh{form}{node}?", partial(self._fetch, chosen, is_array))
                self.add(f":READ{form}{node}?", partial(self._read, chosen, is_array))
        self.add(":MEASure?", partial(self._measure, []))
        self.add(":MEASure:CURRent[:DC]?", partial(self._measure, ["CURR"]))

    def reset(self) -> None:
        self._format.reset()
        for unit in self._units:
            unit.reset()
        self.apply()

    def apply(self) -> None:
        for unit in self._units:
            unit.apply()

    def format_error(self, error: ScpiError) -> str:
        return f'{error.number:+d},"{error.message}"'

    def _set_format(self, kind: str, bits: str = "") -> None:
        if syntax.choice(kind, ("ASCii", "REAL")) == "ASC":
            self._format.bits = 0
        elif not bits:
            raise ScpiError(-109)
        else:
            self._format.bits = int(syntax.choice(bits, ("32", "64")))

    def _listed(self, channels: str) -> list["_ChannelUnit"]:
        if not re.fullmatch(r"\(@\d([,:]\d)?\)", channels):
            raise ScpiError(-104)
        numbers = sorted(set(map(int, re.findall(r"\d", channels))))
        if not 1 <= numbers[0] <= numbers[-1] <= len(self._units):
            raise ScpiError(-222)
        return [self._units[number - 1] for number in numbers]

    def _initiate(self, channels: str = "(@1)") -> None:
        for unit in self._listed(channels):
            unit.initiate(int(unit.settings.count))

    def _abort(self, channels: str = "(@1)") -> None:
        for unit in self._listed(channels):
            unit.channel.stop()

    def _read(self, elements: list[str], is_array: bool, channels: str = "(@1)") -> Waiting:
        self._initiate(channels)
        yield from self.wait_until_idle()
        return self._fetch(elements, is_array, channels)

    def _measure(self, elements: list[str], channels: str = "(@1)") -> Waiting:
        for unit in self._listed(channels):
            unit.settings.functions |= set(elements)
            unit.switch_on_if_automatic()
            yield from self.find_range(unit.channel, unit.aperture_s)
            unit.initiate(1)
        yield from self.wait_until_idle()
        return self._fetch(elements, False, channels)

    def _fetch(self, elements: list[str], is_array: bool, channels: str = "(@1)") -> bytes:
        """Channels come reading by reading, the shorter padded with NaN."""
        units = self._listed(channels)
        for unit in units:
            unit.channel.flush()
        tables = [unit.settings.rows if is_array else unit.settings.rows[-1:] for unit in units]
        rows = np.full((max(1, *map(len, tables)), len(tables), len(_ELEMENTS)), np.nan)
        for index, table in enumerate(tables):
            rows[: len(table), index] = table
        numbers = self._format.select(rows.reshape(-1, len(_ELEMENTS)), elements)
        if not self._format.bits:
            return self._format.encode(np.nan_to_num(numbers, nan=9.91e37, posinf=9.9e37))
        data = self._format.encode(numbers)
        return f"#{len(str(len(data)))}{len(data)}".encode() + data


class _ChannelUnit:
    """One channel's settings and commands."""

    def __init__(self, meter: B2900Twin, number: int, rail: Rail, unit: MeterUnit) -> None:
        self._meter, self._number, self._line_hz = meter, number, unit.line_hz
        self.channel = SourceChannel(meter.world, rail, unit, _RANGES, _TOP)
        self._source = VoltageSource(self.channel, (0.2, 2, 20, 200), 2)
        self._timer_ratio = 1 + _TIMER_TOLERANCE * np.random.default_rng(
            unit.calibration_seed
        ).uniform(-1, 1)
        suffix = "[1]" if number == 1 else "2"
        self._add_source_commands("[:SOURce[1]]" if number == 1 else ":SOURce2", f":OUTPut{suffix}")
        self._add_measure_commands(f":SENSe{suffix}")
        for action in (":ACQuire", "[:ALL]"):
            self._add_trigger_commands(f":TRIGger{suffix}{action}")

    @property
    def aperture_s(self) -> float:
        return 0.1 / self._line_hz if self.settings.auto_aperture else self.settings.aperture_s

    def reset(self) -> None:
        channel, unknowns = self.channel, self._meter.unknowns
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
        settings, unknowns, now_s = self.settings, self._meter.unknowns, self._meter.world.now_s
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
            readings.limited << 1 | np.isinf(readings.current_a) << 13,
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
