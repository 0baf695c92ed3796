"""A Keithley 2400 that sources voltage and measures current, on its GPIB or its RS-232 port.

Its other functions are refused. Figures are from the specification SPEC-2400 and the user's manual.
"""

from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np

from ppg_rig.recording import Floats
from ppg_rig.sim.meters import scpi_syntax as syntax
from ppg_rig.sim.meters.keithley2400_buffer import ELEMENTS, MOST_READINGS, TraceBuffer, no_rows
from ppg_rig.sim.meters.scpi_instrument import Waiting
from ppg_rig.sim.meters.scpi_source_meter import (
    Field,
    ReadingFormat,
    SourceMeterTwin,
    VoltageSource,
    field_of,
    sense_functions,
)
from ppg_rig.sim.meters.scpi_syntax import ScpiError
from ppg_rig.sim.meters.source_channel import MeterUnit, RangeSpec, Readings, SourceChannel
from ppg_rig.sim.rail import Rail
from ppg_rig.sim.world import World

# The noise is assumed to be a 2450's.
_RANGES = (
    RangeSpec(1e-6, 0.029, 300e-12, 5e-12),
    RangeSpec(1e-5, 0.027, 700e-12, 40e-12),
    RangeSpec(1e-4, 0.025, 6e-9, 0.4e-9),
    RangeSpec(1e-3, 0.027, 60e-9, 5e-9),
    RangeSpec(1e-2, 0.035, 600e-9, 40e-9),
    RangeSpec(1e-1, 0.055, 6e-6, 100e-9),
    RangeSpec(1.0, 0.22, 570e-6, 3e-6),
)
_TOP, _RESOLUTION_SHARE = 1.05, 1e-5
_NO_NUMBER = 9.91e37
_CONVERSION_OVERHEAD_S = 185e-6
_READING_OVERHEAD_S = {False: 0.3e-3, True: 1.8e-3}  # by autozero
_STAMPS_WRAP_S = 100_000
_GPIB_BYTES_PER_S = 50e3  # assumed
# Bits of the measurement register, of the status byte, and of a reading's status.
_BUFFER_FULL = 1 << 9
_MEASUREMENT_SUMMARY, _SERVICE_REQUEST = 1 << 0, 1 << 6
_OVERFLOWED, _AT_LIMIT, _AT_RANGE_TOP = 1 << 0, 1 << 3, 1 << 16
_MEASURES_CURRENT, _SOURCES_VOLTAGE = 1 << 12, 1 << 14
_HEARD_IN_A_BURST = [syntax.header_pattern(h) for h in (":ABORt", "*RST", ":SYSTem:PRESet")]
_SENSE = "[:SENSe[1]]:CURRent[:DC]"


@dataclass
class _Settings:
    source_delay_s: float = 0.0
    auto_delay: bool = True
    functions: set[str] = field(default_factory=lambda: {"CURR"})
    concurrent: bool = True
    nplc: float = 1.0
    autozero: bool = True
    off_state: str = "NORM"
    trigger_count: int = 1
    trigger_delay_s: float = 0.0
    arm_count: int = 1
    arm_source: str = "IMM"
    arm_timer_s: float = 0.1


@dataclass
class _StatusMasks:
    """A reset leaves these alone."""

    service: float = 0
    measurement: float = 0


