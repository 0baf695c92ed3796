"""`ppg-rig run --baseline` and `pytest tests_hil --rig-baseline`, on the simulated bench."""

import json
from pathlib import Path

import pytest

from ppg_rig.cli import main
from support.bench import write_sweep

TESTS_HIL = Path(__file__).parents[2] / "tests_hil"
FIRST = "25Hz-4.9mA-58.7us-typical"


def run(sweep, out, *more):
    return main(["run", "--sweep", str(sweep), "--out", str(out), *map(str, more)])


@pytest.fixture
def run_pytest(pytester):
    def gated(sweep, out, baseline, *more):
        options = [f"--rig-sweep={sweep}", f"--rig-out={out}", f"--rig-baseline={baseline}"]
        done = pytester.runpytest_inprocess("-p", "no:cacheprovider", TESTS_HIL, *options, *more)
        return done.ret, str(done.stdout)

    return gated


def test_a_leak_fails_pytest_and_compare(run_pytest, sweep, base, tmp_path):
    code, output = run_pytest(
        sweep, tmp_path, base, "--rig-sim-seed=2", "--rig-sim-fault=vdd-leak=3e-7"
    )
    assert code == 1
    assert f"worse: {FIRST}: VDD current" in output
    assert "battery days lost" in output
    assert "SIMULATED gate FAILED: 2 worse" in output
    assert main(["compare", str(base), str(tmp_path)]) == 1
    assert main(["report", str(tmp_path)]) == 0
    assert "as from a leak" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_another_night_passes_on_the_selected_point(run_pytest, sweep, base, tmp_path, capsys):
    code, output = run_pytest(sweep, tmp_path, base, "--rig-sim-seed=2", "-k", "10mA")
    assert code == 0
    assert "SIMULATED gate passed" in output
    assert main(["compare", str(base), str(tmp_path)]) == 1
    assert "the run lacks this point" in capsys.readouterr().out


def test_a_point_that_the_sweep_has_dropped_fails_pytest(run_pytest, base, tmp_path):
    sweep = write_sweep(tmp_path, led_current_ma=10, methods='["spectral"]')
    code, output = run_pytest(sweep, tmp_path / "run", base, "-k", "10mA")
    assert code == 1
    assert "1 passed" in output
    assert f"cannot tell  {FIRST}  missing" in output


def test_a_leak_that_makes_every_point_invalid_is_still_named(sweep, base, tmp_path, capsys):
    assert run(sweep, tmp_path, "--baseline", base, "--sim-fault=vdd-leak=5e-6", "--json") == 1
    findings = json.loads(capsys.readouterr().out)["gate"]["findings"]
    rises = [f["change"] for f in findings if f["outcome"] == "worse"]
    assert rises == pytest.approx([5e-6, 5e-6], rel=0.01)
    assert any("with the chip shut down" in finding["detail"] for finding in findings)
    assert {finding["outcome"] for finding in findings} == {"worse", "cannot tell"}


def test_a_dead_led_is_no_improvement(sweep, base, tmp_path, capsys):
    assert run(sweep, tmp_path, "--baseline", base, "--sim-fault=led-scale=0") != 0
    assert "the LED may be dead" in capsys.readouterr().out
    assert main(["compare", str(base), str(tmp_path)]) == 1


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--baseline", "nowhere"], 2, "there is no run or baseline"),
        (["--margin", "current_pct=5"], 2, "need a baseline"),
        (["--baseline", "BASE", "--margin", "current=5"], 2, "current_pct"),
        (["--baseline", "BASE", "--margin", "current_ua=-1"], 2, "from 0 up"),
        (["--baseline", "BASE", "--drift-pct", "nan"], 2, "from 0 up"),
        (["--baseline", "BASE"], 3, "nothing could be compared"),
    ],
)
def test_refusals_come_before_any_measuring(base, tmp_path, capsys, arguments, code, words):
    arguments = [base if argument == "BASE" else argument for argument in arguments]
    assert run(write_sweep(tmp_path, sample_rate_hz=50), tmp_path / "run", *arguments) == code
    assert words in capsys.readouterr().err
    assert not (tmp_path / "run").exists()
