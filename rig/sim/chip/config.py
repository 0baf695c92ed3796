"""What a MAX86140/41 makes of its registers, after datasheet 19-100051 revision 5."""

import itertools
import math
from dataclasses import dataclass

from ppg_rig.sim.rail import Load

CLOCK_HZ = 32768
# PPG_SR -> divisor of the clock.
_DIVISORS = {
    **{0x00: 1311, 0x01: 655, 0x02: 390, 0x03: 328, 0x04: 164, 0x05: 82},
    **{0x06: 1311, 0x07: 655, 0x08: 390, 0x09: 328},
    **{0x0A: 4096, 0x0B: 2048, 0x0C: 1024, 0x0D: 512, 0x0E: 256},
    **{0x0F: 128, 0x10: 64, 0x11: 32, 0x12: 16, 0x13: 8},
}
_DUAL_PULSE = range(0x06, 0x0A)
# The fastest PPG_SR, by pulses a sample, exposures (rows) and PPG_TINT (columns).
_FASTEST = {
    1: (
        (0x13, 0x12, 0x12, 0x11),
        (0x12, 0x11, 0x11, 0x10),
        (0x11, 0x11, 0x10, 0x10),
        (0x11, 0x10, 0x10, 0x05),
        (0x10, 0x10, 0x10, 0x0F),
        (0x10, 0x10, 0x05, 0x0F),
    ),
    2: ((0x09,) * 4, (0x09, 0x08, 0x08, 0x08), (0x07,) * 4, *[(0x06,) * 4] * 3),
}
# LEDC -> the LEDs that it lights, 0 standing for LED1 at the pilot current.
_LIT = {
    **{1: (1,), 2: (2,), 3: (3,), 4: (1, 2), 5: (1, 3), 6: (2, 3), 7: (1, 2, 3)},
    **{8: (0,), 10: (4,), 11: (5,), 12: (6,)},
}
DIRECT_AMBIENT = 9
_INTEGRATION_S = (14.8e-6, 29.4e-6, 58.7e-6, 117.3e-6)
_SETTLING_S = (4e-6, 6e-6, 8e-6, 12e-6)
_HEADROOM_V = (0.3, 0.5, 0.7, 0.9)
# By ADC range and PPG_TINT. The 4 µA range is undocumented, and borrows the 8 µA row.
_DARK_NOISE_PA = ((222, 137, 96, 63), (222, 137, 96, 63), (262, 128, 83, 56), (311, 186, 120, 80))
# By channels: charge for a frame, for an exposure, and for each further µs of integration.
_VDD_CHARGE_NC = {1: (115, 196, 2.1), 2: (147, 295, 3.3)}
_VDD_AWAKE_A = {1: 660e-6, 2: 978e-6}
VDD_SHUTDOWN_A = 0.6e-6
VLED_IDLE_A = 0.22e-6
# Assumed: the datasheet gives no idle current between triggered frames.
VDD_TRIGGERED_IDLE_A = 1.0e-6
# The kit's LEDs drop 2.3 V at 20 mA; the slope is assumed.
_LED_KNEE_V, _LED_SLOPE_OHM = 2.2, 5.0


@dataclass(frozen=True)
class ChipConfig:
    registers: bytes
    has_two_channels: bool

    @property
    def is_shut_down(self) -> bool:
        return bool(self.registers[0x0D] & 0x02)

    @property
    def channels(self) -> int:
        return 2 if self.has_two_channels and not self.registers[0x0D] & 0x08 else 1

    @property
    def gpio_mode(self) -> int:
        return self.registers[0x10] & 0x0F

    @property
    def slots(self) -> list[int]:
        """The LEDC codes, up to the first 0."""
        codes = [self.registers[0x20 + i // 2] >> 4 * (i % 2) & 0x0F for i in range(6)]
        return list(itertools.takewhile(bool, codes))

    @property
    def rate_code(self) -> int:
        return self.registers[0x12] >> 3

    @property
    def pulses(self) -> int:
        return 2 if self.rate_code in _DUAL_PULSE else 1

    @property
    def frame_rate_hz(self) -> float:
        """0 for a reserved code."""
        return CLOCK_HZ / _DIVISORS.get(self.rate_code, math.inf)

    @property
    def possible_rate_code(self) -> int:
        fastest = _FASTEST[self.pulses][max(len(self.slots), 1) - 1][self.registers[0x11] & 3]
        too_fast = _DIVISORS.get(self.rate_code, math.inf) < _DIVISORS[fastest]
        return fastest if too_fast else self.rate_code

    @property
    def averages(self) -> int:
        return 1 << (self.registers[0x12] & 7)

    @property
    def integration_s(self) -> float:
        return _INTEGRATION_S[self.registers[0x11] & 3]

    @property
    def offset_counts(self) -> int:
        return 8192 // self.pulses if self.registers[0x11] & 0x40 else 0

    def amps_per_count(self, channel: int) -> float:
        return 7.8125e-12 * (1 << self._adc_range(channel))

    def dark_noise_a(self, channel: int) -> float:
        return _DARK_NOISE_PA[self._adc_range(channel)][self.registers[0x11] & 3] * 1e-12

    def slot_current_a(self, code: int) -> float:
        return sum(self._led_current_a(led) for led in _LIT.get(code, ()))

    def vdd_load(self, period_s: float) -> Load:
        """`period_s` is infinite for one triggered frame."""
        awake_a = _VDD_AWAKE_A[self.channels]
        triggered = period_s == math.inf
        if not self.registers[0x0D] & 0x04 or (self.frame_rate_hz > 256 and not triggered):
            return Load(awake_a)
        frame_nc, exposure_nc, per_us_nc = _VDD_CHARGE_NC[self.channels]
        longer_us = (self.integration_s - _INTEGRATION_S[0]) * 1e6
        charge_c = 1e-9 * (frame_nc + len(self.slots) * (exposure_nc + per_us_nc * longer_us))
        idle_a = VDD_TRIGGERED_IDLE_A if triggered else VDD_SHUTDOWN_A
        pulse_a = awake_a - idle_a
        return Load(idle_a, pulse_a, min(self.pulses * charge_c / pulse_a, period_s), period_s)

    def vled_load(self, period_s: float) -> Load:
        """A frame's exposures are merged into one pulse of their charge and greatest height."""
        currents_a = [self.slot_current_a(code) for code in self.slots]
        if not any(currents_a):
            return Load(VLED_IDLE_A)
        width_s = self.integration_s + _SETTLING_S[self.registers[0x13] >> 6] + 0.5e-6
        leds = [led for code in self.slots for led in _LIT.get(code, ())]
        return Load(
            VLED_IDLE_A,
            pulse_a=max(currents_a),
            pulse_s=self.pulses * width_s * sum(currents_a) / max(currents_a),
            period_s=period_s,
            knee_v=_LED_KNEE_V + _LED_SLOPE_OHM * max(map(self._led_current_a, leds)),
            headroom_v=_HEADROOM_V[max(map(self._led_range, leds))],
        )

    def _adc_range(self, channel: int) -> int:
        return self.registers[0x11] >> (2 + 2 * channel) & 3

    def _led_range(self, led: int) -> int:
        index = max(led, 1) - 1
        return self.registers[0x2A + index // 3] >> 2 * (index % 3) & 3

    def _led_current_a(self, led: int) -> float:
        drive = self.registers[0x22 + led if led else 0x29]
        return drive / 255 * 0.031 * (self._led_range(led) + 1)
