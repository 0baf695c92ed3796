"""One channel of a Keysight B2901A, B2902A, B2901B or B2902B source-meter."""

import numpy as np

from ppg_rig.drivers.meter import Aperture, Burst, OutputOptions
from ppg_rig.drivers.source_meter import SourceMeter, has_bits, ranges_of

# The A models, one year, 23 ± 5 °C, at least 1 PLC: full scale in A, % of reading, offset in A.
_ACCURACY = (
    (1e-6, 0.025, 500e-12),
    (1e-5, 0.025, 1.5e-9),
    (1e-4, 0.02, 25e-9),
    (1e-3, 0.02, 200e-9),
    (1e-2, 0.02, 2.5e-6),
    (1e-1, 0.02, 20e-6),
    (1.0, 0.03, 1.5e-3),
)
_BUFFER_READINGS = 100_000
_AT_LIMIT, _OVERFLOWED = 0b110, 1 << 13
_TERMINALS = {1: "front", 2: "rear"}


class KeysightB2900(SourceMeter):
    ranges = ranges_of(_ACCURACY)
    _most_cycles = 20
    # The time that it needs between apertures is unspecified, so its timer leaves this much.
    _dead_time_s = 1e-3

    def prepare(self, aperture: Aperture, readings: int) -> None:
        if readings > _BUFFER_READINGS:
            raise self._unable(f"holds {_BUFFER_READINGS} readings, not {readings}")
        settings = {
            f":SENS{self._channel}:CURR:APER": aperture.length_s,
            f":TRIG{self._channel}:ACQ:TIM": aperture.period_s,
            f":TRIG{self._channel}:ACQ:COUN": readings,
        }
        self._link.tell(*(f"{name} {value:.9g}" for name, value in settings.items()))
        self._link.confirm(settings)
        self._aperture, self._readings = aperture, readings

    def start(self) -> None:
        self._link.tell(f":INIT:ACQ (@{self._channel})")
        self._expect_end(self._readings)

    def fetch(self) -> Burst:
        self._await_end()
        numbers = self._link.ask_block(f":FETC:ARR? (@{self._channel})", 3 * self._readings, "<f8")
        current_a, times_s, status = numbers.reshape(-1, 3).T
        current_a = np.where(has_bits(status, _OVERFLOWED), np.nan, current_a)
        return self._burst(times_s, current_a, has_bits(status, _AT_LIMIT))

    def _set_up(self, options: OutputOptions) -> None:
        link, number = self._link, self._channel
        if not link.has_open_channel:
            # Only the first channel to be opened resets, since that undoes the other's settings.
            link.tell("*RST", "*CLS")
            link.tell(":FORM:ELEM:SENS CURR,TIME,STAT", ":FORM REAL,64", ":FORM:BORD SWAP")
        self._require_channel_among(2 if link.model.startswith("B2902") else 1)
        if options.terminals not in (None, _TERMINALS[number]):
            raise self._unable(f"has channel {number} on its {_TERMINALS[number]} terminals only")
        sense, output = f":SENS{number}", f":OUTP{number}"
        self._output, self._level = output, f":SOUR{number}:VOLT"
        self._range_header, self._limit_header = f"{sense}:CURR:RANG", f"{sense}:CURR:PROT"
        self._abort = f":ABOR (@{number})"
        link.tell(
            self._abort,
            f"{output} OFF",
            f"{output}:OFF:MODE ZERO",
            # Left on, this lets any measurement switch the output on.
            f"{output}:ON:AUTO OFF",
            f"{output}:HCAP {options.high_capacitance:d}",
            f":SOUR{number}:FUNC:MODE VOLT",
            f'{sense}:FUNC "CURR"',
            f"{sense}:CURR:APER:AUTO OFF",
            f":TRIG{number}:ACQ:SOUR TIM",
        )
