"""A Keithley 2450 that sources voltage and measures current, in its own SCPI command set.

Its other functions are refused. Figures are from the specification SPEC-2450 and the reference
manual; the dead times were measured on a real unit by the author of pyHegel.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ppg_rig.sim.meters import scpi_syntax as syntax
from ppg_rig.sim.meters.keithley2450_buffers import DEFAULT, Buffer, Buffers
from ppg_rig.sim.meters.scpi_instrument import Waiting
from ppg_rig.sim.meters.scpi_source_meter import Field, SourceMeterTwin, VoltageSource, field_of
from ppg_rig.sim.meters.scpi_syntax import ScpiError
from ppg_rig.sim.meters.source_channel import MeterUnit, RangeSpec, Readings, SourceChannel
from ppg_rig.sim.rail import Rail
from ppg_rig.sim.world import World

# The noise is the specified source noise, standing in; below 100 µA it is assumed.
_RANGES = (
    RangeSpec(1e-8, 0.10, 50e-12, 0.5e-12),
    RangeSpec(1e-7, 0.060, 100e-12, 1e-12),
    RangeSpec(1e-6, 0.025, 300e-12, 5e-12),
    RangeSpec(1e-5, 0.025, 700e-12, 40e-12),
    RangeSpec(1e-4, 0.02, 6e-9, 0.4e-9),
    RangeSpec(1e-3, 0.02, 60e-9, 5e-9),
    RangeSpec(1e-2, 0.02, 600e-9, 40e-9),
    RangeSpec(1e-1, 0.025, 6e-6, 100e-9),
    RangeSpec(1.0, 0.03, 500e-6, 3e-6),
)
_SOURCE_RANGES_V = (0.02, 0.2, 2.0, 20.0, 200.0)
_TOP, _LEAST_LIMIT_SHARE = 1.05, 0.106
# By the conversions that a reading takes.
_OVERHEAD_S = {1: 0.33e-3, 2: 0.9e-3, 3: 2.0e-3, 4: 2.7e-3}
_LOOP_OVERHEAD_S = 0.1e-3
_READS_BACK, _LIMITED, _OUTPUT_ON = 0x08, 0x20, 0x80  # of a reading's source status
_SOURCE, _SENSE = ":SOURce[1]:VOLTage", "[:SENSe[1]]:CURRent[:DC]"


@dataclass
class _Settings:
    source_delay_s: float = 0.0
    auto_delay: bool = True
    read_back: bool = True
    high_capacitance: bool = False
    nplc: float = 1.0
    autozero: bool = True
    count: float = 1
    off_state: str = "NORM"
    loop: tuple[int, float, Buffer] | None = None


class Keithley2450Twin(SourceMeterTwin):
    queue_depth = 1000
    no_error = '0,"No error;0,0,0"'

    def __init__(self, world: World, rails: list[Rail], unit: MeterUnit) -> None:
        super().__init__(world, f"KEITHLEY INSTRUMENTS,MODEL 2450,{unit.serial},1.6.1a")
        self.language = "SCPI"
        self.channels = [SourceChannel(world, rails[0], unit, _RANGES, _TOP)]
        self._channel = self.channels[0]
        self._source = VoltageSource(self._channel, _SOURCE_RANGES_V, _SOURCE_RANGES_V[0])
        self._line_hz = unit.line_hz
        self._buffers = Buffers(self, self._channel.flush)
        self._warnings: deque[str] = deque(maxlen=self.queue_depth)
        self.reset()
        self.add("*LANG?", lambda: self.language)
        self.add(":SYSTem:LFRequency?", lambda: f"{self._line_hz:g}")
        self.add(":SYSTem:EVENtlog:NEXT?", self._next_event)
        self._add_source_commands()
        self._add_measure_commands()

    def reset(self) -> None:
        channel = self._channel
        channel.stop()
        self._source.reset()
        self._buffers.reset()
        self._settings = _Settings()
        channel.output_on, channel.terminals, channel.limit_a = False, "FRON", 105e-6
        channel.range_index, channel.auto_range = channel.range_holding(100e-6), True
        self.apply()

    def format_error(self, error: ScpiError) -> str:
        return f'{error.number},"{error.message};1,{int(self.world.now_s)},0"'

    def next_error(self) -> str:
        self._warnings.clear()
        return super().next_error()

    def carry_out(self, header: str, parameters: list[str]) -> Waiting:
        if self.language != "SCPI" and not header.startswith(":*"):
            raise ScpiError(-113)
        return (yield from super().carry_out(header, parameters))

    def apply(self) -> None:
        channel, relay_open = self._channel, self._settings.off_state == "HIMP"
        channel.off_limit_a = 0.0 if relay_open else 0.1 * channel.range_a
        channel.apply()

    def _field(self, name: str) -> Field:
        """In whichever object holds it."""
        return field_of(
            lambda: self._settings if hasattr(self._settings, name) else self._channel, name
        )

    def _add_source_commands(self) -> None:
        channel, field = self._channel, self._field
        self.add_only_choice(":SOURce[1]:FUNCtion[:MODE]", "VOLTage")
        self._source.add_commands(self, _SOURCE)
        limit = f"{_SOURCE}:ILIMit[:LEVel]"
        self.add_number(limit, (1e-9, 1.05, 105e-6), lambda: channel.limit_a, self._set_limit)
        self.add(f"{limit}:TRIPped?", lambda: str(int(channel.is_tripped)))
        self.add_number(f"{_SOURCE}:DELay", (0, 1e4, 0), *field("source_delay_s"))
        self.add_boolean(f"{_SOURCE}:DELay:AUTO", *field("auto_delay"))
        self.add_boolean(f"{_SOURCE}:READ:BACK", *field("read_back"))
        self.add_boolean(f"{_SOURCE}:HIGH:CAPacitance", *field("high_capacitance"))
        self.add_boolean(":OUTPut[1][:STATe]", *field("output_on"))
        off_states = ("NORMal", "HIMPedance", "ZERO", "GUARd")
        self.add_choice(":OUTPut[1][:VOLTage]:SMODe", off_states, *field("off_state"))
        self.add_choice(":ROUTe:TERMinals", ("FRONt", "REAR"), *channel.terminals_field())

    def _add_measure_commands(self) -> None:
        channel, field = self._channel, self._field
        self.add("[:SENSe[1]]:FUNCtion[:ON]", self._set_function)
        self.add("[:SENSe[1]]:FUNCtion[:ON]?", lambda: '"CURR:DC"')
        self.add_number(
            f"{_SENSE}:RANGe[:UPPer]", (-1.05, 1.05, 1e-4), lambda: channel.range_a, self._set_range
        )
        self.add_boolean(f"{_SENSE}:RANGe:AUTO", *field("auto_range"))
        self.add_number(f"{_SENSE}:NPLCycles", (0.01, 10, 1), *field("nplc"))
        self.add_boolean(f"{_SENSE}:AZERo[:STATe]", *field("autozero"))
        self.add("[:SENSe[1]]:AZERo:ONCE", self._zero_once)
        self.add_number("[:SENSe[1]]:COUNt", (1, 300_000, 1), *field("count"))
        self.add(":READ?", self._read)
        self.add(":MEASure[:CURRent][:DC]?", self._read)
        self.add(":TRACe:TRIGger", self._take_count)
        self.add(":TRIGger:LOAD", self._load_loop)
        self.add(":INITiate[:IMMediate]", self._initiate)
        self.add(":ABORt", channel.stop)

    def _set_function(self, quoted: str) -> None:
        if not syntax.header_pattern(":CURRent[:DC]").fullmatch(f":{syntax.string(quoted)}"):
            raise ScpiError(-224)

    def _set_limit(self, limit_a: float) -> None:
        channel = self._channel
        if not channel.auto_range and limit_a < 0.999999 * _LEAST_LIMIT_SHARE * channel.range_a:
            raise ScpiError(-222)
        channel.limit_a = limit_a

    def _set_range(self, current_a: float) -> None:
        channel = self._channel
        channel.range_index, channel.auto_range = channel.range_holding(current_a), False
        lowest_a, highest_a = _LEAST_LIMIT_SHARE * channel.range_a, _TOP * channel.range_a
        if not lowest_a <= channel.limit_a <= highest_a:
            channel.limit_a = min(max(channel.limit_a, lowest_a), highest_a)
            self._warnings.append('0,"The limit was changed to suit the range;2,0,0"')

    def _next_event(self) -> str:
        return self._warnings.popleft() if self._warnings else super().next_error()

    def _zero_once(self) -> Waiting:
        yield self.world.now_s + 2 * self._settings.nplc / self._line_hz
        return None

    def _start(self, count: int, pause_s: float, buffer: Buffer) -> None:
        if self.busy_until_s() > self.world.now_s:
            raise ScpiError(-221)
        settings, channel = self._settings, self._channel
        aperture_s = settings.nplc / self._line_hz
        conversions = 1 + (1 if settings.read_back else 0) + (2 if settings.autozero else 0)
        period_s = conversions * aperture_s + _OVERHEAD_S[conversions] + pause_s
        starts_s = self.world.now_s + period_s * np.arange(1, count + 1) - aperture_s

        def deliver(readings: Readings) -> None:
            status = (
                np.where(readings.limited, _LIMITED, 0)
                | (_OUTPUT_ON if channel.output_on else 0)
                | (_READS_BACK if settings.read_back else 0)
            )
            columns = readings.current_a, readings.times_s, channel.voltage_v, 0, status
            self._buffers.store(buffer, np.column_stack(np.broadcast_arrays(*columns)))

        channel.start(starts_s, aperture_s, deliver)

    def _take_count(self, name: str = DEFAULT) -> Waiting:
        buffer = self._buffers.find(name)
        if self.busy_until_s() > self.world.now_s:
            raise ScpiError(-221)
        yield from self.find_range(self._channel, self._settings.nplc / self._line_hz)
        self._start(int(self._settings.count), 0.0, buffer)
        return (yield from self.wait_until_idle())

    def _read(self, name: str = DEFAULT, *elements: str) -> Waiting:
        yield from self._take_count(name)
        return self._buffers.last(name, *elements)

    def _load_loop(self, template: str, count: str, delay: str = "0", name: str = DEFAULT) -> None:
        if syntax.string(template).lower() != "simpleloop":
            raise ScpiError(-224)
        readings, delay_s = int(syntax.number(count, 1, 1e6)), syntax.number(delay, 0, 1e4)
        self._settings.loop = readings, delay_s, self._buffers.find(name)

    def _initiate(self) -> None:
        if self._settings.loop:
            count, delay_s, buffer = self._settings.loop
            self._start(count, delay_s + _LOOP_OVERHEAD_S, buffer)
