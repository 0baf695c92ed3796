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
STAND_IN = '#!/bin/sh\necho "$@" >>calls\necho "said $1"\n[ "$1" != run ] || exit "$RUN_CODE"\n'


def parsed(line):
    arguments = shlex.split(line)
    return parser_for(arguments[:1]).parse_args(arguments)


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
@pytest.mark.parametrize("run_code", [0, 1, 3])
def test_cron_passes_the_verdict_on_and_speaks_only_of_failure(tmp_path, run_code):
    (tmp_path / "ppg-rig").write_text(STAND_IN)
    (tmp_path / "ppg-rig").chmod(0o755)
    (tmp_path / "baseline").mkdir()
    environment = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}", "RUN_CODE": str(run_code)}

    def nightly(*arguments):
        command = ["sh", EXAMPLES / "nightly.sh", *arguments]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)

    assert nightly("--only-unfinished").returncode == 0
    done = nightly()
    assert (done.returncode, b"said run" in done.stdout) == (run_code, run_code != 0)
    run, history = map(parsed, (tmp_path / "calls").read_text().splitlines())
    assert (run.resume, run.baseline, history.folders) == (True, Path("baseline"), [run.out.parent])


def test_the_workflow_gates_the_run_that_it_offers_as_baseline():
    text = (EXAMPLES / "github-actions.yml").read_text(encoding="utf-8")
    run, _, accept = map(parsed, re.findall(r"ppg-rig ((?:run|history|accept) .*)", text))
    assert (run.resume, run.baseline, run.out) == (True, Path("baseline"), accept.folder)
