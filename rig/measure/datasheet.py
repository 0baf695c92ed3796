"""What the MAX86140/41 datasheet (19-100051, revision 5) leads one to expect of a setting.

The figures are fits to its tables and plots. They choose meter ranges and judge whether a bench
is sane; no reported current or power comes from them.
"""

import math

from ppg_rig.drivers.max8614x_setting import INTEGRATIONS_US, ChipPlan, Setting
from ppg_rig.measure.pulse_train import PulseTrain

TYPICAL_SHUTDOWN_A = {"vdd": 0.6e-6, "vled": 0.22e-6}
HIGHEST_SHUTDOWN_A = {"vdd": 2.5e-6, "vled": 1e-6}
_AWAKE_A = {1: 660e-6, 2: 978e-6}
# By channels: nC for a frame, nC for an exposure, and nC for each µs beyond the shortest.
_VDD_CHARGES = {1: (115.0, 196.0, 2.1), 2: (147.0, 295.0, 3.3)}
_DARK_NOISE_PA = {8: (222, 137, 96, 63), 16: (262, 128, 83, 56), 32: (311, 186, 120, 80)}
# Assumed for a battery rail, only to choose a range: linear from the cell to VDD, boosted to VLED.
_BATTERY_A_PER_VLED_A = 2.0


def expected_train(plan: ChipPlan, rail: str) -> PulseTrain:
    if rail == "battery":
        vdd, vled = expected_train(plan, "vdd"), expected_train(plan, "vled")
        return PulseTrain(
            vdd.steady_a,
            vdd.charge_c + _BATTERY_A_PER_VLED_A * vled.charge_c,
            vdd.height_a + _BATTERY_A_PER_VLED_A * vled.height_a,
            plan.frame_rate_hz,
        )
    return _vled_train(plan) if rail == "vled" else _vdd_train(plan, plan.low_power)


def plausible_current_a(plan: ChipPlan, rail: str) -> tuple[float, float]:
    """The lowest and highest mean current of a healthy chip."""
    expected_a = expected_train(plan, rail).mean_a
    if rail == "vled":
        # The formula holds to 5 %, and so does the driver's full scale.
        return 0.9 * (expected_a - TYPICAL_SHUTDOWN_A[rail]), 1.1 * expected_a + 1e-6
    # Without low-power mode only the top rate is documented, so the least is that with it.
    lowest_a = 0.75 * _vdd_train(plan, low_power=True).mean_a
    if not plan.low_power:
        return min(lowest_a, 0.75 * expected_a), 1.2 * expected_a
    # The datasheet's plot lies up to 54 % above its own table, and implies a floor of 8 µA.
    return lowest_a, 1.55 * expected_a + 8e-6


def noise_a(setting: Setting, photocurrent_a: float) -> float:
    """The rms noise of one output sample."""
    dark_pa = _DARK_NOISE_PA[max(int(setting.adc_range_ua), 8)]
    integration_s = setting.integration_us * 1e-6
    variance = (
        (dark_pa[INTEGRATIONS_US.index(setting.integration_us)] * 1e-12) ** 2
        + 5 * 1.602e-19 * photocurrent_a / integration_s
        + (8e-5 * photocurrent_a) ** 2 * 14.8e-6 / integration_s
    )
    return math.sqrt(variance / (setting.pulses_per_sample * setting.averaging))


def _vdd_train(plan: ChipPlan, low_power: bool) -> PulseTrain:
    setting = plan.setting
    awake_a = _AWAKE_A[setting.channels]
    if not low_power:
        return PulseTrain(awake_a, 0.0, 0.0, plan.frame_rate_hz)
    start_nc, exposure_nc, nc_per_us = _VDD_CHARGES[setting.channels]
    exposure_nc += nc_per_us * (setting.integration_us - 14.8)
    charge_c = setting.pulses_per_sample * (start_nc + len(setting.exposures) * exposure_nc) * 1e-9
    charge_c = min(charge_c, awake_a / plan.frame_rate_hz)
    return PulseTrain(TYPICAL_SHUTDOWN_A["vdd"], charge_c, awake_a, plan.frame_rate_hz)


def _vled_train(plan: ChipPlan) -> PulseTrain:
    setting, led_a = plan.setting, plan.led_current_ma * 1e-3
    lit = [exposure.count("led") for exposure in setting.exposures]
    width_s = (setting.integration_us + setting.settling_us + 0.5) * 1e-6
    charge_c = setting.pulses_per_sample * sum(lit) * led_a * width_s
    return PulseTrain(TYPICAL_SHUTDOWN_A["vled"], charge_c, max(lit) * led_a, plan.frame_rate_hz)
