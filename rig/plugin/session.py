"""The hooks of a test run that uses the rig: errors, progress, JUnit and the closing table."""

import contextlib
import time
from collections.abc import Generator, Iterator
from typing import Any, NoReturn

import pytest

from ppg_rig.adaptive.search import Search
from ppg_rig.errors import BenchError, RigError
from ppg_rig.exit_codes import EXIT_BENCH_FAILED, exit_code_of, exit_code_of_gate
from ppg_rig.farm.benches import Benches
from ppg_rig.gate.present import terminal_lines
from ppg_rig.options import RunOptions
from ppg_rig.plan.plan import Plan
from ppg_rig.plan.points import Point
from ppg_rig.plugin import adaptive
from ppg_rig.plugin.common import (
    end_session_at,
    run_options,
    say_last,
    uses,
    write_section,
)
from ppg_rig.present.report import closing_lines
from ppg_rig.run.ledger import Ledger
from ppg_rig.run.owner import owning
from ppg_rig.run.progress import Progress
from ppg_rig.run.session import Run, joining
from ppg_rig.run.verdict import PointResult
from ppg_rig.stopping import stop_signals_interrupt

_PROGRESS_EVERY_S = {True: 5.0, False: 300.0}  # on a terminal, and in a log
_JUNIT_COLUMNS = ("vdd_current_a", "vled_current_a", "total_power_w", "hr_mae_bpm")


class RigSession:
    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._run: Run | None = None
        self._ledger: Ledger | None = None
        self._ending: BaseException | None = None
        self._closing_error: Exception | None = None
        self._progress: Progress | None = None
        self._has_measured = False
        self._shown_s = time.monotonic()
        options = run_options(config)
        farm_options = ("rig_worker_bench", "rig_labgrid", "rig_labgrid_wait")
        self._benches = Benches(*map(config.getoption, farm_options))
        try:
            self.plan = self._planned(options)
        except (RigError, OSError) as error:
            self._stop(error)

    def _planned(self, options: RunOptions) -> Plan:
        return self._benches.plan(options, workers=0)

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Run]:
        self._benches.check_enough(workers=1)
        with (
            stop_signals_interrupt(),
            owning(self.plan) as self._ledger,
            self._benches.taken(self.plan, worker=0) as spec,
            joining(self._ledger, spec) as run,
        ):
            yield run

    def running(self) -> Iterator[Run]:
        try:
            with self._opened() as self._run:
                yield self._run
                if self._ending:
                    # pytest throws nothing into a fixture, but the run must learn why it ended.
                    raise self._ending
        except (RigError, OSError, KeyboardInterrupt) as error:
            if self._run is None:
                if isinstance(error, Exception):
                    self._end_with(error)
                raise
            if error is not self._ending and isinstance(error, Exception):
                self._closing_error = error

    def measure(self, item: pytest.Item, run: Run, point: Point) -> PointResult:
        if self._progress is None:
            points = adaptive.selected_points(item.session.items)
            left = (point for point in points if not run.is_done(point))
            self._progress = Progress(left, self.plan.is_adaptive)
        try:
            result = run.measure(point)
        except RigError as error:
            self._end_with(error)
            raise
        self._progress.done(point)
        self._has_measured = True
        item.user_properties += [(column, result.rows[0][column]) for column in _JUNIT_COLUMNS]
        return result

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool | None:
        will_run = not (session.testsfailed or self._config.option.collectonly)
        if not (will_run and self.plan.is_adaptive and adaptive.selected_points(session.items)):
            return None
        adaptive.run_tests(session, self._adaptive_order)
        return True

    def _adaptive_order(self, points: list[Point]) -> Iterator[Point]:
        search, first = Search(self.plan, points), None
        if self._ledger is None:
            # The first test opens the run, and only then is it known what a resumed one holds.
            done = (point for point in points if self.plan.folder.has_capture(point.id))
            first = next(done, None) or search.next_point({})
            yield from [first] if first else []
        if self._ledger:
            yield from (point for point in search.order(self._ledger.rows) if point is not first)

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        selected = {point.id for point in adaptive.selected_points(session.items)}
        self.plan.gate.excused = {point.id for point in self.plan.points} - selected

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> Generator[None, None, None]:
        yield
        if self._run and uses(item, "rig_run"):
            item.user_properties.append(("bench", self._run.label))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        error = call.excinfo.value if call.excinfo else None
        if isinstance(error, BenchError) and uses(item, "rig_run"):
            self._end_with(error)
        if error and error is self._ending:
            end_session_at(item, report, error)
        return report

    def pytest_keyboard_interrupt(self) -> None:
        self._ending = self._ending or KeyboardInterrupt()

    @pytest.hookimpl(trylast=True)
    def pytest_runtest_logfinish(self) -> None:
        terminal = self._config.pluginmanager.get_plugin("terminalreporter")
        if not (terminal and self._progress and self._run):
            return
        if time.monotonic() - self._shown_s >= _PROGRESS_EVERY_S[bool(terminal.isatty)]:
            self._shown_s = time.monotonic()
            terminal.write(f" {self._progress}\n", flush=True)

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if isinstance(self._ending, Exception):
            session.exitstatus = exit_code_of(self._ending)
        if session.exitstatus != pytest.ExitCode.OK:
            return
        if self._problem():
            session.exitstatus = EXIT_BENCH_FAILED
        elif gate := self.plan.gate.result:
            session.exitstatus = exit_code_of_gate(gate)

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if not (self._ledger and self._ledger.has_begun):
            return
        folder = self.plan.folder
        lines = closing_lines(folder) if folder.report_path.exists() else []
        write_section(terminalreporter, "ppg-rig", lines)
        if gate := self.plan.gate.result:
            write_section(terminalreporter, "ppg-rig gate", terminal_lines(gate))
        if self._ending and self._ledger.rows:
            terminalreporter.write_line(self._ledger.how_to_go_on("rig-"))

    def pytest_unconfigure(self) -> None:
        if problem := self._problem():
            say_last(problem)

    def _problem(self) -> str:
        """What fails the run, whatever became of its tests."""
        if self._closing_error:
            return str(self._closing_error)
        if self._ending:
            return str(self._ending) if isinstance(self._ending, Exception) else ""
        if self._ledger and self._has_measured and self._ledger.measured_nothing:
            return self._ledger.folder.why_nothing_was_measured()
        return ""

    def _end_with(self, error: Exception) -> None:
        self._ending = self._ending or error

    def _stop(self, error: Exception) -> NoReturn:
        """Where no test is running that could fail."""
        pytest.exit(f"ppg-rig: {error}", returncode=exit_code_of(error))
