"""Chooses the next setting. The choice follows from the rows so far alone, so a resumed run goes
on as the first would have."""

from collections.abc import Iterator, Sequence

import numpy as np

from ppg_rig.adaptive.forecast import Forecast
from ppg_rig.adaptive.outlook import Outlook, Question, Rows
from ppg_rig.drivers.max8614x_setting import ChipPlan, Setting, plan_setting
from ppg_rig.errors import UnsupportedSetting
from ppg_rig.plan.plan import Plan
from ppg_rig.plan.points import Point
from ppg_rig.store.columns import Row

# The search ends when it expects to be leaving out fewer cheaper settings than this.
_GOAL_MISSES, _FRONT_MISSES = 0.05, 1.0
# Where the rest of the front is settled, as multiples of the goal's error.
_FRONT_ERRORS = (2.0, 0.5, 0.25)
# So many settings without any score show that there is no reference.
_UNSCORED_SETTINGS = 3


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
        outlook = Outlook(self._plan, self._groups, self._families, self._forecast, rows)
        if outlook.scored:
            choices = map(outlook.best_try, self._questions(outlook.scored))
            index = next((index for index in choices if index is not None), None)
        else:
            index = outlook.first_try()
        return None if index is None else self._groups[index][0]

    def _questions(self, subjects: Sequence[str]) -> Iterator[Question]:
        goal_bpm = self._plan.sweep.goal.hr_mae_bpm
        yield Question(subjects, goal_bpm, _GOAL_MISSES)
        for multiple in _FRONT_ERRORS:
            yield Question(subjects, multiple * goal_bpm, _FRONT_MISSES)
        for subject in subjects:
            yield Question([subject], goal_bpm, _FRONT_MISSES)
