"""What fails a point: the same for `pytest tests_hil` and for `ppg-rig run`."""

from collections.abc import Sequence
from dataclasses import dataclass

from ppg_rig.config.sweep_file import Limit
from ppg_rig.plan.points import Point
from ppg_rig.score import findings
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
        if self.unsupported:
            return []
        return list(findings.off_datasheet(self.point.setting, self.rows[0]))

    @property
    def over_limit(self) -> list[str]:
        return findings.over_limit(self.rows, self.limits)

    @property
    def failures(self) -> list[str]:
        return self.invalid or self.off_datasheet + self.over_limit
