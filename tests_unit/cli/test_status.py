import contextlib
import sys
import threading

import numpy as np
import pytest

from ppg_rig import status
from support.logs import table

TIMES_S = np.arange(500) / 25
PULSE = np.round(1000 + 100 * np.sin(2 * np.pi * 1.2 * TIMES_S))


@pytest.fixture
def terminal(capsys, monkeypatch):
    """Call it to turn the error output into a terminal on which everything counts as long."""
    monkeypatch.setattr(status, "QUIET_FOR_S", 0)
    return lambda: monkeypatch.setattr(sys.stderr, "isatty", lambda: True)


@pytest.mark.parametrize(
    ("command", "column", "words"),
    [
        ("current log.csv", "current_a", "reading: 500 rows"),
        ("analyse log.csv", "ppg", "running rest on log.csv"),
        ("compress log.csv --codec lossless -o out", "ppg", "compressing 20 s of signal"),
    ],
)
def test_only_a_terminal_sees_it(cli, terminal, tmp_path, monkeypatch, command, column, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text(table(f"time_s,{column}", TIMES_S, PULSE))
    code, logged, error = cli(*command.split())
    assert (code, error) == (0, "")
    terminal()
    code, printed, error = cli(*command.split())
    assert (code, printed) == (0, logged)
    assert words in error


def test_inner_work_joins_the_line_and_an_error_wipes_it(terminal, capsys):
    terminal()
    threads = threading.active_count()
    with contextlib.suppress(KeyError), status.status("outer"), status.status("inner") as show:
        show("half\nway")
        raise KeyError
    *_, last, wiped = filter(None, capsys.readouterr().err.split("\r"))
    assert last.endswith("s] outer: halfway")
    assert wiped == " " * len(last)
    assert threading.active_count() == threads


def test_short_work_shows_nothing(terminal, capsys, monkeypatch):
    terminal()
    monkeypatch.setattr(status, "QUIET_FOR_S", 3600)
    with status.status("short") as show:
        show("nearly done")
    assert capsys.readouterr().err == ""
