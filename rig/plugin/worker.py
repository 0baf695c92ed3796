"""A pytest-xdist worker: measures the points that it is sent on a bench of its own."""

import contextlib
import dataclasses
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

import pytest

from ppg_rig.errors import RigError
from ppg_rig.farm.meeting import Meeting
from ppg_rig.health import CHECKS
from ppg_rig.options import RunOptions
from ppg_rig.plan.plan import Plan
from ppg_rig.plan.points import Point
from ppg_rig.plugin.adaptive import selected_points
from ppg_rig.plugin.common import (
    uses,
)
from ppg_rig.plugin.session import RigSession
from ppg_rig.run.ledger import Ledger
from ppg_rig.run.session import Run, joining
from ppg_rig.run.verdict import PointResult
from ppg_rig.stopping import interrupt_main_thread, stopping_once
from ppg_rig.store.folder import RunFolder

_WATCH_EVERY_S = 0.1


class WorkerSession(RigSession):
    def __init__(self, config: pytest.Config, meeting: Path) -> None:
        own = config.workerinput  # type: ignore[attr-defined]
        self._meeting = Meeting(meeting)
        self._name, self._workers = own["workerid"], own["workercount"]
        self._bench_name = ""
        self._has_bench = False
        self._leaving = threading.Lock()
        super().__init__(config)

    def measure(self, item: pytest.Item, run: Run, point: Point) -> PointResult:
        with self._meeting.claim(point.id):
            return super().measure(item, run, point)

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection_finish(self, session: pytest.Session) -> None:
        if any(uses(item, "rig_run") for item in session.items):
            self._meeting.call()
            self._meeting.name_points(self._name, [p.id for p in selected_points(session.items)])

    def pytest_unconfigure(self) -> None:
        """The controller has the last word."""

    def _planned(self, options: RunOptions) -> Plan:
        # The run folder is the controller's to check and to name.
        return self._benches.plan(
            dataclasses.replace(options, out=None, resume=False), self._workers
        )

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Run]:
        # A stop may come twice: from a signal to the whole group, and from the controller.
        with stopping_once() as ignore_stops, self._meeting.attending(self._name):
            try:
                with self._own_run() as run:
                    try:
                        yield run
                    finally:
                        ignore_stops()
            except (RigError, OSError) as error:
                self._tell(error)
                raise
            finally:
                ignore_stops()
                with self._leaving:
                    self._has_bench = False

    @contextlib.contextmanager
    def _own_run(self) -> Iterator[Run]:
        self._has_bench = True
        threading.Thread(target=self._watch, daemon=True).start()
        folder, options = RunFolder(self._meeting.run_folder()), self.plan.options
        if options.trace:
            trace = folder.path / "trace.jsonl" if options.trace is True else options.trace
            options = dataclasses.replace(
                options, trace=trace.with_stem(f"{trace.stem}-{self._name}")
            )
        gate = self.plan.gate.for_folder(folder)
        plan = dataclasses.replace(self.plan, folder=folder, options=options, gate=gate)
        with self._benches.taken(plan, int(self._name.removeprefix("gw"))) as spec:
            self._bench_name = spec.name
            with joining(Ledger(plan), spec) as run:
                # The health tests are spread like any others, but every bench must be sane.
                for name in CHECKS:
                    run.check(name)
                yield run

    def _watch(self) -> None:
        while self._has_bench and not self._meeting.must_stop:
            time.sleep(_WATCH_EVERY_S)
        with self._leaving:
            if self._has_bench:
                interrupt_main_thread()

    def _tell(self, error: Exception) -> None:
        if self._bench_name and isinstance(error, RigError):
            error = type(error)(f"{self._bench_name}: {error}")
        self._meeting.tell(self._name, error)

    def _end_with(self, error: Exception) -> None:
        self._tell(error)
        super()._end_with(error)

    def _stop(self, error: Exception) -> NoReturn:
        self._meeting.call()
        self._tell(error)
        super()._stop(error)
