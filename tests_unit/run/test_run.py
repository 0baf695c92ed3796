"""Whole runs through the command line and the Python interface."""

import json

import numpy as np
import pandas as pd
import pytest

import ppg_rig
from ppg_rig.config.device_file import Device
from ppg_rig.score.selection import choose_scorer, scoring_record
from ppg_rig.sim.physiology import Physiology, synthesise
from support.bench import write_sweep
from support.team_code import write_method

PROMISED_COLUMNS = {
    *("sample_rate_hz", "led_current_ma", "integration_us", "subject", "method", "codec"),
    *("status", "reason", "vdd_current_a", "vled_current_a", "vdd_current_u_a"),
    *("vled_current_u_a", "total_power_w", "hr_mae_bpm", "hr_windows", "hr_answered_pct"),
}


@pytest.fixture
def run(cli, tmp_path):
    """Runs a sweep of these keys; returns the exit code, the output and points.csv."""

    def run(*arguments, out="run", **keys):
        sweep = write_sweep(tmp_path, **keys)
        code, text, err = cli("run", "--sweep", sweep, "--out", tmp_path / out, *arguments)
        return code, text + err, pd.read_csv(tmp_path / out / "points.csv")

    return run


def test_a_run_folder_holds_what_is_promised(run, tmp_path):
    code, text, points = run("--json", duration_s=120, methods='["spectral", "rest"]')
    assert (code, json.loads(text)["label"]) == (0, "SIMULATED")
    assert set(points) >= PROMISED_COLUMNS
    assert points["method"].tolist() == ["spectral", "rest"]
    rest = points.iloc[1]
    assert (rest["status"], rest["hr_windows"], rest["hr_answered_pct"]) == ("ok", 3, 100)
    assert rest["hr_mae_bpm"] < 0.1
    assert rest["rr_mae_per_min"] < 1
    assert rest["beat_f1"] > 0.99
    assert rest["interval_mae_ms"] < 10
    # 25 Hz × 4.863 mA × 71.2 µs, and 0.22 µA that flows anyway.
    assert rest["vled_current_a"] == pytest.approx(8.87e-6, rel=0.03)
    assert rest["sensor_power_w"] == pytest.approx(
        1.8 * rest["vdd_current_a"] + 5 * rest["vled_current_a"]
    )
    assert (rest["sample_rate_hz"], rest["chip_rate_hz"]) == (25, pytest.approx(24.995, abs=1e-3))
    assert rest["photocurrent_a"] == pytest.approx(0.15e-3 * 4.863e-3, rel=0.03)

    record = json.loads((tmp_path / "run" / "run.json").read_text())
    assert (record["format_version"], record["status"], record["seed"]) == (1, "complete", 0)
    assert record["sweep"]["text"] == (tmp_path / "sweep.toml").read_text()
    assert "MODEL 2450" in record["instruments"]["vled"]
    assert [check["passed"] for check in record["health"]] == [True] * 4
    assert "SIMULATED" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


def test_one_seed_gives_the_same_bytes_and_another_a_new_night(run, tmp_path):
    points = {
        out: run("--sim-seed", seed, out=out, sample_rate_hz=[2, 8, 50])[2]
        for out, seed in (("a", 3), ("b", 3), ("c", 4))
    }
    assert (tmp_path / "a/points.csv").read_bytes() == (tmp_path / "b/points.csv").read_bytes()
    change = (points["c"]["vled_current_a"] / points["a"]["vled_current_a"] - 1).abs()
    assert 0 < change.min() <= change.max() < 0.02


def test_too_little_light_costs_the_weak_subject_alone(run):
    subjects = '["strong", "weak"]'
    keys = {"sample_rate_hz": 8, "led_current_ma": [1, 20], "integration_us": [14.8, 117.3]}
    points = run(duration_s=120, subjects=subjects, **keys)[2].set_index("point")
    assert points.loc["8Hz-1mA-14.8us-weak", "hr_answered_pct"] == 0
    assert points.loc["8Hz-20mA-117.3us-weak", "hr_mae_bpm"] < 1
    assert points.loc["8Hz-1mA-14.8us-strong", "hr_mae_bpm"] < 1
    assert points.loc["8Hz-1mA-14.8us-weak", "noise_a"] == pytest.approx(265e-12, rel=0.12)


def test_what_the_chip_cannot_do_is_never_measured_under_its_label(run):
    code, _, points = run(sample_rate_hz=[25, 4096], duration_s=3)
    assert (code, points["status"].tolist()) == (0, ["ok", "unsupported"])
    assert "lowers 4096 Hz to 2048 Hz" in points["reason"][1]
    assert points.loc[1, ["vdd_current_a", "total_power_w", "chip_rate_hz"]].isna().all()


def test_a_run_that_measured_nothing_fails(run):
    code, text, _ = run(channels=2)
    assert code == 3
    assert "one optical channel" in text


@pytest.mark.parametrize(
    ("arguments", "keys", "words"),
    [
        (["--sim-fault", "led-scale=1.3"], {}, "the datasheet allows"),
        ([], {"led_current_ma": [5, 124]}, "clipped"),
        ([], {"tables": "[[limit]]\nhr_mae_bpm = 0.0001"}, "the limit is 0.0001 bpm"),
        (["--sim-fault", "vdd-scale=0.05"], {}, "shutdown_current"),
    ],
)
def test_a_failed_check_exits_with_1_and_says_why(run, arguments, keys, words):
    code, text, _ = run(*arguments, **keys)
    assert code == 1
    assert words in text


