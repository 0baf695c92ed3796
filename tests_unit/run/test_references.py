"""What a real bench measures accuracy against, tried on the simulated one."""

import dataclasses

import numpy as np
import pytest

import ppg_rig
from ppg_rig.drivers.max8614x_setting import Setting
from ppg_rig.sim.subjects import OPTICS, synthetic_recording
from ppg_rig.subjects import Subject
from support.bench import SIMULATED_BENCH_TEXT, simulated_bench, write_sweep


def run_with(tmp_path, reference, **keys):
    (bench := tmp_path / "bench.toml").write_text(f"{SIMULATED_BENCH_TEXT}[reference]\n{reference}")
    sweep = write_sweep(tmp_path, **{"duration_s": 90, "methods": '["rest"]'} | keys)
    outcome = ppg_rig.run_sweep(ppg_rig.RunOptions(bench=bench, sweep=sweep, out=tmp_path / "run"))
    assert outcome.failures == []
    return outcome.folder


def test_a_phantom_is_scored_against_its_stated_rates(tmp_path):
    reference = 'kind = "phantom"\nheart_rate_bpm = 90\nbreaths_per_min = 14.1'
    (row,) = run_with(tmp_path, reference).rows()
    assert (row["subject"], row["hr_windows"]) == ("phantom", 2)
    assert row["hr_mae_bpm"] < 0.05
    assert row["rr_mae_per_min"] < 0.5
    assert np.isnan(row["beat_f1"])


def test_with_no_reference_there_is_current_and_noise_but_no_accuracy(tmp_path):
    folder = run_with(tmp_path, 'kind = "none"')
    (row,) = folder.rows()
    assert np.isnan([row["hr_mae_bpm"], row["hr_windows"]]).all()
    assert row["vled_current_a"] > 0
    # The datasheet's dark, shot and driver noise at 0.73 µA and 58.7 µs.
    assert row["noise_a"] == pytest.approx(133e-12, rel=0.08)
    assert "not measured" in folder.report_path.read_text(encoding="utf-8")


def test_replay_lays_each_subjects_pulse_on_one_capture_of_a_reflector(tmp_path):
    keys = {"led_current_ma": [0.15, 10], "integration_us": 14.8, "subjects": '["strong", "weak"]'}
    folder = run_with(tmp_path, 'kind = "replay"', sample_rate_hz=8, **keys)
    assert folder.captured() == ["8Hz-0.15mA-14.8us", "8Hz-10mA-14.8us"]
    points = folder.points()
    assert points["subject"].tolist() == ["strong", "weak"] * 2
    assert points["hr_answered_pct"].tolist() == [100, 0, 100, 100]
    assert points["hr_mae_bpm"].max() < 0.5


@pytest.mark.parametrize("clock_error_s", [-2.4, 1.3])
def test_a_strap_log_is_aligned_by_time_and_its_offset_reported(tmp_path, cli, clock_error_s):
    folder = run_with(tmp_path, 'kind = "strap"')
    (point,) = folder.captured()
    assert np.isnan(folder.rows()[0]["hr_mae_bpm"])

    wearer = Subject("typical", synthetic_recording("typical", 100), OPTICS["typical"])
    with simulated_bench() as (_, bench):
        worn = bench.capture(Setting(25, 4.9, 58.7), 90, [wearer])
    beats_s = worn.first_frame_unix_s + worn.truths[0].labels.beats_s + clock_error_s
    truths = folder.capture(point).truths
    folder.write_capture(point, dataclasses.replace(worn, truths=truths, reference="strap"))
    lines = (
        f"{t:.3f},{1000 * rr:.0f}" for t, rr in zip(beats_s[1:], np.diff(beats_s), strict=True)
    )
    (log := tmp_path / "strap.csv").write_text("\n".join(["time,rr_ms", *lines]))

    assert cli("report", folder.path, "--strap", log)[0] == 0
    (row,) = folder.rows()
    # The steepest point of a pulse comes a little after its labelled foot.
    assert row["reference_offset_s"] == pytest.approx(0.07 - clock_error_s, abs=0.06)
    assert row["hr_mae_bpm"] < 0.1
    assert row["interval_mae_ms"] < 10
