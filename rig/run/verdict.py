"""What fails a point: the same for `pytest tests_hil` and for `ppg-rig run`."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ppg_rig.config.sweep_file import Limit
from ppg_rig.drivers.max8614x_setting import plan_setting
from ppg_rig.measure import datasheet
from ppg_rig.plan.points import Point
from ppg_rig.store.columns import Row


@dataclass(frozen=True)
class PointResult:
    """A point's rows of points.csv. Each list of findings is empty when all is well."""

    point: Point
    rows: list[Row]
    limits: Sequence[Limit]
    regressions: Sequence[str] = ()  # against the baseline: what is worse, or cannot be told

    def __repr__(self) -> str:
        """pytest prints this with every failed assertion."""
        return f"<result of {self.point.id}>"

    @property
    def unsupported(self) -> str:
        """Why no row could be had; empty if one could."""
        nothing = all(row["status"] == "unsupported" for row in self.rows)
        return str(self.rows[0]["reason"]) if nothing else ""

    @property
    def invalid(self) -> list[str]:
        return list(dict.fromkeys(r["reason"] for r in self.rows if r["status"] == "invalid"))

    @property
    def off_datasheet(self) -> list[str]:
        return [] if self.unsupported else list(self._off_datasheet(self.rows[0]))

    @property
    def over_limit(self) -> list[str]:
        return [
            f"{row['method']} on {row['subject']}: {_accuracy(row)}; the limit is "
            f"{limit.goal.hr_mae_bpm:g} bpm with {limit.goal.hr_answered_pct:g} % answered"
            for row in self.rows
            for limit in self.limits
            if row["status"] == "ok" and limit.applies_to(row) and not limit.goal.is_met(row)
        ]

    @property
    def failures(self) -> list[str]:
        return self.invalid or self.off_datasheet + self.over_limit

    def _off_datasheet(self, row: Row) -> Iterator[str]:
        plan = plan_setting(self.point.setting)
        for rail in ("vdd", "vled"):
            lowest_a, highest_a = datasheet.plausible_current_a(plan, rail)
            current_a, margin_a = row[f"{rail}_current_a"], 3 * row[f"{rail}_current_u_a"]
            if current_a < lowest_a - margin_a or current_a > highest_a + margin_a:
                yield (
                    f"{rail.upper()} draws {current_a * 1e6:.4g} µA; the datasheet allows "
                    f"{lowest_a * 1e6:.4g} to {highest_a * 1e6:.4g} µA"
                )


def _accuracy(row: Row) -> str:
    if math.isnan(row["hr_windows"]):
        return "accuracy was not measured, for want of a reference"
    error = "" if math.isnan(row["hr_mae_bpm"]) else f"{row['hr_mae_bpm']:.2f} bpm with "
    return f"{error}{row['hr_answered_pct']:.0f} % of windows answered"
