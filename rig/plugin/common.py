"""What the hooks of sweeps and of firmware tests do alike. It imports nothing heavy."""

import sys
from collections.abc import Iterable
from typing import Any

import pytest

from ppg_rig.options import ARGUMENTS, RunOptions

CANNOT_GO_ON = "ppg-rig cannot go on"


def uses(item: pytest.Item, fixture: str) -> bool:
    return fixture in getattr(item, "fixturenames", ())


def run_options(config: pytest.Config) -> RunOptions:
    return RunOptions(**{name: config.getoption(f"rig_{name}") for name in ARGUMENTS})


def end_session_at(item: pytest.Item, report: pytest.TestReport, error: BaseException) -> None:
    """The test that met the error fails with one line, so that JUnit shows it, and no other runs.
    `pytest.exit` would do neither that nor let pytest print its summary."""
    report.longrepr = f"ppg-rig: {error}"
    item.session.shouldfail = CANNOT_GO_ON


def write_section(terminal: Any, title: str, lines: Iterable[str]) -> None:
    terminal.section(title)
    for line in lines:
        terminal.write_line(line)


def say_last(problem: object) -> None:
    """From `pytest_unconfigure`, where no option of pytest hides that an output may be on."""
    print(f"ppg-rig: {problem}", file=sys.stderr)
