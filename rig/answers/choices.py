"""A choice is a setting, a method and a codec. It is judged by its worst subject."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ppg_rig.config.sweep_file import Goal
from ppg_rig.store.columns import SETTING_COLUMNS, Row

CHOICE_COLUMNS = (*SETTING_COLUMNS, "method", "codec")
# Where the sweep leaves these open, each follows from the setting beside it.
FOLLOWING_SETTINGS = {"led_range_ma": "led_current_ma", "low_power": "sample_rate_hz"}


@dataclass(frozen=True, eq=False)
class Choice:
    """One valid row for each subject."""

    rows: Sequence[Row]

    @cached_property
    def costliest(self) -> Row:
        return max(self.rows, key=lambda row: row["total_power_w"])

    @cached_property
    def least_accurate(self) -> Row:
        return max(self.rows, key=error_bpm)

    @property
    def power_w(self) -> float:
        return float(self.costliest["total_power_w"])

    @property
    def battery_days(self) -> float:
        return float(self.costliest["battery_days"])

    @property
    def error_bpm(self) -> float:
        return error_bpm(self.least_accurate)

    @property
    def answered_pct(self) -> float:
        return min(known(row["hr_answered_pct"]) for row in self.rows)

    def answers_enough(self, goal: Goal) -> bool:
        return self.answered_pct >= goal.hr_answered_pct and self.error_bpm < math.inf

    def meets(self, goal: Goal) -> bool:
        return all(map(goal.is_met, self.rows))


def known(value: float, otherwise: float = 0.0) -> float:
    return otherwise if math.isnan(value) else value


def error_bpm(row: Row) -> float:
    """Infinite where the method never answered."""
    return known(row["hr_mae_bpm"], math.inf)


def choices_for(rows: Iterable[Row], subjects: Sequence[str]) -> list[Choice]:
    """Those that were validly measured on all these subjects, cheapest first. Of a subject's
    repeated measurements the longest counts, and of equally long ones the worst."""
    usable = [
        row
        for row in rows
        if row["subject"] in subjects and row["status"] == "ok" and row["total_power_w"] > 0
    ]
    grouped: dict[tuple[str, ...], dict[str, Row]] = {}
    for row in sorted(usable, key=_precedence):
        # As text, since a blank is NaN and so equals nothing.
        key = tuple(str(row[column]) for column in CHOICE_COLUMNS)
        grouped.setdefault(key, {})[row["subject"]] = row
    choices = [
        Choice([by_subject[subject] for subject in subjects])
        for by_subject in grouped.values()
        if len(by_subject) == len(subjects)
    ]
    return sorted(choices, key=lambda choice: (choice.power_w, choice.error_bpm))


def _precedence(row: Row) -> tuple[float, ...]:
    """The row that sorts last counts."""
    return known(row["duration_s"]), -known(row["hr_answered_pct"]), error_bpm(row)