def test_random_sampling_suits_only_sparse_and_saves_current(run):
    keys = {"sample_rate_hz": [2, 8], "led_current_ma": 20, "duration_s": 120}
    code, _, points = run(methods='["sparse", "spectral"]', **keys)
    assert (code, points["status"].tolist()) == (0, ["ok", "unsupported", "ok", "ok"])
    assert points["hr_windows"][0] == 3
    assert points["hr_mae_bpm"][0] < 1
    assert points["vled_current_a"][0] < 0.3 * points["vled_current_a"][2]


def test_codecs_are_choices_with_bytes_and_errors(run):
    points = run(duration_s=120, codecs='["lossless", "template:tight"]', led_current_ma=20)[2]
    lossless, template = (row for _, row in points.iterrows())
    assert lossless["codec_height_error_pct"] == 0
    assert template["codec_bytes_per_s"] < lossless["codec_bytes_per_s"] / 10
    assert template["codec_hr_error_pct"] < 5
    assert template["hr_mae_bpm"] < 3


def test_the_moving_subject_brings_its_own_accelerometer(run):
    points = run(duration_s=120, subjects='["moving"]', methods='["motion", "spectral"]')[2]
    assert points["hr_windows"][0] > 50
    assert points["hr_mae_bpm"][0] < 3 < points["hr_mae_bpm"][1]


def test_a_recording_plays_in_either_polarity_and_its_name_stays_text(run, tmp_path):
    pulse = synthesise(Physiology(heart_bpm=95), 70, 50, seed=1)
    files = [tmp_path / "=1+1.csv", tmp_path / "-b b.csv"]
    for path, scale in zip(files, (1e-6, -4e4), strict=True):
        columns = {"time_s": pulse.sample_times_s(), "ppg": 5 + scale * pulse.ppg, "hr_bpm": 95}
        pd.DataFrame(columns).to_csv(path, index=False)
    code, _, points = run(*(f"--subject={path}" for path in files), duration_s=120)
    assert (code, points["subject"].tolist()) == (0, ["'=1+1", "'-b b"])
    assert points["duration_s"].tolist() == pytest.approx([70, 70])
    assert (points["hr_mae_bpm"] < 2).all()
    folder = ppg_rig.RunFolder(tmp_path / "run")
    assert folder.points()["subject"].tolist() == ["=1+1", "-b b"]
    counts = [folder.capture(point).frames.counts[:, 0] for point in folder.points()["point"]]
    assert np.corrcoef(*counts)[0, 1] > 0.95


def test_a_capnobase_patient_is_within_2_bpm_at_8_hz(run, data_dir):
    keys = {"sample_rate_hz": 8, "led_current_ma": 10, "integration_us": 117.3, "duration_s": 120}
    code, _, points = run("--subject", data_dir / "capnobase/0009_8min.mat", **keys)
    assert (code, points["hr_answered_pct"][0]) == (0, 100)
    assert points["hr_mae_bpm"][0] < 2


def test_an_existing_run_is_never_overwritten(run, tmp_path):
    run()
    before = (tmp_path / "run/points.csv").read_bytes()
    code, text, _ = run(sample_rate_hz=50)
    assert (code, (tmp_path / "run/points.csv").read_bytes()) == (2, before)
    assert "already holds a run" in text


def test_stored_captures_are_scored_again_to_the_same_bytes_or_by_a_new_method(run, cli, tmp_path):
    run(duration_s=60, sample_rate_hz=[8, 4096])
    path = tmp_path / "run/points.csv"
    before = path.read_bytes()
    assert cli("report", path.parent, "--rescore")[0] == 0
    assert path.read_bytes() == before
    assert cli("report", path.parent, "--method", "beats")[0] == 0
    points = pd.read_csv(path)
    assert points["method"].tolist() == ["beats"] * 2
    assert points["beat_f1"][0] > 0.95


def test_a_crash_in_a_teams_method_fails_its_row_alone(run, tmp_path):
    code, _, points = run("--core", write_method(tmp_path, on_push="abort()"))
    assert (code, points["status"].tolist()) == (1, ["ok", "invalid"])


def test_a_plain_script_can_do_what_pytest_does(tmp_path):
    options = ppg_rig.RunOptions(sweep=str(write_sweep(tmp_path)), out=str(tmp_path / "run"))
    outcome = ppg_rig.run_sweep(options)
    assert outcome.failures == []
    assert outcome.folder.points()["status"].tolist() == ["ok"]


def test_a_change_to_a_teams_own_c_is_another_revision_of_the_core(tmp_path):
    path = write_method(tmp_path)
    before = scoring_record(choose_scorer([], [], [path], Device()))["core_sha256"]
    path.write_text(path.read_text() + "/* Changed. */\n")
    assert scoring_record(choose_scorer([], [], [path], Device()))["core_sha256"] != before


def test_a_recording_with_no_times_plays_at_the_rate_and_column_given(run, tmp_path):
    pulse = synthesise(Physiology(heart_bpm=95), 40, 50, seed=1)
    columns = {"a": 0, "b": pulse.ppg, "hr_bpm": 95}
    pd.DataFrame(columns).to_csv(path := tmp_path / "bare.csv", index=False)
    code, _, points = run("--subject", path, "--rate", 50, "--column", "b", duration_s=60)
    assert (code, points["duration_s"][0]) == (0, 40)
    assert points["hr_mae_bpm"][0] < 3
