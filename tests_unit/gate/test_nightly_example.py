"""The nightly examples: which commands they give, and that ppg-rig takes them."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from ppg_rig.cli import parser_for

EXAMPLES = Path(__file__).parents[2] / "examples" / "nightly"
STAND_IN = '#!/bin/sh\necho "$@" >>calls\necho "said $1"\n[ "$1" != run ] || eval "$RUN"\n'


def parsed(line):
    arguments = shlex.split(line)
    return parser_for(arguments[:1]).parse_args(arguments)


def calls(folder):
    path = folder / "calls"
    return list(map(parsed, path.read_text().splitlines())) if path.exists() else []


@pytest.fixture
def nightly(tmp_path):
    """Runs the cron script. `run` is the shell command that stands in for `ppg-rig run`."""
    if not shutil.which("sh"):
        pytest.skip("needs a POSIX shell")
    (tmp_path / "ppg-rig").write_text(STAND_IN)
    (tmp_path / "ppg-rig").chmod(0o755)
    (tmp_path / "baseline").mkdir()

    def night(*arguments, run="exit 0"):
        done = subprocess.run(
            ["sh", EXAMPLES / "nightly.sh", *arguments],
            cwd=tmp_path,
            env={"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}", "RUN": run},
            capture_output=True,
            text=True,
        )
        return done.returncode, done.stdout

    return night


def test_a_good_night_is_gated_and_silent_and_adds_to_the_days_log(nightly, tmp_path):
    assert nightly("--margin", "current_pct=3") == (0, "")
    run, history = calls(tmp_path)
    assert (run.resume, run.baseline, run.margin) == (True, Path("baseline"), ["current_pct=3"])
    assert history.folders == [run.out.parent]
    nightly()
    assert "".join(map(Path.read_text, tmp_path.glob("runs/*/*.log"))).count("said run") == 2


@pytest.mark.parametrize(
    ("run", "code", "words"),
    [
        ("exit 1", 1, "FAILED with exit code 1"),
        ("exit 3", 3, "FAILED with exit code 3"),
        ("kill -TERM $PPID; exit 130", 130, "interrupted"),
        ("kill -KILL $$", 137, "MAY STILL BE ON"),
    ],
)
def test_a_bad_night_passes_its_code_on_and_speaks(nightly, run, code, words):
    returned, mail = nightly(run=run)
    assert returned == code
    assert words in mail.splitlines()[0]
    assert "said run" in mail


def test_a_night_without_a_baseline_is_measured_but_never_green(nightly, tmp_path):
    (tmp_path / "baseline").rmdir()
    code, mail = nightly()
    assert (code, calls(tmp_path)[0].baseline) == (3, None)
    assert "ppg-rig accept runs/nightly/" in mail


@pytest.mark.parametrize(
    ("record", "is_resumed"),
    [
        ('"status": "running"', True),
        ('"status": "partial",\n"reason": "interrupted"', True),
        ('"status": "complete"', False),
    ],
)
def test_a_restart_finishes_the_last_run_whichever_day_it_began(
    nightly, tmp_path, record, is_resumed
):
    assert nightly("--only-unfinished") == (0, "")
    for day, text in (("2020-01-01", '"status": "running"'), ("2020-01-02", record)):
        (folder := tmp_path / "runs/nightly" / day).mkdir(parents=True)
        (folder / "run.json").write_text(text)
    assert nightly("--only-unfinished") == (0, "")
    resumed = [run.out.name for run in calls(tmp_path)[:1]]
    assert resumed == (["2020-01-02"] if is_resumed else [])


def test_the_workflow_gates_the_run_that_it_offers_as_baseline():
    text = (EXAMPLES / "github-actions.yml").read_text(encoding="utf-8")
    run, _, accept = map(parsed, re.findall(r"ppg-rig ((?:run|history|accept) .*)", text))
    assert (run.resume, run.baseline, run.out) == (True, Path("baseline"), accept.folder)
