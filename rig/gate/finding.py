"""One judged figure, in the words that a person needs."""

import math
from dataclasses import dataclass

from ppg_rig.gate.judge import Outcome, Verdict
from ppg_rig.reports.pages import number

# What a figure belongs to, in the order in which they are shown.
KINDS = ("run", "current", "phase", "processor", "radio", "accuracy", "noise")
WHOLE_RUN = "the run"  # the place of a finding on its status


@dataclass(frozen=True)
class Finding:
    """`place` is a point, a phase or a piece of code. There is no `verdict` where there were not
    two values to judge. `days` is the battery's life before and after this change alone."""

    outcome: Outcome
    kind: str
    place: str
    figure: str
    verdict: Verdict | None = None
    unit: str = ""
    remark: str = ""
    days: tuple[float, float] | None = None

    @classmethod
    def unknown(cls, kind: str, place: str, figure: str, remark: str) -> "Finding":
        return cls(Outcome.CANNOT_TELL, kind, place, figure, remark=remark)

    @property
    def days_lost(self) -> float:
        if not self.days or self.outcome == Outcome.UNCHANGED:
            return 0.0
        before, after = self.days
        return before - after

    @property
    def detail(self) -> str:
        parts = [self.verdict.describe(self.unit) if self.verdict else "", self.remark]
        if self.days and self.outcome != Outcome.UNCHANGED:
            before, after = self.days
            amount = number(abs(self.days_lost), 2)
            way = "lost" if self.days_lost > 0 else "gained"
            parts.insert(1, f"{amount} battery days {way} (from {before:.1f} to {after:.1f})")
        return "; ".join(filter(None, parts))

    def __str__(self) -> str:
        return f"{self.outcome}: {self.place}: {self.figure}: {self.detail}"

    def record(self) -> dict[str, object]:
        verdict = self.verdict
        names = ("base", "new", "change", "u", "margin")
        numbers = {name: getattr(verdict, name, math.nan) for name in names}
        return {
            "outcome": str(self.outcome),
            "kind": self.kind,
            "place": self.place,
            "figure": self.figure,
            "unit": self.unit,
            **{name: value if math.isfinite(value) else None for name, value in numbers.items()},
            "battery_days_lost": self.days_lost if self.days else None,
            "detail": self.detail,
        }
