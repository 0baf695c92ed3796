"""A phase of a team's own firmware against the same phase of a baseline."""

import dataclasses
import math
from collections.abc import Iterator, Sequence

from ppg_rig.gate.finding import Finding
from ppg_rig.gate.judge import Quantity, judge
from ppg_rig.gate.margins import Margins
from ppg_rig.gate.snapshot import valid
from ppg_rig.store.columns import Row

_ROOT_3 = math.sqrt(3)


def judge_phase(
    base_rows: Sequence[Row], new_rows: Sequence[Row], margins: Margins, comparisons: int = 1
) -> list[Finding]:
    """The rows are those of one phase in phases.json, one for each rail."""
    now_by_rail = {row["rail"]: row for row in new_rows}
    findings: list[Finding] = []
    for was in valid(base_rows):
        now, place, rail = now_by_rail.get(was["rail"]), was["phase"], was["rail"].upper()
        if now is None:
            findings.append(Finding.unknown("phase", place, rail, "it is missing from the run"))
        elif now["status"] != "ok":
            findings.append(Finding.unknown("phase", place, rail, f"invalid: {now['reason']}"))
        else:
            findings += _rail_findings(was, now, margins, comparisons)
    return findings


def _rail_findings(was: Row, now: Row, margins: Margins, comparisons: int) -> Iterator[Finding]:
    place, rail, tolerance = was["phase"], was["rail"].upper(), margins.current
    verdict = judge(current_of(was), current_of(now), tolerance, comparisons)
    yield Finding(verdict.outcome, "phase", place, f"{rail} mean current", verdict, "A")
    tolerance = dataclasses.replace(tolerance, absolute=tolerance.absolute * was["duration_s"])
    verdict = judge(charge_of(was), charge_of(now), tolerance, comparisons)
    remark = f"it lasted {was['duration_s']:.4g} s, and now {now['duration_s']:.4g} s"
    yield Finding(verdict.outcome, "phase", place, f"{rail} charge", verdict, "C", remark)


def current_of(row: Row) -> Quantity:
    return Quantity(
        row["mean_current_a"],
        u_random=row["random_u_a"],
        u_gain=row["gain_error"] * abs(row["mean_current_a"]) / _ROOT_3,
        u_offset=row["offset_a"] / _ROOT_3,
        instrument=f"{row['meter']}|{row['range_a']:.4g}",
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
