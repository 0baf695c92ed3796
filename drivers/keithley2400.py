"""The Keithley 2400 source-meter, over GPIB or RS-232."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from ppg_rig.drivers.errors import UnsupportedSetting
from ppg_rig.drivers.meter import Aperture, Burst, OutputOptions
from ppg_rig.drivers.source_meter import SourceMeter, has_bits, ranges_of

# One year, 23 ± 5 °C, at least 1 PLC: full scale in A, % of reading, offset in A.
_ACCURACY = (
    (1e-6, 0.029, 300e-12),
    (1e-5, 0.027, 700e-12),
    (1e-4, 0.025, 6e-9),
    (1e-3, 0.027, 60e-9),
    (1e-2, 0.035, 600e-9),
    (1e-1, 0.055, 6e-6),
    (1.0, 0.22, 570e-6),
)
_BUFFER_READINGS = 2500
_OVERFLOWED, _AT_LIMIT_OR_RANGE_TOP = 1 << 0, 1 << 3 | 1 << 16
_TEXT_BYTES_PER_NUMBER = 14
_LAST_FIRMWARE_WITH_FAST_STAMPS, _FAST_STAMP_S = 17, 1000 / 1024
_POLL_BETWEEN_PARTS_S = 0.25


class Keithley2400(SourceMeter):
    """A burst that outgrows the buffer is taken in parts, with a short gap for each transfer."""

    ranges = ranges_of(_ACCURACY)
    _dead_time_s = 0.485e-3  # with autozero off

    def prepare(self, aperture: Aperture, readings: int) -> None:
        parts = math.ceil(readings / _BUFFER_READINGS)
        if parts > 1 and not self._is_binary:
            raise UnsupportedSetting(
                f"over RS-232 the 2400 at {self._link.address} can measure for "
                f"{_BUFFER_READINGS * aperture.period_s:.0f} s at most, since it is blind for "
                "minutes while it sends its buffer: shorten duration_s, or use GPIB"
            )
        self._aperture, self._readings = aperture, readings
        self._counts_left = [len(part) for part in np.array_split(np.arange(readings), parts)]
        self._parts: list[NDArray[np.float64]] = []
        self.poll_interval_s = _POLL_BETWEEN_PARTS_S if parts > 1 else math.inf
        self._link.tell(
            f":SENS:CURR:NPLC {aperture.length_s * self._line_hz:.6g}",
            ":SYST:AZER:STAT ONCE",
            ":SYST:AZER:STAT OFF",
            f":TRIG:COUN {self._counts_left[0]}",
            # Stamps count from power-on: they would wrap, and be too coarse in four bytes.
            ":SYST:TIME:RES",
        )

    def start(self) -> None:
        # Unconfirmed, since it answers nothing in a burst. `fetch` finds out if it was refused.
        self._link.send(":INIT")
        self._expect_end(self._counts_left[0])

    def poll(self) -> None:
        is_due = self._clock.now_s() >= self._link.burst_ends_s[self._channel]
        if is_due and len(self._counts_left) > 1:
            self._take_part()

    def fetch(self) -> Burst:
        while self._counts_left:
            self._take_part()
        current_a, stamps, status = np.concatenate(self._parts).reshape(-1, 3).T
        return self._burst(
            stamps * self._stamp_s,
            np.where(has_bits(status, _OVERFLOWED), np.nan, current_a),
            has_bits(status, _AT_LIMIT_OR_RANGE_TOP),
        )

    def _set_up(self, options: OutputOptions) -> None:
        link = self._link
        link.tell(":ABOR", ":OUTP OFF", "*RST", "*CLS")
        self._require_channel_among(1)
        if options.high_capacitance:
            raise self._unable("has no high-capacitance mode: remove high_capacitance")
        # A reset leaves the trace buffer armed. We have no use for it.
        link.tell(":TRAC:FEED:CONT NEV", ":TRAC:CLE", f":ROUT:TERM {options.terminals or 'front'}")
        link.tell(
            ":SOUR:FUNC VOLT",
            ":SOUR:VOLT:MODE FIX",
            ":SOUR:DEL:AUTO OFF",
            ":SOUR:DEL 0",
            ":SENS:FUNC:CONC OFF",
            ':SENS:FUNC "CURR"',
            ":FORM:ELEM CURR,TIME,STAT",
        )
        # Asked, not read off the address: the RS-232 port may sit behind a network adapter.
        self._is_binary = not link.is_serial and link.accepts(":FORM:BORD SWAP", ":FORM SRE")
        firmware = re.match(r"C(\d+)", link.identity.split(",")[-1])
        has_fast_stamps = firmware and int(firmware[1]) <= _LAST_FIRMWARE_WITH_FAST_STAMPS
        self._stamp_s = _FAST_STAMP_S if has_fast_stamps else 1.0
        self._counts_left = []

    def _take_part(self) -> None:
        link, numbers = self._link, 3 * self._counts_left.pop(0)
        self._await_end()
        # Had the start been refused, the fetch would repeat the last burst.
        link.tell()
        if self._is_binary:
            self._parts.append(link.ask_block(":FETC?", numbers, "<f4"))
        else:
            sending_s = link.serial_transfer_s(numbers * _TEXT_BYTES_PER_NUMBER)
            self._parts.append(link.ask_numbers(":FETC?", numbers, busy_s=sending_s))
        if self._counts_left:
            link.tell(f":TRIG:COUN {self._counts_left[0]}")
            self.start()
