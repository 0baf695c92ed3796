"""Fails a test run that was given a baseline but never used a bench, and so compared nothing."""

import pytest

from ppg_rig.exit_codes import EXIT_BENCH_FAILED
from ppg_rig.plugin.common import (
    say_last,
)


class IdleGateGuard:
    def __init__(self) -> None:
        self._has_run_tests = False
        self._has_used_bench = False
        self._has_failed = False

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        """Reports come from pytest-xdist's workers too. Each test on a bench has this property."""
        self._has_run_tests = True
        self._has_used_bench |= any(name == "bench" for name, _ in report.user_properties)

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        is_idle = self._has_run_tests and not self._has_used_bench
        if is_idle and session.exitstatus == pytest.ExitCode.OK:
            self._has_failed = True
            session.exitstatus = EXIT_BENCH_FAILED

    def pytest_unconfigure(self) -> None:
        if self._has_failed:
            say_last("nothing could be compared: --rig-baseline is given, but no test used a bench")
