"""The hooks of a test run that uses `rig_device`: errors, the gate, JUnit and the closing table."""

import contextlib
import dataclasses
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest

from ppg_rig.errors import BenchError, InputError, RigError
from ppg_rig.exit_codes import exit_code_of, exit_code_of_gate
from ppg_rig.gate.present import terminal_lines
from ppg_rig.options import RunOptions
from ppg_rig.phases.device import DeviceUnderTest
from ppg_rig.phases.plan import DevicePlan, plan_device_run, sweep_option_error
from ppg_rig.phases.report import closing_lines
from ppg_rig.phases.result import QUANTITIES
from ppg_rig.phases.run import running
from ppg_rig.phases.store import PhaseStore
from ppg_rig.plugin.common import (
    end_session_at,
    run_options,
    say_last,
    uses,
    write_section,
)
from ppg_rig.store.columns import Row

_JUNIT_KEYS = (
    "status",
    "duration_s",
    *(key for name, quantity in QUANTITIES.items() for key in (name, quantity.u_key)),
)


@dataclass(frozen=True)
class _Run:
    plan: DevicePlan
    device: DeviceUnderTest
    store: PhaseStore

    def rows_of(self, item: pytest.Item) -> list[Row]:
        return [row for row in self.store.rows if row["test"] == item.nodeid]


class FirmwareSession:
    """One device serves all tests, from the first that asks for it to the end of the session."""

    def __init__(self, config: pytest.Config, deselected: list[pytest.Item]) -> None:
        self._config, self._deselected = config, deselected
        self._unfinished: set[str] = set()
        self._stack = contextlib.ExitStack()
        self._run: _Run | None = None
        self._is_interrupted = False
        self._error: Exception | None = None  # what ended the session, or went wrong as it closed

    def device_for(self, item: pytest.Item) -> DeviceUnderTest:
        __tracebackhide__ = True
        if hasattr(self._config, "workerinput"):
            pytest.fail("firmware tests share one device, so run them without -n", pytrace=False)
        if self._run is None:
            try:
                self._run = self._open(item.session.items)
            except (RigError, OSError) as error:
                self._error = error
                raise
        run = self._run
        run.store.test = item.nodeid
        item.user_properties.append(("bench", run.store.label))
        firmware = dataclasses.asdict(run.plan.bench.firmware)
        item.user_properties += [(f"firmware_{k}", value) for k, value in firmware.items() if value]
        return run.device

    def note_phases(self, item: pytest.Item) -> None:
        assert self._run is not None
        for row in self._run.rows_of(item):
            item.user_properties += [
                (f"{row['phase']}.{row['rail']}.{key}", row[key])
                for key in _JUNIT_KEYS
                if row[key] is not None
            ]

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None, None, None]:
        yield
        # A test that only the gate fails has ended, so its run can still be accepted.
        self._unfinished.discard(item.nodeid)
        run = self._run
        if run and (regressions := run.plan.gate.regressions(run.rows_of(item))):
            heading = f"against the baseline ({run.store.label}):"
            pytest.fail("\n".join([heading, *regressions]), pytrace=False)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        error = call.excinfo.value if call.excinfo else None
        if isinstance(error, BenchError):
            self._error = self._error or error
        if self._error and self._error is error:
            end_session_at(item, report, self._error)
        return report

    def pytest_keyboard_interrupt(self) -> None:
        self._is_interrupted = True

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        self._close()
        gate = self._run.plan.gate.result if self._run else None
        if self._error:
            session.exitstatus = exit_code_of(self._error)
        elif gate and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = exit_code_of_gate(gate)

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self._run is None:
            return
        plan = self._run.plan
        if plan.folder.report_path.exists():
            write_section(terminalreporter, "ppg-rig", closing_lines(plan.folder))
        if plan.gate.result:
            write_section(terminalreporter, "ppg-rig gate", terminal_lines(plan.gate.result))

    def pytest_unconfigure(self) -> None:
        self._close()  # In case another plugin's hook failed before our own.
        if self._error:
            say_last(self._error)

    def _open(self, items: list[pytest.Item]) -> _Run:
        plan = plan_device_run(self._options([*items, *self._deselected]))
        self._unfinished = {item.nodeid for item in items if uses(item, "rig_device")}
        left_out = {item.nodeid for item in self._deselected}
        # With FILE::TEST the other tests are never collected, so only the baseline knows of them.
        names_tests = any("::" in argument for argument in self._config.args)
        if names_tests:
            left_out |= plan.gate.tests - self._unfinished
        plan.gate.excuse(left_out)
        device, store = self._stack.enter_context(running(plan))
        store.is_whole = not (left_out or names_tests)
        return _Run(plan, device, store)

    def _close(self) -> None:
        if self._run and self._unfinished:
            self._run.store.is_whole = False
        try:
            with self._stack:
                # pytest throws nothing into the run, which must still learn why it ended.
                if self._error:
                    raise self._error
                if self._is_interrupted:
                    raise KeyboardInterrupt
        except (RigError, OSError) as error:
            self._error = error
        except KeyboardInterrupt:
            if not self._is_interrupted:
                self._error = BenchError("the run was interrupted as it closed")

    def _options(self, items: list[pytest.Item]) -> RunOptions:
        for name in ("worker_bench", "labgrid"):
            if self._config.getoption(f"rig_{name}"):
                raise sweep_option_error(name)
        options = run_options(self._config)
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
