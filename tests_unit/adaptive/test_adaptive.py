from pathlib import Path

import numpy as np
import pytest

from ppg_rig.adaptive.threshold import chances
from ppg_rig.options import RunOptions
from ppg_rig.plan.plan import plan_run
from ppg_rig.run.progress import Progress
from ppg_rig.run.sweep import run_sweep
from ppg_rig.store.folder import RunFolder
from support.adaptive import cheapest_w, measure_points
from support.bench import SIMULATED_BENCH_TEXT, write_sweep

TESTS_HIL = Path(__file__).parents[2] / "tests_hil"
SMALL = {"sample_rate_hz": 8, "led_current_ma": [2, 4, 8, 12, 16], "duration_s": 30}


def test_chances_follow_the_threshold_and_a_family_may_stand_apart():
    snr_db = np.tile(np.arange(60.0, 100, 4), 4)
    families = np.repeat(np.arange(4), 10)
    outcomes = np.full(40, np.nan)
    outcomes[[2, 3, 4, 34]], outcomes[[6, 7, 36, 37]] = 0, 1
    outcomes[[27, 28, 29]] = 0
    tried, untried, refusing, _ = chances(snr_db, families, outcomes).reshape(4, 10)
    assert np.all(np.diff(tried) >= 0)
    assert tried[0] < 0.05 < 0.25 < tried[5] < 0.75 < 0.9 < tried[9]
    assert untried == pytest.approx(tried, abs=0.15)
    assert refusing.max() < 0.1


def test_it_finds_the_least_power_of_the_grid_and_resumes_to_the_same_points(tmp_path, monkeypatch):
    sweep = write_sweep(
        tmp_path,
        sample_rate_hz=[8, 16],
        led_current_ma=[0.5, 1, 2, 4, 6, 9, 14, 20],
        integration_us=[29.4, 117.3],
        duration_s=60,
        subjects='["weak"]',
        adaptive="true",
    )
    plan = plan_run(RunOptions(sweep=sweep))
    grid = [row for rows in measure_points(plan, plan.points).values() for row in rows]
    outcome = run_sweep(RunOptions(sweep=sweep, out=tmp_path / "run"))
    folder, record = outcome.folder, outcome.folder.record()
    captured = folder.captured()
    assert (record["status"], outcome.failures) == ("complete", [])
    assert record["adaptive"] == {
        "settings": 32,
        "measured_settings": len(captured),
        "fallback": "",
    }
    assert len(captured) <= 16
    assert cheapest_w(plan, folder.rows()) <= 1.05 * cheapest_w(plan, grid) < 1
    assert f"{len(captured)} of 32 settings" in folder.report_path.read_text()

    def stop_at_the_third(progress, point):
        if len(RunFolder(options.out).captured()) == 3:
            raise KeyboardInterrupt

    options = RunOptions(sweep=sweep, out=tmp_path / "cut", resume=True)
    monkeypatch.setattr(Progress, "done", stop_at_the_third)
    with pytest.raises(KeyboardInterrupt):
        run_sweep(options)
    monkeypatch.undo()
    assert RunFolder(options.out).record()["status"] == "partial"
    assert run_sweep(options).folder.captured() == captured


def test_pytest_measures_every_subject_and_deselects_the_rest(pytester, tmp_path):
    sweep = write_sweep(tmp_path, **SMALL, subjects='["strong", "typical"]')
    folder = RunFolder(tmp_path / "run")
    options = [f"--rig-sweep={sweep}", f"--rig-out={folder.path}", "--rig-adaptive"]
    result = pytester.runpytest(TESTS_HIL / "test_sweep.py", *options)
    captured = folder.captured()
    assert 0 < len(captured) < 10
    assert all(folder.has_capture(point.replace("strong", "typical")) for point in captured)
    assert all(folder.has_capture(point.replace("typical", "strong")) for point in captured)
    result.assert_outcomes(passed=len(captured), deselected=10 - len(captured))
    result.stdout.fnmatch_lines(["SIMULATED run, complete*", "ADAPTIVE: * of 5 settings*"])


@pytest.mark.parametrize("reason", ["the bench has no reference", "no heart rate could be scored"])
def test_without_a_reference_every_point_is_measured(cli, tmp_path, reason):
    bench, unlabelled = tmp_path / "bench.toml", tmp_path / "unlabelled.csv"
    bench.write_text(f'{SIMULATED_BENCH_TEXT}\n[reference]\nkind = "none"\n')
    lines = (f"{time_s:.2f},{np.sin(7 * time_s):.3f}" for time_s in np.arange(0, 20, 0.04))
    unlabelled.write_text("\n".join(["time_s,ppg", *lines]))
    source = ["--bench", bench] if "bench" in reason else ["--subject", unlabelled]
    sweep = write_sweep(tmp_path, **SMALL | {"duration_s": 10})
    _, out, _ = cli("run", "--adaptive", *source, "--sweep", sweep, "--out", tmp_path / "run")
    assert f"NOT ADAPTIVE: No setting could be left out, because {reason}" in out
    assert len(RunFolder(tmp_path / "run").captured()) == 5
