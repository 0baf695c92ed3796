"""What the code costs and scores. These figures are exact, so any change is the code's own."""

import dataclasses
import math
from collections.abc import Iterator

from ppg_rig.config.sweep_file import NO_CODEC
from ppg_rig.gate.battery import days_before_and_after
from ppg_rig.gate.finding import Finding
from ppg_rig.gate.judge import Outcome, Quantity, judge
from ppg_rig.gate.margins import Margins
from ppg_rig.gate.seeded import code_name
from ppg_rig.gate.snapshot import Snapshot
from ppg_rig.store.columns import Row

# Column: what it is called, its unit, and which of the margins holds.
COSTS = {
    "instructions_per_minute": ("instructions per minute", "", "cost"),
    "instructions_per_estimate": ("instructions per estimate", "", "cost"),
    "ram_bytes": ("RAM", "B", "memory"),
    "flash_bytes": ("flash", "B", "memory"),
}
SCORES = {
    "hr_mae_bpm": ("heart-rate error", "bpm", "error"),
    "hr_answered_pct": ("heart rate answered", "%", "answered"),
    "rr_mae_per_min": ("breathing error", "/min", "error"),
    "rr_answered_pct": ("breathing answered", "%", "answered"),
    "beat_f1": ("beats' F1", "", "beats"),
    "radio_bytes_per_s": ("radio bytes", "B/s", "radio"),
}
_ANSWERED_BY_ERROR = {"hr_mae_bpm": "hr_answered_pct", "rr_mae_per_min": "rr_answered_pct"}


def sensor_code(method: str, codec: str, rate_hz: float) -> str:
    """With a codec, the method runs at the receiver and costs the sensor nothing."""
    return code_name(method if codec == NO_CODEC else codec, NO_CODEC, rate_hz)


def cost_findings(
    was: Row, now: Row, base: Snapshot, new: Snapshot, margins: Margins
) -> Iterator[Finding]:
    place = sensor_code(was["method"], was["codec"], base.case_of(was).rate_hz)
    for column, (figure, unit, margin) in COSTS.items():
        if math.isnan(was[column]):
            continue
        verdict = judge(Quantity(was[column]), Quantity(now[column]), getattr(margins, margin))
        if new.counting_compiler != base.counting_compiler and verdict.outcome != Outcome.UNCHANGED:
            why = _why_not_counted_alike(base, new)
            verdict = dataclasses.replace(verdict, outcome=Outcome.CANNOT_TELL, why=why)
        days = None
        if column == "instructions_per_minute":
            cycles_per_s = (now["cycles_per_minute"] - was["cycles_per_minute"]) / 60
            added_w = cycles_per_s * base.figures.processor_cycle_pj * 1e-12
            days = days_before_and_after([was], added_w, base.figures)
        yield Finding(verdict.outcome, "processor", place, figure, verdict, unit, days=days)


def seeded_findings(was: Row, base: Snapshot, new: Snapshot, margins: Margins) -> Iterator[Finding]:
    case = base.case_of(was)
    before, place = base.scores.get(case), str(case)
    if not before:
        return
    if why := _why_not_scored(base, new, has_case=case in new.scores):
        yield Finding.unknown("accuracy", place, "accuracy", why)
        return
    after = new.scores[case]
    if not after:
        yield Finding(Outcome.WORSE, "accuracy", place, "accuracy", remark="the code now fails")
        return
    for column, value in before.items():
        # A method that has stopped answering has no error, and its share answered says so.
        if column not in after and _ANSWERED_BY_ERROR.get(column) in after:
            continue
        figure, unit, margin = SCORES[column]
        now = Quantity(after.get(column, math.nan))
        verdict = judge(Quantity(value), now, getattr(margins, margin))
        kind, days = "accuracy", None
        if margin == "radio":
            added_w = verdict.change * base.figures.radio_byte_uj * 1e-6
            kind, days = "radio", days_before_and_after([was], added_w, base.figures)
        yield Finding(verdict.outcome, kind, place, figure, verdict, unit, days=days)


def _why_not_counted_alike(base: Snapshot, new: Snapshot) -> str:
    if not new.counting_compiler:
        return "it was not counted, which takes the `cost` extra and a cross-compiler"
    return (
        f"it was counted with {new.counting_compiler}, the baseline with {base.counting_compiler}"
    )


def _why_not_scored(base: Snapshot, new: Snapshot, *, has_case: bool) -> str:
    if new.seeded_version is None:
        return "the run has no seeded scores; `ppg-rig report --rescore` adds them"
    if new.seeded_version != base.seeded_version:
        return "another version of ppg-rig made the baseline's seeded inputs"
    if not has_case:
        return "the signal or its noise has changed twofold, so the run did not score this input"
    return ""
