"""The hooks of a test run that uses the rig: errors, progress, JUnit and the closing table."""

import contextlib
import sys
import time
from collections.abc import Generator, Iterator
from typing import Any, NoReturn

import pytest

from ppg_rig.adaptive.search import Search
from ppg_rig.errors import BenchError, RigError
from ppg_rig.exit_codes import EXIT_BENCH_FAILED, exit_code_of
from ppg_rig.farm.benches import Benches
from ppg_rig.gate.present import terminal_lines
from ppg_rig.options import ARGUMENTS, RunOptions
from ppg_rig.plan.plan import Plan
from ppg_rig.plan.points import Point
from ppg_rig.plugin import adaptive
from ppg_rig.present.report import closing_lines
from ppg_rig.run.ledger import Ledger
from ppg_rig.run.owner import owning
from ppg_rig.run.progress import Progress
from ppg_rig.run.session import Run, joining
from ppg_rig.run.verdict import PointResult
from ppg_rig.stopping import stop_signals_interrupt

CANNOT_GO_ON = "ppg-rig cannot go on"
_PROGRESS_EVERY_S = {True: 5.0, False: 300.0}  # on a terminal, and in a log
_JUNIT_COLUMNS = ("vdd_current_a", "vled_current_a", "total_power_w", "hr_mae_bpm")


def uses_run(item: pytest.Item) -> bool:
    return "rig_run" in getattr(item, "fixturenames", ())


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
        options = RunOptions(**{name: config.getoption(f"rig_{name}") for name in ARGUMENTS})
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
        if self._run and uses_run(item):
            item.user_properties.append(("bench", self._run.label))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        """A broken bench fails the test that met it, so that JUnit shows it, and ends the session
        with one message rather than one for each point."""
        report = yield
        error = call.excinfo.value if call.excinfo else None
        if isinstance(error, BenchError) and uses_run(item):
            self._end_with(error)
        if error and error is self._ending:
            report.longrepr = f"ppg-rig: {error}"
            item.session.shouldfail = CANNOT_GO_ON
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
        gate = self.plan.gate.result
        if self._problem() or (gate and not gate["compared"]):
            session.exitstatus = EXIT_BENCH_FAILED
        elif gate and not gate["passed"]:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if not (self._ledger and self._ledger.has_begun):
            return
        terminalreporter.section("ppg-rig")
        if self.plan.folder.report_path.exists():
            for line in closing_lines(self.plan.folder):
                terminalreporter.write_line(line)
        if gate := self.plan.gate.result:
            terminalreporter.section("ppg-rig gate")
            for line in terminal_lines(gate):
                terminalreporter.write_line(line)
        if self._ending and self._ledger.rows:
            terminalreporter.write_line(self._ledger.how_to_go_on("rig-"))

    def pytest_unconfigure(self) -> None:
        """No option of pytest hides what is printed here, such as that an output may be on."""
        if problem := self._problem():
            print(f"ppg-rig: {problem}", file=sys.stderr)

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
