"""A run in progress: measures points on an open bench."""

import contextlib
from collections.abc import Iterator

from ppg_rig.bench import Bench, reach_bench
from ppg_rig.config.bench_file import BenchSpec
from ppg_rig.errors import InputError, RigError
from ppg_rig.health import Check, Health
from ppg_rig.label import label_of
from ppg_rig.measure.strap import with_strap
from ppg_rig.measure.trace import open_trace
from ppg_rig.plan.first_pass import with_first_pass
from ppg_rig.plan.points import Point
from ppg_rig.run.ledger import Ledger
from ppg_rig.run.verdict import PointResult
from ppg_rig.store.folder import RunFolder


class Run:
    def __init__(self, ledger: Ledger, bench: Bench) -> None:
        self.plan, self.bench, self.folder = ledger.plan, bench, ledger.folder
        self.label = label_of(bench.is_simulated)
        self.checks: dict[str, Check] = {}
        self._ledger = ledger
        self._health = Health(bench)

    def is_done(self, point: Point) -> bool:
        return self._ledger.recall(point.id)

    def check(self, name: str) -> Check:
        """One of the bench's health checks."""
        self.checks[name] = self._health.check(name)
        self._ledger.note_health(self.bench, self.checks.values())
        return self.checks[name]

    def measure(self, point: Point) -> PointResult:
        """A point is measured once, and is on disk when this returns."""
        if not self.is_done(point):
            capture = self.bench.capture(point.setting, point.duration_s, point.subjects)
            if first_pass := self.plan.options.first_pass:
                capture = with_first_pass(capture, RunFolder(first_pass).capture(point.id))
            if strap_log := self.bench.spec.reference.log:
                # The logger may be in mid-write; `ppg-rig report --strap` can add the log later.
                with contextlib.suppress(InputError, OSError):
                    capture = with_strap(capture, strap_log)
            self._ledger.store(point.id, capture)
        rows = self._ledger.rows[point.id]
        regressions = self.plan.gate.regressions(point.id, rows)
        return PointResult(point, rows, self.plan.sweep.limits, regressions)


@contextlib.contextmanager
def joining(ledger: Ledger, spec: BenchSpec) -> Iterator[Run]:
    """Switches a bench on for a run, and off again."""
    plan = ledger.plan
    with (
        open_trace(plan.options.trace, plan.folder.path) as log,
        reach_bench(spec, plan.seed, plan.faults, log) as bench,
    ):
        started_s = None
        try:
            with bench.switched_on():
                ledger.join(bench)
                started_s = bench.clock.now_s()
                yield Run(ledger, bench)
        finally:
            with contextlib.suppress(OSError, RigError):
                if started_s is not None:
                    ledger.note_bench_time(bench.clock.now_s() - started_s)
