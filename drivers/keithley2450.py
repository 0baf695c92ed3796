"""The Keithley 2450 source-meter, in its own SCPI command set."""

from ppg_rig.drivers.errors import LinkLost
from ppg_rig.drivers.meter import Aperture, Burst, CurrentRange, OutputOptions
from ppg_rig.drivers.source_meter import SourceMeter, has_bits, ranges_of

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
_BUFFER = '"defbuffer1"'
_BUFFER_READINGS = 100_000
_AT_LIMIT = 0x20
_SLOWEST_TEXT_NUMBERS_PER_S = 5e3  # assumed, for a time-out


class Keithley2450(SourceMeter):
    ranges = ranges_of(_ACCURACY)
    _limit_header = ":SOUR:VOLT:ILIM"
    _dead_time_s = 0.43e-3  # with autozero and read-back off, looping in the trigger model

    def prepare(self, aperture: Aperture, readings: int) -> None:
        if readings > _BUFFER_READINGS:
            raise self._unable(f"holds {_BUFFER_READINGS} readings, not {readings}")
        self._link.tell(
            f":SENS:CURR:NPLC {aperture.length_s * self._line_hz:.6g}",
            ":SENS:AZER:ONCE",
            f":TRAC:CLE {_BUFFER}",
            f':TRIG:LOAD "SimpleLoop",{readings},0,{_BUFFER}',
        )
        self._aperture, self._readings = aperture, readings

    def start(self) -> None:
        self._link.tell(":INIT")
        self._expect_end(self._readings)

    def fetch(self) -> Burst:
        link, count = self._link, self._readings
        self._await_end()
        stored = link.ask_numbers(f":TRAC:ACT? {_BUFFER}", 1)[0]
        if stored != count:
            raise LinkLost(f"{link.address} stored {stored:g} of {count} readings")
        span = f":TRAC:DATA? 1,{count},{_BUFFER}"
        pairs = link.ask_block(f":FORM REAL;{span},READ,REL", 2 * count, "<f8")
        # The binary formats cannot carry the source's status.
        sending_s = count / _SLOWEST_TEXT_NUMBERS_PER_S
        status = link.ask_numbers(f":FORM ASC;{span},SOURSTAT", count, busy_s=sending_s)
        link.tell(f":TRAC:CLE {_BUFFER}")
        return self._burst(pairs[1::2], pairs[::2], has_bits(status, _AT_LIMIT))

    def _set_up(self, options: OutputOptions) -> None:
        link = self._link
        language = link.ask("*LANG?")
        if language != "SCPI":
            raise self._unable(
                f"is set to the {language} command set: choose SCPI on its front panel, and "
                "restart it"
            )
        link.tell(":ABOR", ":OUTP OFF", "*RST", "*CLS")
        self._require_channel_among(1)
        link.tell(
            f":ROUT:TERM {options.terminals or 'front'}",
            ":SOUR:FUNC VOLT",
            ':SENS:FUNC "CURR"',
            f":SOUR:VOLT:HIGH:CAP {options.high_capacitance:d}",
            # Left on, these two make the meter blind for three quarters of the time.
            ":SOUR:VOLT:READ:BACK OFF",
            ":SENS:CURR:AZER OFF",
            ":SOUR:VOLT:DEL 0",
            ":FORM:BORD SWAP",
            f":TRAC:CLE {_BUFFER}",
            f":TRAC:POIN {_BUFFER_READINGS},{_BUFFER}",
            f":TRAC:FILL:MODE CONT,{_BUFFER}",
        )

    def _range_goes_first(self, current_range: CurrentRange) -> bool:
        """Always: here a change of range moves a limit that does not suit it."""
        return True
