"""Chooses the next setting. The choice follows from the rows so far alone, so a resumed run goes
on as the first would have."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ppg_rig.adaptive.forecast import Forecast
from ppg_rig.adaptive.threshold import chances
from ppg_rig.drivers.max8614x_setting import ChipPlan, Setting, plan_setting
from ppg_rig.errors import UnsupportedSetting
from ppg_rig.plan.plan import Plan
from ppg_rig.plan.points import Point
from ppg_rig.recording import Floats
from ppg_rig.store.columns import Row

Rows = Mapping[str, Sequence[Row]]  # by point

# A smaller saving is not looked for. It leaves 2 % of the 5 % aimed at for the forecast's error.
_WORTHWHILE_RATIO = 1.03
# The search ends when it expects to be leaving out fewer cheaper settings than this.
_GOAL_MISSES, _FRONT_MISSES = 0.05, 1.0
# Where the rest of the front is settled, as multiples of the goal's error.
_FRONT_ERRORS = (2.0, 0.5, 0.25)
# So many settings without any score show that there is no reference.
_UNSCORED_SETTINGS = 3


@dataclass(frozen=True)
class _Question:
    """Which setting is the cheapest to keep these subjects within this error?"""

    subjects: Sequence[str]
    error_bpm: float
    tolerated_misses: float


class Search:
    """Among `points`. A setting is always measured for every subject and duration."""

    def __init__(self, plan: Plan, points: Sequence[Point]) -> None:
        self._plan, self._points = plan, points
        self._groups: list[list[Point]] = []
        chip_plans: list[ChipPlan] = []
        by_setting: dict[Setting, list[Point]] = {}
        for point in points:
            by_setting.setdefault(point.setting, []).append(point)
        for setting, group in by_setting.items():
            try:
                chip_plans.append(plan_setting(setting, plan.bench.photodiode_pf))
            except UnsupportedSetting:
                continue
            self._groups.append(group)
        rails = plan.bench.rails
        self._forecast = Forecast(chip_plans, {name: r.voltage_v for name, r in rails.items()})
        kinds = [(chip.output_rate_hz, chip.setting.led_sequence) for chip in chip_plans]
        numbers = {kind: number for number, kind in enumerate(dict.fromkeys(kinds))}
        self._families = np.array([numbers[kind] for kind in kinds], np.intp)

    def fallback(self, rows: Rows) -> str:
        """Why every point has to be measured; empty if not."""
        bench = self._plan.bench
        if bench.reference.kind == "none":
            return "the bench has no reference for accuracy"
        if bench.reference.kind == "strap" and not bench.reference.log:
            return "accuracy is unknown until the strap's log is added"
        if not self._plan.options.first_pass and not all(r.metered for r in bench.rails.values()):
            return "total power is unknown until the second pass"
        if not self._groups:
            return "the chip can do none of the settings"
        valid = [row for own in rows.values() for row in own if row["status"] == "ok"]
        tried = sum(
            any(row["status"] == "ok" for point in group for row in rows.get(point.id, ()))
            for group in self._groups
        )
        if tried >= _UNSCORED_SETTINGS and not any(row["hr_windows"] > 0 for row in valid):
            return "no heart rate could be scored against a reference"
        return ""

    def order(self, rows: Rows) -> Iterator[Point]:
        """The points that are done, then each that is chosen. `rows` must gain a point before the
        next is asked for; one that it does not gain is not asked for again."""
        yield from [point for point in self._points if point.id in rows]
        passed_over: dict[str, Sequence[Row]] = {}
        while point := self.next_point({**passed_over, **rows}):
            passed_over[point.id] = ()
            yield point

    def next_point(self, rows: Rows) -> Point | None:
        """None once the front is settled."""
        if self.fallback(rows):
            return next((point for point in self._points if point.id not in rows), None)
        for group in self._groups:
            left = [point for point in group if point.id not in rows]
            if 0 < len(left) < len(group):
                return left[0]
        outlook = _Outlook(self._plan, self._groups, self._families, self._forecast, rows)
        if outlook.scored:
            choices = map(outlook.best_try, self._questions(outlook.scored))
            index = next((index for index in choices if index is not None), None)
        else:
            index = outlook.first_try()
        return None if index is None else self._groups[index][0]

    def _questions(self, subjects: Sequence[str]) -> Iterator[_Question]:
        goal_bpm = self._plan.sweep.goal.hr_mae_bpm
        yield _Question(subjects, goal_bpm, _GOAL_MISSES)
        for multiple in _FRONT_ERRORS:
            yield _Question(subjects, multiple * goal_bpm, _FRONT_MISSES)
        for subject in subjects:
            yield _Question([subject], goal_bpm, _FRONT_MISSES)


class _Outlook:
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

    def best_try(self, question: _Question) -> int | None:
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

    def _outcomes(self, question: _Question, subject: str, method: str, codec: str) -> Floats:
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
