"""A phase of a team's own firmware against the same phase of a baseline."""

import dataclasses
import math
from collections.abc import Iterator

from ppg_rig.gate.finding import Finding
from ppg_rig.gate.judge import Quantity, Tolerance, Verdict, across_benches, judge
from ppg_rig.gate.margins import Margins
from ppg_rig.gate.snapshot import Snapshot, valid
from ppg_rig.store.columns import Row

_ROOT_3 = math.sqrt(3)
_SAME_DURATION_SHARE = 0.005
_MISSING = "it is missing from the run; if it was removed or renamed, accept a new baseline"


def phase_findings(
    phase: str, base: Snapshot, new: Snapshot, margins: Margins, comparisons: int
) -> Iterator[Finding]:
    """The mean current and the charge, on each rail that the baseline has."""

    def judged(before: Quantity, after: Quantity, tolerance: Tolerance) -> Verdict:
        verdict = judge(before, after, tolerance, comparisons)
        return across_benches(verdict, base.bench_name, new.bench_name)

    now_by_rail = {row["rail"]: row for row in new.phases.get(phase, ())}
    for was in valid(base.phases.get(phase, ())):
        now, rail = now_by_rail.get(was["rail"]), was["rail"].upper()
        if now is None:
            yield Finding.unknown("phase", phase, rail, _MISSING)
        elif now["status"] != "ok":
            yield Finding.unknown("phase", phase, rail, f"invalid: {now['reason']}")
        else:
            verdict = judged(current_of(was), current_of(now), margins.current)
            yield Finding(verdict.outcome, "phase", phase, f"{rail} mean current", verdict, "A")
            margin_c = margins.current.absolute * was["duration_s"]
            tolerance = dataclasses.replace(margins.current, absolute=margin_c)
            verdict = judged(charge_of(was), charge_of(now), tolerance)
            remark = _duration_remark(was["duration_s"], now["duration_s"])
            yield Finding(verdict.outcome, "phase", phase, f"{rail} charge", verdict, "C", remark)


def current_of(row: Row) -> Quantity:
    return Quantity(
        row["mean_current_a"],
        u_random=row["random_u_a"],
        u_gain=row["gain_error"] * abs(row["mean_current_a"]) / _ROOT_3,
        u_offset=row["offset_a"] / _ROOT_3,
        instrument=f"{row['meter']}|{row['range_a']:.4g}|{row['aperture_s']:.4g}",
    )


def charge_of(row: Row) -> Quantity:
    current, duration_s = current_of(row), row["duration_s"]
    return Quantity(
        row["charge_c"],
        u_random=row["random_u_c"],
        u_gain=current.u_gain * duration_s,
        u_offset=current.u_offset * duration_s,
        instrument=current.instrument,
    )


def _duration_remark(before_s: float, after_s: float) -> str:
    if math.isclose(before_s, after_s, rel_tol=_SAME_DURATION_SHARE):
        return ""
    return f"it lasted {before_s:.4g} s, and now {after_s:.4g} s"
