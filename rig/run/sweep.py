"""A whole run without pytest: the health checks, then every point."""

from collections.abc import Iterable
from dataclasses import dataclass

from ppg_rig.adaptive.search import Search
from ppg_rig.health import CHECKS
from ppg_rig.options import RunOptions
from ppg_rig.plan.plan import Plan, plan_run
from ppg_rig.plan.points import Point
from ppg_rig.run.ledger import Ledger
from ppg_rig.run.owner import owning
from ppg_rig.run.progress import Progress
from ppg_rig.run.session import joining
from ppg_rig.status import status
from ppg_rig.store.folder import Record, RunFolder


@dataclass(frozen=True)
class Outcome:
    """`failures` says what `pytest tests_hil` would have failed, a line each."""

    folder: RunFolder
    failures: list[str]
    measured_nothing: bool
    gate: Record | None  # with a baseline, the content of gate.json


def run_sweep(options: RunOptions) -> Outcome:
    with status("checking the bench") as show:
        plan = plan_run(options)
        with owning(plan) as ledger, joining(ledger, plan.bench) as run:
            checks = [run.check(name) for name in CHECKS]
            failures = [f"{check.name}: {check.finding}" for check in checks if not check.passed]
            progress = Progress((p for p in plan.points if not run.is_done(p)), plan.is_adaptive)
            show(str(progress))
            for point in _in_order(plan, ledger):
                failures += (f"{point.id}: {failure}" for failure in run.measure(point).failures)
                progress.done(point)
                show(str(progress))
    gate = plan.gate.result
    if gate and not gate["passed"]:
        failures.append(f"against the baseline: {gate['outcome']}")
    return Outcome(plan.folder, failures, ledger.measured_nothing, gate)


def _in_order(plan: Plan, ledger: Ledger) -> Iterable[Point]:
    return Search(plan, plan.points).order(ledger.rows) if plan.is_adaptive else plan.points
