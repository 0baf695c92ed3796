"""The hooks of a test run that uses `rig_device`: errors, the gate, JUnit and the closing table."""

import contextlib
import dataclasses
from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest

from ppg_rig.errors import BenchError, InputError, RigError
from ppg_rig.exit_codes import EXIT_BENCH_FAILED, exit_code_of
from ppg_rig.gate.present import terminal_lines
from ppg_rig.options import ARGUMENTS, RunOptions
from ppg_rig.phases.device import DeviceUnderTest
from ppg_rig.phases.report import closing_lines
from ppg_rig.phases.result import QUANTITIES
from ppg_rig.phases.run import DevicePlan, plan_device_run, running
from ppg_rig.phases.store import PhaseRow, PhaseStore

_JUNIT_KEYS = (
    "status",
    "duration_s",
    *(key for name, (_, u_name, _) in QUANTITIES.items() for key in (name, u_name)),
)


class FirmwareSession:
    """One device serves all tests, from the first that asks for it to the end of the session."""

    def __init__(self, config: pytest.Config, deselected: list[pytest.Item]) -> None:
        self._config, self._deselected = config, deselected
        self._unfinished: set[str] = set()
        self._stack = contextlib.ExitStack()
        self._plan: DevicePlan | None = None
        self._device: DeviceUnderTest | None = None
        self._store: PhaseStore | None = None
        self._ending: BaseException | None = None
        self._problem = ""

    def device_for(self, item: pytest.Item) -> DeviceUnderTest:
        if getattr(self._config, "workerinput", {}).get("workercount", 1) > 1:
            pytest.fail("firmware tests share one device, so run them without -n", pytrace=False)
        if self._plan is None:
            try:
                self._open(item.session.items)
            except (RigError, OSError) as error:
                code = exit_code_of(error)
                pytest.exit(f"ppg-rig: {error}", returncode=code)
        assert self._plan is not None
        assert self._device is not None
        assert self._store is not None
        self._store.test = item.nodeid
        item.user_properties.append(("bench", self._store.label))
        firmware = dataclasses.asdict(self._plan.bench.firmware)
        item.user_properties += [(f"firmware_{k}", value) for k, value in firmware.items() if value]
        return self._device

    def note_phases(self, item: pytest.Item) -> None:
        for row in self._rows_of(item):
            item.user_properties += [
                (f"{row['phase']}.{row['rail']}.{key}", row[key])
                for key in _JUNIT_KEYS
                if row[key] is not None
            ]

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None, None, None]:
        yield
        self._unfinished.discard(item.nodeid)
        if self._plan and (regressions := self._plan.gate.regressions(self._rows_of(item))):
            assert self._store is not None
            heading = f"against the baseline ({self._store.label}):"
            pytest.fail("\n".join([heading, *regressions]), pytrace=False)

    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        if call.excinfo and isinstance(call.excinfo.value, BenchError):
            self._ending = call.excinfo.value

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self) -> Generator[None, object, object]:
        """A broken bench ends the run with one message, not with one failure for each test."""
        outcome = yield
        if self._ending:
            pytest.exit(f"ppg-rig: {self._ending}", returncode=EXIT_BENCH_FAILED)
        return outcome

    def pytest_keyboard_interrupt(self) -> None:
        self._ending = self._ending or KeyboardInterrupt()

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        self.close()
        if session.exitstatus != pytest.ExitCode.OK:
            return
        gate = self._plan.gate.result if self._plan else None
        if self._problem or (gate and not gate["compared"]):
            session.exitstatus = EXIT_BENCH_FAILED
        elif gate and not gate["passed"]:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_unconfigure(self) -> None:
        """In case another plugin's hook failed before ours."""
        self.close()

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self._store is None:
            return
        terminalreporter.section("ppg-rig")
        if self._store.folder.report_path.exists():
            for line in closing_lines(self._store.folder):
                terminalreporter.write_line(line)
        if self._plan and self._plan.gate.result:
            terminalreporter.section("ppg-rig gate")
            for line in terminal_lines(self._plan.gate.result):
                terminalreporter.write_line(line)
        if self._problem:
            terminalreporter.write_line(f"FAILED: {self._problem}", red=True, bold=True)

    def close(self) -> None:
        if self._store and self._unfinished:
            self._store.is_whole = False
        try:
            with self._stack:
                if self._ending:
                    # The run must learn why it ended.
                    raise self._ending
        except (RigError, OSError, KeyboardInterrupt) as error:
            if error is not self._ending:
                self._problem = str(error) or "interrupted"

    def _open(self, items: list[pytest.Item]) -> None:
        self._plan = plan = plan_device_run(self._options([*items, *self._deselected]))
        self._unfinished = {
            item.nodeid for item in items if "rig_device" in getattr(item, "fixturenames", ())
        }
        left_out = {item.nodeid for item in self._deselected}
        names_tests = any("::" in argument for argument in self._config.args)
        if names_tests:
            left_out |= plan.gate.tests - self._unfinished
        plan.gate.excuse(left_out)
        self._device, self._store = self._stack.enter_context(running(plan))
        self._store.is_whole = not (left_out or names_tests)

    def _rows_of(self, item: pytest.Item) -> list[PhaseRow]:
        return (
            [row for row in self._store.rows if row["test"] == item.nodeid] if self._store else []
        )

    def _options(self, items: list[pytest.Item]) -> RunOptions:
        options = RunOptions(**{name: self._config.getoption(f"rig_{name}") for name in ARGUMENTS})
        return dataclasses.replace(options, bench=options.bench or _marked_bench(items))


def _marked_bench(items: list[pytest.Item]) -> Path | None:
    """A marker on any test names the bench of all."""
    benches = set()
    for item in items:
        if marker := item.get_closest_marker("rig_bench"):
            if len(marker.args) != 1 or not isinstance(marker.args[0], str | Path):
                raise InputError('write the marker as pytest.mark.rig_bench("firmware.toml")')
            benches.add((item.path.parent / marker.args[0]).resolve())
    if len(benches) > 1:
        named = " and ".join(sorted(map(str, benches)))
        raise InputError(f"one run has one bench, but its tests name {named}: run them apart")
    return benches.pop() if benches else None
