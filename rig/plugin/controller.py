"""pytest-xdist's controller: owns the run folder, and never touches a bench."""

import contextlib
from pathlib import Path
from typing import Any

import pytest

from ppg_rig.errors import BenchError, RigError
from ppg_rig.farm.meeting import Meeting
from ppg_rig.options import RunOptions
from ppg_rig.plan.plan import Plan
from ppg_rig.plugin.common import (
    CANNOT_GO_ON,
)
from ppg_rig.plugin.session import RigSession
from ppg_rig.run.owner import owning
from ppg_rig.stopping import stop_signals_interrupt, uninterrupted


class ControllerSession(RigSession):
    def __init__(self, config: pytest.Config, meeting: Path, workers: list[str]) -> None:
        self._meeting, self._workers = Meeting(meeting), workers
        self._open = contextlib.ExitStack()
        config.add_cleanup(self._meeting.end)
        super().__init__(config)
        try:
            if failure := self._meeting.error():
                raise failure
            self._benches.check_enough(len(workers))
            self._open.enter_context(stop_signals_interrupt())
            self._ledger = self._open.enter_context(owning(self.plan))
            self._meeting.name_run_folder(self.plan.folder.path)
        except (RigError, OSError) as error:
            self._open.close()
            self._stop(error)

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any, error: object) -> None:
        name = node.gateway.id
        if error and not hasattr(node, "workeroutput"):
            cure = "; switch it off, and release it if it is labgrid's"
            self._meeting.tell(name, BenchError(f"{name} died, so its bench MAY STILL BE ON{cure}"))
        if failure := self._meeting.error():
            self._ending = failure
            # With an exit code of our own pytest would print no summary; that is set at the end.
            pytest.exit(CANNOT_GO_ON)

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        """Before pytest-xdist's own, which would kill the workers within seconds."""
        assert self._ledger is not None
        with uninterrupted():
            self._meeting.stop_workers(self._workers)
        self.plan.gate.excused = {p.id for p in self.plan.points} - self._meeting.selected_points()
        ending = self._meeting.error() or self._ending
        try:
            with self._open:
                self._ledger.gather()
                if ending:
                    raise ending
        except (RigError, OSError, KeyboardInterrupt) as error:
            if isinstance(error, Exception) and str(error) != str(self._ending):
                self._closing_error = error
        self._has_measured = bool(self._ledger.rows)
        if self._failed_checks() and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED
        super().pytest_sessionfinish(session)

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        super().pytest_terminal_summary(terminalreporter)
        for check in self._failed_checks():
            terminalreporter.write_line(f"FAILED {check['name']}: {check['finding']}", red=True)

    def _planned(self, options: RunOptions) -> Plan:
        return self._benches.plan(options, len(self._workers))

    def _failed_checks(self) -> list[dict[str, Any]]:
        if not (self._ledger and self._ledger.has_begun):
            return []
        return [check for check in self.plan.folder.record()["health"] if not check["passed"]]
