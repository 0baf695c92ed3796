"""Puts current logs into words and pictures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ppg_rig.files import CurrentSummary
from ppg_rig.files.currents.summary import COULOMBS_PER_MAH
from ppg_rig.reports.charts import Axis, Chart, Series
from ppg_rig.reports.pages import write_page

# Student's t for 95 %, with the nine degrees of freedom that one log's ten parts give.
COVERAGE = 2.26
_AXIS_MARGIN = 0.03
_BLACK = 6  # a chart's style
_ROUNDING = 1e-12  # what the sums leave of a log that does not scatter at all
_PREFIXES = {-4: "p", -3: "n", -2: "µ", -1: "m", 0: ""}


@dataclass(frozen=True)
class Comparison:
    first: CurrentSummary
    second: CurrentSummary

    @property
    def change_a(self) -> float:
        return self.second.mean_current_a - self.first.mean_current_a

    @property
    def change_u_a(self) -> float:
        return math.hypot(self.first.mean_current_u_a, self.second.mean_current_u_a)

    @property
    def change_pct(self) -> float:
        before_a = self.first.mean_current_a
        return 100 * self.change_a / before_a if before_a else math.nan

    def verdict(self) -> str:
        if self.change_a == 0:
            return "The two logs have the same mean current."
        share = f" ({self.change_pct:+.1f} %)" if math.isfinite(self.change_pct) else ""
        side = "higher" if self.change_a > 0 else "lower"
        change = f"The second log's mean is {with_prefix(abs(self.change_a), 'A')} {side}{share}"
        if math.isnan(self.change_u_a):
            return f"{change}; there are too few samples to judge that against their scatter."
        margin_a = COVERAGE * self.change_u_a
        scatter = f"the 95 % margin of {with_prefix(margin_a, 'A', 2)} that their scatter gives"
        if abs(self.change_a) <= margin_a:
            return f"{change}, within {scatter}: too close to call."
        return f"{change}, beyond {scatter}."


def with_prefix(value: float, unit: str, digits: int = 4) -> str:
    """2e-5 A as 20 µA, with an ASCII minus, since it is also printed."""
    rounded = float(f"{value:.{digits}g}")
    thousands = math.floor(math.log10(abs(rounded)) / 3) if rounded else 0
    thousands = min(max(thousands, min(_PREFIXES)), max(_PREFIXES))
    return f"{rounded / 1000.0**thousands:g} {_PREFIXES[thousands]}{unit}"


def describe(summary: CurrentSummary, battery_mah: float) -> dict[str, str]:
    days = summary.battery_life_days(battery_mah)
    charge_ah = summary.charge_c / COULOMBS_PER_MAH / 1e3
    life = f"{24 * days:.3g} hours" if days < 2 else f"{float(f'{days:.3g}'):g} days"
    end_s = summary.start_s + summary.duration_s
    uncertainty = "too few samples to tell"
    if summary.mean_current_u_a <= _ROUNDING * abs(summary.mean_current_a):
        uncertainty = "none from scatter, so only the meter's own"
    elif math.isfinite(summary.mean_current_u_a):
        uncertainty = (
            f"{with_prefix(summary.mean_current_u_a, 'A', 2)} (standard, from scatter alone)"
        )
    return {
        "mean current": with_prefix(summary.mean_current_a, "A"),
        "uncertainty": uncertainty,
        "peak": with_prefix(summary.peak_current_a, "A"),
        "charge": f"{with_prefix(summary.charge_c, 'C')} ({with_prefix(charge_ah, 'Ah')})",
        "battery life": f"{life} on {battery_mah:g} mAh" if math.isfinite(days) else "no drain",
        "time": f"{summary.start_s:g} to {end_s:g} s, {summary.samples:,} samples",
    }


def _current_axis(summaries: Sequence[CurrentSummary]) -> Axis:
    """One for all logs, so that their charts can be compared by eye."""
    low_a = min(0.0, *(summary.lowest_current_a for summary in summaries))
    high_a = max(0.0, *(summary.highest_current_a for summary in summaries))
    margin_a = _AXIS_MARGIN * (high_a - low_a)
    return Axis("Current", "A", low=low_a - margin_a, high=high_a + margin_a, prefixed=True)


def _current_and_mean(summary: CurrentSummary, style: int) -> list[Series]:
    ends_s = [summary.start_s, summary.start_s + summary.duration_s]
    return [
        Series("samples", *summary.outline.extremes(), style=style),
        Series("mean", ends_s, [summary.mean_current_a] * 2, dashed=True, style=_BLACK),
    ]


def write_current_page(
    path: Path,
    logs: Sequence[tuple[str, CurrentSummary]],
    comparison: Comparison | None,
    battery_mah: float,
) -> None:
    time, current = Axis("Time", "s"), _current_axis([summary for _, summary in logs])
    charts = [
        Chart(f"Current in {file}", time, current, _current_and_mean(summary, style))
        for style, (file, summary) in enumerate(logs)
    ]
    charges = [
        Series(file if comparison else "", *summary.outline.charge(), dashed=style > 0)
        for style, (file, summary) in enumerate(logs)
    ]
    charts.append(Chart("Charge drawn", time, Axis("Charge", "C", prefixed=True), charges))
    figures = [describe(summary, battery_mah) for _, summary in logs]
    first = figures[0]
    alone = f"The mean current is {first['mean current']}. Battery life: {first['battery life']}."
    write_page(
        path,
        "files.html",
        title="Current logs compared" if comparison else "Current log",
        parts=[
            {
                "heading": "",
                "answer": comparison.verdict() if comparison else alone,
                "columns": ["", *(file for file, _ in logs)],
                "rows": [[label, *(each[label] for each in figures)] for label in first],
                "charts": charts,
                "notes": [f"{file}: {note}" for file, summary in logs for note in summary.notes],
            }
        ],
    )
