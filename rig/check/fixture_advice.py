"""The R and C that suit a sweep, from the datasheet's pulse trains."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

from ppg_rig.config.rails import RAIL_RATINGS, RailSpec
from ppg_rig.drivers.max8614x_setting import LED_RANGES_MA, ChipPlan, Setting, plan_setting
from ppg_rig.errors import UnsupportedSetting
from ppg_rig.measure.datasheet import expected_train

_E6 = [digits * 10.0**power for power in range(-1, 4) for digits in (1, 1.5, 2.2, 3.3, 4.7, 6.8)]
_LARGEST_OHM = 100
# Then the peak at the meter is at most about this many times the mean.
_TIME_CONSTANTS_PER_PERIOD = 6
_LONGEST_PERIOD_S = 1 / 8
# Assumed, on the safe side for green LEDs.
_LED_FORWARD_V = 3.0
_HEADROOM_V = dict(zip(LED_RANGES_MA, (0.3, 0.5, 0.7, 0.9), strict=True))


@dataclass(frozen=True)
class Advice:
    """The drop is the worst at the chip, with the fixture that the bench file gives."""

    rail: str
    series_ohm: float
    capacitance_uf: float
    allowed_drop_v: float
    present_drop_v: float

    def __str__(self) -> str:
        verdict = "within" if self.present_drop_v <= self.allowed_drop_v else "MORE THAN"
        return (
            f"{self.rail.upper()}: series_ohm = {self.series_ohm:g}, capacitance_uf = "
            f"{self.capacitance_uf:g} suit this sweep. With the bench file's values the rail drops "
            f"by up to {self.present_drop_v * 1e3:.0f} mV, {verdict} the "
            f"{self.allowed_drop_v * 1e3:.0f} mV that it has to spare."
        )


def advise(rail: RailSpec, settings: Sequence[Setting]) -> Advice | None:
    """Half of the voltage to spare goes to the mean drop across R, and half to a pulse's droop."""
    plans: list[ChipPlan] = []
    for setting in settings:
        with contextlib.suppress(UnsupportedSetting):
            plans.append(plan_setting(setting))
    if not plans:
        return None
    trains = [expected_train(plan, rail.name) for plan in plans]
    least_v = RAIL_RATINGS[rail.name].lowest_v
    if rail.name == "vled":
        least_v = _LED_FORWARD_V + max(_HEADROOM_V[int(plan.led_range_ma)] for plan in plans)
    spare_v = max(rail.voltage_v - least_v, 0.0)
    half_v = max(spare_v, 0.02) / 2

    highest_ohm = min(half_v / max(train.mean_a for train in trains), _LARGEST_OHM)
    series_ohm = max([value for value in _E6 if value <= highest_ohm], default=_E6[0])
    period_s = min(1 / min(train.rate_hz for train in trains), _LONGEST_PERIOD_S)
    least_f = max(
        max(train.charge_c for train in trains) / half_v,
        period_s / _TIME_CONSTANTS_PER_PERIOD / series_ohm,
    )
    capacitance_uf = min([value for value in _E6 if value >= 1e6 * least_f], default=_E6[-1])
    present_drop_v = max(rail.series_ohm * train.peak_a(rail.tau_s) for train in trains)
    return Advice(
        rail.name, round(series_ohm, 2), round(capacitance_uf, 1), spare_v, present_drop_v
    )
