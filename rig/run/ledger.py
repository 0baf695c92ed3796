"""Keeps the folder of a run in progress true. One process owns the run; with many benches, each
worker writes through a Ledger of its own."""

import contextlib
import dataclasses
from collections.abc import Iterable, Iterator

import filelock

from ppg_rig.adaptive.search import Search
from ppg_rig.bench import Bench
from ppg_rig.errors import InputError
from ppg_rig.health import Check
from ppg_rig.label import label_of
from ppg_rig.measure.capture import Capture
from ppg_rig.options import flag
from ppg_rig.output import WriteDenied
from ppg_rig.plan.plan import Plan
from ppg_rig.present.report import write_report
from ppg_rig.score.selection import scoring_record
from ppg_rig.store import recovery
from ppg_rig.store.columns import Row
from ppg_rig.store.folder import Record, time_stamp


class Ledger:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.folder = plan, plan.folder
        self.rows: dict[str, list[Row]] = {}  # by point
        self.has_begun = False
        self._lock = filelock.FileLock(self.folder.path / ".ledger.lock")

    @property
    def measured_nothing(self) -> bool:
        return not any(row["status"] == "ok" for row in self._rows_in_order())

    def how_to_go_on(self, prefix: str = "") -> str:
        """For a run that ended early. `prefix` is that of the options."""
        return (
            f"{len(self.rows)} of {len(self.plan.points)} points are kept. To go on, give the same "
            f'options with {flag("resume", prefix)} {flag("out", prefix)}="{self.folder.path}"'
        )

    def take_over(self) -> None:
        """The captures say what is done; points.csv may have been cut short."""
        recovery.remove_leftovers(self.folder)
        if earlier := recovery.earlier_record(self.folder):
            self._score_captures()
            self.folder.write_record(earlier | scoring_record(self.plan.scorer))
            self.folder.write_rows(self._rows_in_order())

    def gather(self) -> None:
        """Takes in what the workers wrote."""
        record = recovery.earlier_record(self.folder)
        self.has_begun = record is not None and record["status"] == "running"
        with contextlib.suppress(InputError):
            self.rows = recovery.whole_points(self.folder.rows()) | self.rows
        self._score_captures()

    def join(self, bench: Bench) -> None:
        """A bench is ready to measure. The first one begins the run."""
        self.plan.gate.check_kind(bench.is_simulated)
        with self._lock:
            earlier = recovery.earlier_record(self.folder)
            record: Record = {
                "status": "running",
                "reason": "",
                "label": label_of(bench.is_simulated),
                "simulated": bench.is_simulated,
                "started": time_stamp(),
                "ended": None,
                "bench_time_s": 0.0,
                "benches": {},
                **self.plan.record(),
                "adaptive": self._adaptive_record(),
            }
            if earlier:
                self._check_fit(earlier, bench)
                kept = ("started", "bench_time_s", "benches", "bench", "worker_benches")
                record |= {key: earlier[key] for key in kept if key in earlier}
            entry = {"instruments": bench.identities, "health": []}
            record["benches"].setdefault(bench.spec.name, entry)
            record |= _of_all_benches(record["benches"])
            recovery.keep_spare(self.folder, record)
            self.folder.write_record(record)
            if not earlier or not self.folder.points_path.exists():
                self.folder.write_rows([])
        self.has_begun = True

    def note_health(self, bench: Bench, checks: Iterable[Check]) -> None:
        with self._editing_record() as record:
            record["benches"][bench.spec.name]["health"] = list(map(dataclasses.asdict, checks))
            record |= _of_all_benches(record["benches"])

    def note_bench_time(self, seconds: float) -> None:
        with self._editing_record() as record:
            record["bench_time_s"] = round(record["bench_time_s"] + seconds, 3)

    def store(self, point: str, capture: Capture) -> None:
        self.folder.write_capture(point, capture)
        self.rows[point] = self.plan.scorer.rows(point, capture)
        # A look at points.csv in a spreadsheet must not end the run; `close` writes it anew.
        with self._lock, contextlib.suppress(WriteDenied):
            self.folder.append_rows(self.rows[point])

    def recall(self, point: str) -> bool:
        """Whether the point has been measured, by whomever. If so, it is in `rows`."""
        if point not in self.rows and (capture := recovery.sound_capture(self.folder, point)):
            self.rows[point] = self.plan.scorer.rows(point, capture)
        return point in self.rows

    def close(self, error: BaseException | None) -> None:
        status = "complete" if self._is_whole() else "partial"
        reason = ""
        if isinstance(error, KeyboardInterrupt):
            reason = "interrupted"
        elif error:
            status, reason = "failed", str(error)
        elif self.rows and self.measured_nothing:
            status, reason = "failed", "no point was measured validly"
        self.folder.write_rows(self._rows_in_order())
        with self._editing_record() as record:
            record |= {"status": status, "reason": reason, "ended": time_stamp()}
            record["adaptive"] = self._adaptive_record()
        self.plan.gate.conclude()
        write_report(self.folder)

    def _is_whole(self) -> bool:
        if self.plan.is_adaptive:
            return Search(self.plan, self.plan.points).next_point(self.rows) is None
        return len(self.rows) == len(self.plan.points)

    def _adaptive_record(self) -> Record | None:
        plan = self.plan
        if not plan.is_adaptive:
            return None
        return {
            "settings": len(plan.sweep.settings),
            "measured_settings": len({p.setting for p in plan.points if p.id in self.rows}),
            "fallback": Search(plan, plan.points).fallback(self.rows),
        }

    def _check_fit(self, earlier: Record, bench: Bench) -> None:
        name, path, benches = bench.spec.name, self.folder.path, earlier.get("benches", {})
        if name in benches:
            is_same = benches[name]["instruments"] == bench.identities
        else:
            is_same = self.plan.has_many_benches or earlier["instruments"] == bench.identities
        if not is_same:
            which = name if self.plan.has_many_benches else "it"
            raise InputError(f"cannot resume {path}: {which} began on other instruments")
        if earlier["simulated"] != bench.is_simulated:
            raise InputError(
                f"{name} is {label_of(bench.is_simulated)} and another bench of {path} is "
                f"{earlier['label']}; one run cannot hold both"
            )

    def _score_captures(self) -> None:
        for point in self.plan.points:
            self.recall(point.id)

    def _rows_in_order(self) -> list[Row]:
        return [row for point in self.plan.points for row in self.rows.get(point.id, ())]

    @contextlib.contextmanager
    def _editing_record(self) -> Iterator[Record]:
        with self._lock:
            record = self.folder.record()
            yield record
            self.folder.write_record(record)


def _of_all_benches(benches: Record) -> Record:
    """With several benches, each role and check bears its bench's name."""
    instruments: dict[str, str] = {}
    health: list[Record] = []
    for name, bench in sorted(benches.items()):
        suffix = f" of {name}" if len(benches) > 1 else ""
        instruments |= {role + suffix: text for role, text in bench["instruments"].items()}
        health += [check | {"name": check["name"] + suffix} for check in bench["health"]]
    return {"instruments": instruments, "health": health}
