"""The Keithley 2450 source-meter, in its own SCPI command set."""

import math
from collections.abc import Sequence

import numpy as np

from ppg_rig.drivers.errors import BenchError, LinkLost
from ppg_rig.drivers.meter import Aperture, Burst, CurrentRange, without_non_numbers
from ppg_rig.drivers.scpi import ScpiLink

# One year, 23 ± 5 °C, at least 1 PLC: full scale in A, % of reading, offset in A.
_ACCURACY = (
    (1e-6, 0.025, 300e-12),
    (1e-5, 0.025, 700e-12),
    (1e-4, 0.02, 6e-9),
    (1e-3, 0.02, 60e-9),
    (1e-2, 0.02, 600e-9),
    (1e-1, 0.025, 6e-6),
    (1.0, 0.03, 500e-6),
)
_DEAD_TIME_S = 0.43e-3  # with autozero and read-back off, looping in the trigger model
_BUFFER = '"defbuffer1"'
_BUFFER_READINGS = 100_000
_AT_LIMIT = 0x20


class Keithley2450:
    ranges: Sequence[CurrentRange] = tuple(
        CurrentRange(scale_a, percent / 100, offset_a, 0.106 * scale_a, 1.05 * scale_a)
        for scale_a, percent, offset_a in _ACCURACY
    )
    poll_interval_s = math.inf

    def __init__(self, link: ScpiLink, channel: int = 1) -> None:
        self._link = link
        self.identity = link.identity
        if channel != 1:
            raise BenchError(f"the 2450 at {link.address} has one channel, not {channel}")
        language = link.ask("*LANG?")
        if language != "SCPI":
            raise BenchError(
                f"the 2450 at {link.address} is set to the {language} command set: choose SCPI "
                "on its front panel, and restart it"
            )
        link.tell(":ABOR", ":OUTP OFF", "*RST", "*CLS")
        link.tell(
            ":SOUR:FUNC VOLT",
            ':SENS:FUNC "CURR"',
            # Left on, these two make the meter blind for three quarters of the time.
            ":SOUR:VOLT:READ:BACK OFF",
            ":SENS:CURR:AZER OFF",
            ":SOUR:VOLT:DEL 0",
            ":FORM:BORD SWAP",
            f":TRAC:CLE {_BUFFER}",
            f":TRAC:POIN {_BUFFER_READINGS},{_BUFFER}",
            f":TRAC:FILL:MODE CONT,{_BUFFER}",
        )
        self._line_hz = float(link.ask_numbers(":SYST:LFR?", 1)[0])
        self.apertures: Sequence[Aperture] = tuple(
            Aperture(cycles / self._line_hz, cycles / self._line_hz + _DEAD_TIME_S)
            for cycles in range(10, 0, -1)
        )
        self._voltage_v = self._limit_a = 0.0
        self._range = self.ranges[0]
        self._aperture, self._readings, self._ends_s = self.apertures[0], 0, 0.0

    def switch_on(self, voltage_v: float, current_range: CurrentRange, limit_a: float) -> None:
        self._voltage_v = voltage_v
        self._link.tell(f":SOUR:VOLT:RANG {2 if voltage_v <= 2 else 20}", f":SOUR:VOLT {voltage_v}")
        self._set_range(current_range, limit_a)
        self._confirm_source(output=False)
        self._link.tell(":OUTP ON")

    def set_range(self, current_range: CurrentRange, limit_a: float) -> None:
        self._set_range(current_range, limit_a)
        self._confirm_source(output=True)

    def prepare(self, aperture: Aperture, readings: int) -> None:
        if readings > _BUFFER_READINGS:
            raise BenchError(f"a 2450 holds {_BUFFER_READINGS} readings, not {readings}")
        self._link.tell(
            f":SENS:CURR:NPLC {aperture.length_s * self._line_hz:.6g}",
            ":SENS:AZER:ONCE",
            f":TRAC:CLE {_BUFFER}",
            f':TRIG:LOAD "SimpleLoop",{readings},0,{_BUFFER}',
        )
        self._aperture, self._readings = aperture, readings

    def start(self) -> None:
        self._link.tell(":INIT")
        self._ends_s = self._link.host.clock.now_s() + self._readings * self._aperture.period_s

    def poll(self) -> None:
        """The meter buffers a whole burst by itself."""

    def fetch(self) -> Burst:
        link, count = self._link, self._readings
        left_s = max(self._ends_s - link.host.clock.now_s(), 0)
        link.ask("*OPC?", busy_s=left_s + 0.02 * count * self._aperture.period_s)
        # A meter that restarted is back at its reset values, with an empty buffer.
        self._confirm_source(output=True)
        stored = link.ask_numbers(f":TRAC:ACT? {_BUFFER}", 1)[0]
        if stored != count:
            raise LinkLost(f"{link.address} stored {stored:g} of {count} readings")
        span = f":TRAC:DATA? 1,{count},{_BUFFER}"
        pairs = link.ask_block(f":FORM REAL;{span},READ,REL", 2 * count, "<f8")
        # The binary formats cannot carry the source's status.
        status = link.ask_numbers(f":FORM ASC;{span},SOURSTAT", count, busy_s=count / 5e3)
        link.tell(f":TRAC:CLE {_BUFFER}")
        return Burst(
            times_s=pairs[1::2],
            current_a=without_non_numbers(pairs[::2]),
            limited=status.astype(np.int64) & _AT_LIMIT != 0,
            aperture_s=self._aperture.length_s,
            range_a=self._range.full_scale_a,
            limit_a=self._limit_a,
            gain_error=self._range.gain_error,
            offset_a=self._range.offset_a,
        )

    def switch_off(self) -> None:
        # Sent blind first, so that it need not wait for a reply that is still on its way.
        self._link.send(":ABOR;:OUTP OFF")
        self._link.confirm({":OUTP": 0})

    def close(self) -> None:
        self._link.close()

    def _set_range(self, current_range: CurrentRange, limit_a: float) -> None:
        # In this order: a change of range moves a limit that does not suit it.
        self._link.tell(
            f":SENS:CURR:RANG {current_range.full_scale_a:g}", f":SOUR:VOLT:ILIM {limit_a:.6g}"
        )
        self._range, self._limit_a = current_range, limit_a

    def _confirm_source(self, output: bool) -> None:
        self._link.confirm(
            {
                ":OUTP": output,
                ":SOUR:VOLT": self._voltage_v,
                ":SOUR:VOLT:ILIM": self._limit_a,
                ":SENS:CURR:RANG": self._range.full_scale_a,
            }
        )
