"""The chip's registers at the head of an evaluation kit's log, and the setting that they make."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ppg_rig.drivers import max8614x_setting as chip
from ppg_rig.errors import InputError
from ppg_rig.files.tables.separators import Row

_REGISTER = re.compile(r"(MAX\w*?)reg0x([0-9a-f]{2})", re.IGNORECASE)
_BYTE = re.compile(r"0x[0-9a-f]{1,2}", re.IGNORECASE)
_EXPOSURES = {code: name for name, code in chip.EXPOSURE_CODES.items()}
_BURST_RATES_HZ = (8, 32, 84, 256)
_LED_STEPS = 255


@dataclass(frozen=True)
class KitHeader:
    """Empty if the log has none. Slots count a frame's exposures from 1, as LEDC1 does."""

    part: str
    registers: dict[int, int]

    @classmethod
    def from_titles(cls, rows: Sequence[Row]) -> "KitHeader":
        """Rows of names come first, then as many rows of values."""
        names = [row for row in rows if any(map(_REGISTER.fullmatch, row))]
        values = [row for row in rows if any(map(_BYTE.fullmatch, row))]
        part, registers = "", {}
        for name_row, value_row in zip(names, values, strict=False):
            for name, value in zip(name_row, value_row, strict=False):
                if (match := _REGISTER.fullmatch(name)) and _BYTE.fullmatch(value):
                    part, registers[int(match[2], 16)] = match[1].upper(), int(value, 16)
        return cls(part, registers)

    def rate_hz(self) -> float | None:
        """Of the rows in the log; None if the registers do not tell it."""
        if chip.PPG_CONFIG_2 not in self.registers:
            return None
        if self._is_burst():
            return float(_BURST_RATES_HZ[self._bits(chip.PPG_CONFIG_3, 2, 1)])
        if self._rate_code() >= len(chip.RATE_CODES):
            return None
        _, _, divisor = chip.RATE_CODES[self._rate_code()]
        return chip.CLOCK_HZ / divisor / self._averaging()

    def dark_slots(self) -> list[int]:
        ambient = chip.EXPOSURE_CODES["ambient"]
        return [slot for slot, code in enumerate(self._sequence(), 1) if code == ambient]

    def setting(self, slot: int, channels: int) -> chip.Setting:
        """With the current and range of the first LED that `slot` lights."""
        if self._is_burst():
            raise InputError("was logged in burst mode, which no setting of a sweep describes")
        codes = self._sequence()
        is_known = slot <= len(codes) and all(code in _EXPOSURES for code in codes)
        if not is_known or self._rate_code() >= len(chip.RATE_CODES):
            raise InputError("its header holds a rate or an LED sequence that no sweep describes")
        lit = _leds_in(codes[slot - 1])
        rate_hz, pulses, _ = chip.RATE_CODES[self._rate_code()]
        shows_low_power = self.registers.get(chip.SYSTEM_CONTROL, 0) & chip.LOW_POWER
        return chip.Setting(
            sample_rate_hz=rate_hz,
            led_current_ma=self._led_current_ma(lit[0]) if lit else 0.0,
            led_range_ma=self._led_range_ma(lit[0]) if lit else None,
            led_sequence=" ".join(_EXPOSURES[code] for code in codes),
            integration_us=chip.INTEGRATIONS_US[self._bits(chip.PPG_CONFIG_1, 1, 0)],
            settling_us=chip.SETTLINGS_US[self._bits(chip.PPG_CONFIG_3, 7, 6)],
            adc_range_ua=chip.ADC_RANGES_UA[self._bits(chip.PPG_CONFIG_1, 3, 2)],
            averaging=self._averaging(),
            pulses_per_sample=pulses,
            channels=channels,
            low_power=True if shows_low_power else None,
        )

    def led_currents_ma(self) -> dict[str, float]:
        """Of every LED that the sequence lights."""
        leds = sorted({led for code in self._sequence() for led in _leds_in(code)})
        return {f"led{led}": self._led_current_ma(led) for led in leds}

    def adds_offset(self) -> bool:
        return bool(self._bits(chip.PPG_CONFIG_1) & chip.ADD_OFFSET)

    def _bits(self, register: int, high: int = 7, low: int = 0) -> int:
        if register not in self.registers:
            raise InputError(f"its header lacks register 0x{register:02X}")
        mask = (1 << (high - low + 1)) - 1
        return (self.registers[register] >> low) & mask

    def _is_burst(self) -> bool:
        return bool(self.registers.get(chip.PPG_CONFIG_3, 0) & 1)

    def _rate_code(self) -> int:
        return self._bits(chip.PPG_CONFIG_2, 7, 3)

    def _averaging(self) -> int:
        return chip.AVERAGINGS[self._bits(chip.PPG_CONFIG_2, 2, 0)]

    def _sequence(self) -> list[int]:
        """Each register holds the codes of two exposures, and a 0 ends the frame."""
        pairs = [self.registers.get(chip.LED_SEQUENCE_1 + i, 0) for i in range(3)]
        codes = [code for pair in pairs for code in (pair & 15, pair >> 4)]
        return codes[: codes.index(0)] if 0 in codes else codes

    def _led_range_ma(self, led: int) -> int:
        register, field = divmod(led - 1, 3)
        return chip.LED_RANGES_MA[self._bits(chip.LED_RANGE_1 + register, 2 * field + 1, 2 * field)]

    def _led_current_ma(self, led: int) -> float:
        return self._bits(chip.LED1_DRIVE + led - 1) * self._led_range_ma(led) / _LED_STEPS


def _leds_in(code: int) -> list[int]:
    return [int(led) for led in re.findall(r"\d", _EXPOSURES[code])]