class Keithley2400Twin(SourceMeterTwin):
    """With `baud` it is on RS-232, where `line_end` is whatever its front panel says."""

    # Undocumented: whether a limit below a fixed range is refused, or takes the range down with it.
    refuses_limit_below_range = False

    def __init__(
        self, world: World, rails: list[Rail], unit: MeterUnit, baud: int | None = None
    ) -> None:
        super().__init__(world, "")
        self._serial_number, self._line_hz, self._baud = unit.serial, unit.line_hz, baud
        self.set_firmware(32)
        if baud:
            self.line_end = b"\r"
        self._channel = SourceChannel(world, rails[0], unit, _RANGES, _TOP, _RESOLUTION_SHARE)
        self.channels = [self._channel]
        self._source = VoltageSource(self._channel, (0.2, 2, 20, 200), 20, named_by_top=True)
        self._format = ReadingFormat(self, ELEMENTS)
        self._buffer, self._masks = TraceBuffer(self, self._encoded), _StatusMasks()
        self._rows = no_rows()  # of the latest burst
        # It has been on for most of a day, so its stamps will soon wrap.
        self._stamps_from_s = -99_990.0
        self.reset()
        self._add_source_commands()
        self._add_measure_commands()
        self._add_trigger_commands()
        self._add_status_commands()

    def set_firmware(self, revision: int) -> None:
        """Up to C17 its time stamps count 1024 to the second."""
        self._stamps_per_s = 1.024 if revision <= 17 else 1.0
        self.identity = (
            f"KEITHLEY INSTRUMENTS INC.,MODEL 2400,{self._serial_number},"
            f"C{revision}   Feb  9 1999 15:20:42/A02  /F/F"
        )

    def reset(self) -> None:
        self._channel.stop()
        self._settings = _Settings()
        self._source.reset()
        self._format.reset()
        self._reset_current_function()
        self._channel.output_on, self._channel.terminals = False, "FRON"
        self.apply()

    def apply(self) -> None:
        channel, relay_open = self._channel, self._settings.off_state == "HIMP"
        channel.highest_range_index = channel.range_holding(channel.limit_a)
        channel.range_index = min(channel.range_index, channel.highest_range_index)
        channel.off_limit_a = 0.0 if relay_open else 0.005 * channel.range_a
        channel.apply()

    def execute(self, line: str) -> Generator[float, None, bytes]:
        reply = yield from super().execute(line)
        if reply:
            bytes_per_s = self._baud / 10 if self._baud else _GPIB_BYTES_PER_S
            yield self.world.now_s + (len(line) + len(reply)) / bytes_per_s
        return reply

    def carry_out(self, header: str, parameters: list[str]) -> Waiting:
        if not any(pattern.fullmatch(header) for pattern in _HEARD_IN_A_BURST):
            yield from self.wait_until_idle()
        return (yield from super().carry_out(header, parameters))

    def status_byte(self) -> int:
        summary = super().status_byte()
        if self._buffer.is_full and int(self._masks.measurement) & _BUFFER_FULL:
            summary |= _MEASUREMENT_SUMMARY
        if summary & int(self._masks.service):
            summary |= _SERVICE_REQUEST
        return summary

    def _setting(self, name: str) -> Field:
        return field_of(lambda: self._settings, name)

    def _add_source_commands(self) -> None:
        channel = self._channel
        self._source.add_commands(self, ":SOURce[1]:VOLTage")
        self.add_only_choice(":SOURce[1]:FUNCtion[:MODE]", "VOLTage")
        self.add_only_choice(":SOURce[1]:VOLTage:MODE", "FIXed")
        self.add_number(":SOURce[1]:DELay", (0, 1e4, 0), *self._setting("source_delay_s"))
        self.add_boolean(":SOURce[1]:DELay:AUTO", *self._setting("auto_delay"))
        self.add_boolean(":OUTPut[1][:STATe]", *field_of(lambda: channel, "output_on"))
        off_states = ("HIMPedance", "NORMal", "ZERO", "GUARd")
        self.add_choice(":OUTPut[1]:SMODe", off_states, *self._setting("off_state"))
        self.add_choice(":ROUTe:TERMinals", ("FRONt", "REAR"), *channel.terminals_field())

    def _add_measure_commands(self) -> None:
        channel, function = self._channel, "[:SENSe[1]]:FUNCtion"
        limit = f"{_SENSE}:PROTection"
        self.add_number(
            f"{limit}[:LEVel]", (1e-9, 1.05, 105e-6), lambda: channel.limit_a, self._set_limit
        )
        self.add(f"{limit}:TRIPped?", lambda: str(int(channel.is_tripped)))
        self.add_number(
            f"{_SENSE}:RANGe[:UPPer]",
            (-1.05, 1.05, 105e-6),
            lambda: _TOP * channel.range_a,
            self._set_range,
        )
        self.add_boolean(f"{_SENSE}:RANGe:AUTO", *field_of(lambda: channel, "auto_range"))
        self.add_number(f"{_SENSE}:NPLCycles", (0.01, 10, 1), *self._setting("nplc"))
        self.add(f"{function}[:ON]", self._switch_functions_on)
        self.add(f"{function}:OFF", self._switch_functions_off)
        self.add(
            f"{function}[:ON]?",
            lambda: ",".join(f'"{name}:DC"' for name in sorted(self._settings.functions)) or '""',
        )
        self.add_boolean(f"{function}:CONCurrent", self._setting("concurrent")[0], self._concur)
        self.add(":SYSTem:AZERo[:STATe]", self._set_autozero)
        self.add(":SYSTem:AZERo[:STATe]?", lambda: str(int(self._settings.autozero)))
        self.add(":SYSTem:LFRequency?", lambda: f"{self._line_hz:g}")
        self.add(":SYSTem:TIME:RESet", lambda: setattr(self, "_stamps_from_s", self.world.now_s))
        self.add(":SYSTem:PRESet", self.reset)
        self.add(":FORMat[:DATA]", self._set_format)
        self.add(":FETCh?", lambda: self._encoded(self._rows))
        self.add(":READ?", self._read)
        self.add(":CONFigure:CURRent[:DC]", self._configure)
        self.add(":MEASure[:CURRent][:DC]?", self._measure)

    def _add_trigger_commands(self) -> None:
        counts = (1, MOST_READINGS, 1)
        for layer, name in (("TRIGger", "trigger_count"), ("ARM", "arm_count")):
            self.add_number(f":{layer}:COUNt", counts, *self._count(name))
        self.add_number(":TRIGger:DELay", (0, 1000, 0), *self._setting("trigger_delay_s"))
        self.add_choice(":ARM:SOURce", ("IMMediate", "TIMer"), *self._setting("arm_source"))
        self.add_number(":ARM:TIMer", (0.001, 1e5, 0.1), *self._setting("arm_timer_s"))
        self.add(":INITiate[:IMMediate]", self._initiate)
        self.add(":ABORt", self._channel.stop)

    def _add_status_commands(self) -> None:
        self.add_number("*SRE", (0, 255, 0), *field_of(lambda: self._masks, "service"))
        self.add_number(
            ":STATus:MEASurement:ENABle",
            (0, 65535, 0),
            *field_of(lambda: self._masks, "measurement"),
        )

    def _count(self, name: str) -> Field:
        def put(count: float) -> None:
            settings = self._settings
            other = settings.arm_count * settings.trigger_count // getattr(settings, name)
            if other * count > MOST_READINGS:
                raise ScpiError(-221)
            setattr(settings, name, int(count))

        return self._setting(name)[0], put

    def _set_limit(self, limit_a: float) -> None:
        channel = self._channel
        is_below = not channel.auto_range and channel.range_holding(limit_a) < channel.range_index
        if is_below and self.refuses_limit_below_range:
            raise ScpiError(-221)
        channel.limit_a = limit_a

    def _set_range(self, current_a: float) -> None:
        channel = self._channel
        if channel.range_holding(current_a) > channel.range_holding(channel.limit_a):
            raise ScpiError(824, "Cannot exceed compliance range")
        channel.range_index, channel.auto_range = channel.range_holding(current_a), False

    def _switch_functions_on(self, *quoted: str) -> None:
        settings, named = self._settings, sense_functions(quoted)
        if len(named) > 1 and not settings.concurrent:
            raise ScpiError(-221)
        settings.functions = named | settings.functions if settings.concurrent else named

    def _switch_functions_off(self, *quoted: str) -> None:
        self._settings.functions -= sense_functions(quoted)

    def _concur(self, concurrent: bool) -> None:
        self._settings.concurrent = concurrent
        if not concurrent:
            self._settings.functions = {"VOLT"}

    def _set_autozero(self, text: str) -> Waiting:
        if text.upper() == "ONCE":
            yield self.world.now_s + 2 * self._settings.nplc / self._line_hz
        else:
            self._settings.autozero = syntax.boolean(text)
        return None

    def _set_format(self, kind: str, bits: str = "32") -> None:
        is_binary = syntax.choice(kind, ("ASCii", "REAL", "SREal")) != "ASC"
        syntax.choice(bits, ["32"])
        if is_binary and self._baud:
            raise ScpiError(701, "ASCII only with RS-232")
        self._format.bits = 32 if is_binary else 0

    def _reset_current_function(self) -> None:
        channel = self._channel
        channel.limit_a, channel.auto_range, self._settings.nplc = 105e-6, True, 1.0
        channel.range_index = channel.range_holding(105e-6)

    def _configure(self) -> None:
        """The trap: this undoes the user's limit and range, and switches the output on."""
        settings = self._settings
        self._reset_current_function()
        settings.functions.add("CURR")
        settings.trigger_count = settings.arm_count = 1
        settings.autozero = self._channel.output_on = True
        self._buffer.feed_control = "NEV"
        self.apply()

    def _measure(self) -> Waiting:
        self._configure()
        return (yield from self._read())

    def _read(self) -> Waiting:
        if self._channel.output_on:
            yield from self.find_range(self._channel, self._settings.nplc / self._line_hz)
        self._initiate()
        yield from self.wait_until_idle()
        self._channel.flush()
        return self._encoded(self._rows)

    def _initiate(self) -> None:
        settings = self._settings
        if not self._channel.output_on:
            raise ScpiError(803, "Not permitted with OUTPUT off")
        aperture_s = settings.nplc / self._line_hz
        conversions = max(len(settings.functions), 1) + (2 if settings.autozero else 0)
        period_s = conversions * (aperture_s + _CONVERSION_OVERHEAD_S)
        period_s += _READING_OVERHEAD_S[settings.autozero]
        period_s += settings.trigger_delay_s + settings.source_delay_s
        timer_s = settings.arm_timer_s if settings.arm_source == "TIM" else 0.0
        arms_s = max(settings.trigger_count * period_s, timer_s) * np.arange(settings.arm_count)
        ends_s = np.add.outer(arms_s, period_s * np.arange(1, settings.trigger_count + 1)).ravel()
        self._rows = no_rows()
        self._channel.start(self.world.now_s + ends_s - aperture_s, aperture_s, self._store)

    def _store(self, readings: Readings) -> None:
        channel, is_measured = self._channel, "CURR" in self._settings.functions
        is_held_by_range = channel.limit_a > 1.001 * _TOP * channel.range_a
        status = (
            np.where(np.isinf(readings.current_a), _OVERFLOWED, 0)
            | np.where(readings.limited, _AT_RANGE_TOP if is_held_by_range else _AT_LIMIT, 0)
            | (_MEASURES_CURRENT if is_measured else 0)
            | _SOURCES_VOLTAGE
        )
        stamps = (readings.times_s - self._stamps_from_s) * self._stamps_per_s
        current_a = np.where(
            np.isfinite(readings.current_a) & is_measured, readings.current_a, _NO_NUMBER
        )
        columns = channel.voltage_v, current_a, _NO_NUMBER, stamps.round(3) % _STAMPS_WRAP_S, status
        rows = np.column_stack(np.broadcast_arrays(*columns))
        self._rows = np.concatenate([self._rows, rows])
        self._buffer.feed(rows)

    def _encoded(self, rows: Floats) -> bytes:
        if not len(rows):
            raise ScpiError(-230)
        header = b"#0" if self._format.bits else b""
        return header + self._format.encode(self._format.select(rows))
