"""Weighs the settings that have not been tried against those that have."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ppg_rig.adaptive.forecast import Forecast
from ppg_rig.adaptive.threshold import chances
from ppg_rig.plan.plan import Plan
from ppg_rig.plan.points import Point
from ppg_rig.recording import Floats
from ppg_rig.store.columns import Row

Rows = Mapping[str, Sequence[Row]]  # by point
# A smaller saving is not looked for. It leaves 2 % of the 5 % aimed at for the forecast's error.
_WORTHWHILE_RATIO = 1.03


@dataclass(frozen=True)
class Question:
    """Which setting is the cheapest to keep these subjects within this error?"""

    subjects: Sequence[str]
    error_bpm: float
    tolerated_misses: float


class Outlook:
    """What is known and expected of every setting at one moment of the search."""

    def __init__(
        self,
        plan: Plan,
        groups: Sequence[Sequence[Point]],
        families: np.ndarray,
        forecast: Forecast,
        rows: Rows,
    ) -> None:
        self._goal, self._families, self._forecast = plan.sweep.goal, families, forecast
        self._chains = list(itertools.product(plan.scorer.methods, plan.scorer.codecs))
        self._untried = np.array([group[0].id not in rows for group in groups])
        # Of a subject's captures the longest comes last and counts, as in the report.
        self._rows = [
            (index, row)
            for index in np.flatnonzero(~self._untried).tolist()
            for point in sorted(groups[index], key=lambda point: point.duration_s)
            for row in rows[point.id]
        ]
        self.scored = list(
            dict.fromkeys(
                row["subject"]
                for _, row in self._rows
                if row["status"] == "ok" and row["hr_windows"] > 0
            )
        )
        currents_a = {rail: self._column(f"{rail}_current_a") for rail in plan.bench.rails}
        self._sensor_w = forecast.sensor_power_w(currents_a)
        if "battery" not in currents_a:
            self._sensor_w /= plan.scorer.device.figures.regulator_efficiency_pct / 100
        self._light_a = {
            subject: forecast.photocurrent_a(self._column("photocurrent_a", subject=subject))
            for subject in self.scored
        }
        self._snr_db = {subject: forecast.snr_db(a) for subject, a in self._light_a.items()}

    def first_try(self) -> int | None:
        """The middle one by power, which is the least likely to be dark or to clip."""
        untried = np.flatnonzero(self._untried)
        by_power = untried[np.argsort(self._sensor_w[untried], kind="stable")]
        return int(by_power[len(by_power) // 2]) if len(by_power) else None

    def best_try(self, question: Question) -> int | None:
        """The setting with the largest expected saving, or None if the question is settled."""
        powers_w, odds, cheapest_w = [], [], np.inf
        for method, codec in self._chains:
            measured_w = self._column("total_power_w", method=method, codec=codec)
            outcomes = {s: self._outcomes(question, s, method, codec) for s in question.subjects}
            meets = np.all([own == 1 for own in outcomes.values()], axis=0) & (measured_w > 0)
            cheapest_w = min(cheapest_w, measured_w[meets].min(initial=np.inf))
            powers_w.append(self._forecast.total_power_w(self._sensor_w, measured_w))
            odds.append(np.prod([self._chances(*own) for own in outcomes.items()], axis=0))
        power_w = np.array(powers_w)
        to_beat_w = min(cheapest_w, 2 * power_w.max())
        chance = np.array(odds) * (power_w * _WORTHWHILE_RATIO < to_beat_w) * self._untried
        if chance.max(axis=0).sum() < question.tolerated_misses:
            return None
        return int((chance * np.log(to_beat_w / power_w)).max(axis=0).argmax())

    def _chances(self, subject: str, outcomes: Floats) -> Floats:
        reaches = chances(self._snr_db[subject], self._families, outcomes)
        return np.where(self._forecast.clips(self._light_a[subject]), 0.0, reaches)

    def _outcomes(self, question: Question, subject: str, method: str, codec: str) -> Floats:
        """An invalid capture, or a setting that the chip refused, says nothing of the method."""
        outcomes = np.full(len(self._untried), np.nan)
        for index, row in self._rows:
            is_own = (row["subject"], row["method"], row["codec"]) == (subject, method, codec)
            if is_own and row["status"] != "invalid" and row["chip_rate_hz"] > 0:
                outcomes[index] = (
                    row["status"] == "ok"
                    and row["hr_answered_pct"] >= self._goal.hr_answered_pct
                    and row["hr_mae_bpm"] <= question.error_bpm
                )
        return outcomes

    def _column(self, column: str, **selection: str) -> Floats:
        """For each setting, the highest value among its valid rows."""
        values = np.full(len(self._untried), np.nan)
        for index, row in self._rows:
            if row["status"] == "ok" and all(row[k] == v for k, v in selection.items()):
                values[index] = np.fmax(values[index], row[column])
        return values
