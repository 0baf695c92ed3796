"""What the datasheet's models, corrected by the points so far, expect of each setting."""

from collections.abc import Mapping, Sequence

import numpy as np

from ppg_rig.drivers.max8614x_setting import ChipPlan
from ppg_rig.measure import datasheet
from ppg_rig.recording import Floats

# Until a subject's own has been measured.
_ASSUMED_PHOTOCURRENT_A_PER_MA = 0.15e-6
_DARK_A = 1e-15
# A setting that is expected to fill the ADC's range by this much is taken to clip.
_SURELY_CLIPS = 1.2


class Forecast:
    """Every array has a value for each setting, and NaN where it has not been measured."""

    def __init__(self, plans: Sequence[ChipPlan], voltages_v: Mapping[str, float]) -> None:
        self._plans, self._voltages_v = plans, voltages_v
        self._led_ma = np.array([plan.led_current_ma for plan in plans])
        self._rates_hz = np.array([plan.output_rate_hz for plan in plans])
        self._ranges_a = np.array([plan.setting.adc_range_ua * 1e-6 for plan in plans])
        self._sequences = np.array([plan.setting.led_sequence for plan in plans])
        self._model_a = {
            rail: np.array([datasheet.expected_train(plan, rail).mean_a for plan in plans])
            for rail in voltages_v
        }

    def sensor_power_w(self, measured_a: Mapping[str, Floats]) -> Floats:
        """Each rail's model is scaled to this chip."""
        power_w = np.zeros(len(self._plans))
        for rail, model_a in self._model_a.items():
            # A battery rail also feeds the rest of the board, which is no error of scale.
            ratio = 1.0 if rail == "battery" else _median(measured_a[rail] / model_a, 1.0)
            power_w += self._voltages_v[rail] * ratio * model_a
        return power_w

    def total_power_w(self, sensor_w: Floats, measured_w: Floats) -> Floats:
        """The rest of the device is taken from the most alike setting that was measured. It is
        never scaled up, so that a rate that has not been tried looks too cheap, not too dear."""
        known = np.flatnonzero(np.isfinite(measured_w))
        if not len(known):
            return sensor_w
        rate_ratios = self._rates_hz[:, None] / self._rates_hz[known]
        power_ratios = sensor_w[:, None] / sensor_w[known]
        distances = 100 * np.abs(np.log(rate_ratios)) + np.abs(np.log(power_ratios))
        nearest = known[distances.argmin(axis=1)]
        rest_w = (measured_w - sensor_w)[nearest]
        scale = np.minimum(self._rates_hz / self._rates_hz[nearest], 1)
        return np.asarray(np.maximum(sensor_w + rest_w * scale, sensor_w / 2))

    def photocurrent_a(self, measured_a: Floats) -> Floats:
        """For one subject. Each LED gives them light of its own."""
        per_ma = measured_a / np.where(self._led_ma > 0, self._led_ma, np.nan)
        expected = np.full(len(per_ma), _median(per_ma, _ASSUMED_PHOTOCURRENT_A_PER_MA))
        for sequence in np.unique(self._sequences):
            own = self._sequences == sequence
            expected[own] = _median(per_ma[own], expected[own][0])
        return np.asarray(np.maximum(expected * self._led_ma, _DARK_A))

    def clips(self, photocurrent_a: Floats) -> np.ndarray:
        return np.asarray(photocurrent_a > _SURELY_CLIPS * self._ranges_a)

    def snr_db(self, photocurrent_a: Floats) -> Floats:
        """Steady light over the noise in 1 Hz, which makes rates comparable."""
        noise_a = [
            datasheet.noise_a(plan.setting, light_a)
            for plan, light_a in zip(self._plans, photocurrent_a.tolist(), strict=True)
        ]
        return np.asarray(20 * np.log10(photocurrent_a / noise_a * np.sqrt(self._rates_hz / 2)))


def _median(values: Floats, default: float) -> float:
    known = values[values > 0]
    return float(np.median(known)) if len(known) else default
