"""A rail with its meter: switches it, and chooses range and aperture for a load."""

import dataclasses
import functools
import math

import numpy as np

from ppg_rig.config.rails import BOARD_BYPASS_F, RailSpec
from ppg_rig.drivers.max8614x_setting import CLOCK_TOLERANCE
from ppg_rig.drivers.meter import Aperture, Burst, CurrentRange, Meter
from ppg_rig.errors import BenchError
from ppg_rig.measure.mean_current import CAPACITANCE_DERATING
from ppg_rig.measure.pulse_train import PulseTrain, sampling_u_a

# Of the most that a rail can give; a load that takes more is a short, or starves.
SHORTED_SHARE = 0.8
_USABLE_SHARE_OF_RANGE = 0.8
_CAPACITANCE_TOLERANCE = 1.2
_BASELINE_APERTURE_S, _BASELINE_READINGS = 0.1, 3
_LEAST_BASELINE_RANGE_A = 5e-6
_FEWEST_READINGS = 48
_APERTURES_TRIED = 4


class MeteredRail:
    """Between measurements it rests on its widest range, where nothing the chip does is clamped."""

    def __init__(self, spec: RailSpec, meter: Meter) -> None:
        self.spec, self.meter = spec, meter
        self._ranges = [r for r in meter.ranges if r.lowest_limit_a <= spec.limit_a]
        self._range = self._ranges[-1]
        self.shutdown_a: float | None = None
        self.is_on = False

    @property
    def widest_range_a(self) -> float:
        return self._ranges[-1].full_scale_a

    def settling_s(self, time_constants: float) -> float:
        return time_constants * _CAPACITANCE_TOLERANCE * self.spec.tau_s

    @property
    def charging_s(self) -> float:
        """From empty, on the widest range."""
        charge_c = (self.spec.capacitance_f + BOARD_BYPASS_F) * self.spec.voltage_v
        limit_a = self._limit_a(self._ranges[-1])
        return _CAPACITANCE_TOLERANCE * charge_c / limit_a + self.settling_s(20)

    def switch_on(self, voltage_v: float | None = None) -> None:
        voltage_v = voltage_v or self.spec.voltage_v
        self.meter.switch_on(voltage_v, self._range, self._limit_a(self._range))
        self.is_on = True

    def widen(self) -> None:
        self._use(self._ranges[-1])

    def hold(self, peak_a: float) -> None:
        """Use the narrowest range that holds this peak."""
        self._use(self._range_for(peak_a))

    def prepare(self, train: PulseTrain, duration_s: float, steps_up: int = 0) -> float:
        """Get ready to measure a load. Returns how long the burst will take."""
        tau_s = CAPACITANCE_DERATING * self.spec.tau_s
        train = dataclasses.replace(train, steady_a=max(train.steady_a, self.shutdown_a or 0.0))
        self._use(self._range_for(train.peak_a(tau_s), steps_up))
        aperture = _best_aperture(tuple(self.meter.apertures), train, tau_s, duration_s)
        readings = int(duration_s / aperture.period_s)
        self.meter.prepare(aperture, readings)
        return readings * aperture.period_s

    def prepare_baseline(self) -> float:
        """Get ready to measure the chip in shutdown. Returns how long that will take."""
        aperture = min(self.meter.apertures, key=lambda a: abs(a.length_s - _BASELINE_APERTURE_S))
        self.meter.prepare(aperture, _BASELINE_READINGS)
        return _BASELINE_READINGS * aperture.period_s

    def start_baseline(self) -> None:
        """The first is read on the widest range, since a narrow one could starve the board."""
        if self.shutdown_a is not None:
            self._use(self._range_for(max(2 * self.shutdown_a, _LEAST_BASELINE_RANGE_A)))
        self.meter.start()

    def fetch_baseline(self) -> Burst | None:
        """None if it must be read again, on a range that suits it better."""
        burst, was_rough = self.meter.fetch(), self.shutdown_a is None
        mean_a = float(np.mean(burst.current_a))
        most_a = min(burst.limit_a, self.spec.short_circuit_a)
        if burst.limited.any() or mean_a > SHORTED_SHARE * most_a:
            if burst.range_a == self.widest_range_a:
                raise BenchError(
                    f"{self.spec.name.upper()} draws {mean_a * 1e3:.3g} mA, all that it can, with "
                    "the chip shut down: look for a short"
                )
            self.shutdown_a = None
            return None
        if math.isfinite(mean_a):
            self.shutdown_a = max(mean_a - burst.offset_a, 0.0)
        return None if was_rough and not math.isnan(mean_a) else burst

    def _range_for(self, peak_a: float, steps_up: int = 0) -> CurrentRange:
        usable_a = [_USABLE_SHARE_OF_RANGE * r.full_scale_a for r in self._ranges]
        index = int(np.searchsorted(usable_a, peak_a)) + steps_up
        return self._ranges[min(index, len(usable_a) - 1)]

    def _limit_a(self, current_range: CurrentRange) -> float:
        return min(self.spec.limit_a, current_range.highest_limit_a)

    def _use(self, current_range: CurrentRange) -> None:
        if current_range is not self._range:
            self.meter.set_range(current_range, self._limit_a(current_range))
            self._range = current_range


@functools.lru_cache(maxsize=1024)
def _best_aperture(
    apertures: tuple[Aperture, ...], train: PulseTrain, tau_s: float, duration_s: float
) -> Aperture:
    """Of the long ones, that which is least likely to lock to the pulses, whatever the chip's
    clock turns out to be."""
    fitting = [a for a in apertures if duration_s / a.period_s >= _FEWEST_READINGS]
    rate_u_hz = CLOCK_TOLERANCE * train.rate_hz / 2
    return min(
        fitting[:_APERTURES_TRIED] or apertures[-1:],
        key=lambda a: sampling_u_a(train, tau_s, a, int(duration_s / a.period_s), rate_u_hz),
    )
