"""A run in progress: measures points on an open bench and keeps the run folder true."""

import contextlib
import dataclasses
import datetime
from collections.abc import Iterator

import filelock

from ppg_rig.bench import Bench, reach_bench
from ppg_rig.errors import InputError, RigError
from ppg_rig.health import Check, Health
from ppg_rig.measure.strap import with_strap
from ppg_rig.measure.trace import open_trace
from ppg_rig.run.columns import Row
from ppg_rig.run.first_pass import with_first_pass
from ppg_rig.run.folder import Record, RunFolder
from ppg_rig.run.plan import Plan
from ppg_rig.run.points import Point
from ppg_rig.run.report import write_report
from ppg_rig.run.verdict import PointResult


class Run:
    def __init__(self, plan: Plan, bench: Bench) -> None:
        self.plan, self.bench, self.folder = plan, bench, plan.folder
        self.label = "SIMULATED" if bench.is_simulated else "measured"
        self.checks: dict[str, Check] = {}
        self._health = Health(bench)
        self._started_s = bench.clock.now_s()
        self._rows: dict[str, list[Row]] = {}
        self._record: Record = {
            "status": "running",
            "reason": "",
            "label": self.label,
            "simulated": bench.is_simulated,
            "started": _now(),
            "ended": None,
            "bench_time_s": 0.0,
            "instruments": bench.identities,
            "health": [],
            **plan.record(),
        }
        if self.folder.holds_run:
            self._take_over(self.folder.record())
        self.folder.write_record(self._record)
        self.folder.write_rows(self._rows_in_order())

    def is_done(self, point: Point) -> bool:
        return point.id in self._rows

    def check(self, name: str) -> Check:
        """One of the bench's health checks."""
        self.checks[name] = self._health.check(name)
        self._record["health"] = [dataclasses.asdict(check) for check in self.checks.values()]
        self.folder.write_record(self._record)
        return self.checks[name]

    def measure(self, point: Point) -> PointResult:
        """A point is measured once, and is on disk when this returns."""
        if not self.is_done(point):
            capture = self.bench.capture(point.setting, point.duration_s, point.subjects)
            if first_pass := self.plan.options.first_pass:
                capture = with_first_pass(capture, RunFolder(first_pass).capture(point.id))
            if strap_log := self.plan.bench.reference.log:
                # The logger may be in mid-write; `ppg-rig report --strap` can add the log later.
                with contextlib.suppress(InputError, OSError):
                    capture = with_strap(capture, strap_log)
            self.folder.write_capture(point.id, capture)
            rows = self.plan.scorer.rows(point.id, capture)
            self.folder.append_rows(rows)
            self._rows[point.id] = rows
        return PointResult(point, self._rows[point.id], self.plan.sweep.limits)

    @property
    def measured_nothing(self) -> bool:
        return not any(row["status"] == "ok" for row in self._rows_in_order())

    def close(self, error: BaseException | None) -> None:
        is_whole = len(self._rows) == len(self.plan.points)
        status, reason = "complete" if is_whole else "partial", ""
        if isinstance(error, KeyboardInterrupt):
            reason = "interrupted"
        elif error:
            status, reason = "failed", str(error)
        elif self._rows and self.measured_nothing:
            status, reason = "failed", "no point was measured validly"
        self._record |= {"status": status, "reason": reason, "ended": _now()}
        self._record["bench_time_s"] += round(self.bench.clock.now_s() - self._started_s, 3)
        self.folder.write_rows(self._rows_in_order())
        self.folder.write_record(self._record)
        write_report(self.folder)

    def _take_over(self, earlier: Record) -> None:
        """The captures say what is done; a kill may have cut points.csv short."""
        if earlier["instruments"] != self.bench.identities:
            raise InputError(f"cannot resume {self.folder.path}: it began on other instruments")
        self._record |= {key: earlier[key] for key in ("started", "bench_time_s")}
        for point in self.plan.points:
            if self.folder.has_capture(point.id):
                self._rows[point.id] = self.plan.scorer.rows(
                    point.id, self.folder.capture(point.id)
                )

    def _rows_in_order(self) -> list[Row]:
        return [row for point in self.plan.points for row in self._rows.get(point.id, ())]


@contextlib.contextmanager
def open_run(plan: Plan) -> Iterator[Run]:
    """However the block ends, the bench is switched off first and the report written after."""
    run = None
    with _sole_writer(plan.folder), open_trace(plan.options.trace, plan.folder.path) as log:
        try:
            with reach_bench(plan.bench, plan.seed, plan.faults, log) as bench, bench.switched_on():
                run = Run(plan, bench)
                yield run
        except BaseException as error:
            # On a full disk the first error is the one to show.
            with contextlib.suppress(OSError, RigError):
                if run:
                    run.close(error)
            raise
        run.close(None)


@contextlib.contextmanager
def _sole_writer(folder: RunFolder) -> Iterator[None]:
    lock = filelock.FileLock(folder.path / ".lock", timeout=0)
    try:
        folder.path.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"another run is writing to {folder.path}") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder.path}: {error.strerror}") from error
    try:
        yield
    finally:
        lock.release()


def _now() -> str:
    return datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds")
