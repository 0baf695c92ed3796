"""The energy columns of real sweeps on the simulated bench."""

import dataclasses
import math
import shutil

import pytest

from ppg_rig import InputError, RunFolder, RunOptions, run_sweep
from ppg_rig.cost.image import CostUnavailable
from ppg_rig.energy import costs
from ppg_rig.plan.plan import plan_run
from ppg_rig.run.rescore import rescore

PARTS = ("sensor", "processor", "radio", "accelerometer", "regulator")
SWEEP = """
sample_rate_hz = 8
led_current_ma = [4.9, 10]
integration_us = 117.3
duration_s = 61
subjects = ["strong"]
codecs = ["none", "raw", "lossless"]
"""


@pytest.fixture(scope="module")
def options(tmp_path_factory):
    if not costs.Costs().available:
        pytest.skip("needs a cross-compiler")
    path = tmp_path_factory.mktemp("energy")
    (path / "sweep.toml").write_text(SWEEP)
    (path / "ring.toml").write_text("[battery]\ncapacity_mah = 40")
    options = RunOptions(sweep=path / "sweep.toml", device=path / "ring.toml", out=path / "run")
    run_sweep(options)
    return options


@pytest.fixture
def copy(options, tmp_path):
    return RunFolder(shutil.copytree(options.out, tmp_path / "run"))


def test_the_parts_add_up(copy):
    for row in copy.rows():
        assert all(row[f"{part}_power_w"] > 0 for part in PARTS if part != "accelerometer")
        total_w = sum(row[f"{part}_power_w"] for part in PARTS)
        assert row["total_power_w"] == pytest.approx(total_w)
        assert row["energy_per_estimate_j"] == pytest.approx(30 * total_w)
        hours = 0.8 * 0.148 / (total_w + 0.02 * 0.148 / 720)
        assert row["battery_days"] == pytest.approx(hours / 24)
    assert copy.record()["cost"]["compiler"]


def test_the_codec_decides_what_runs_on_the_sensor_and_what_is_sent(copy):
    none, raw, lossless = copy.rows()[:3]
    assert none["hr_mae_bpm"] == raw["hr_mae_bpm"] == lossless["hr_mae_bpm"]
    assert none["radio_bytes_per_s"] < lossless["radio_bytes_per_s"] < raw["radio_bytes_per_s"]
    assert raw["codec_bytes_per_s"] == 24
    assert raw["instructions_per_minute"] == 0
    assert 0 < none["instructions_per_minute"] != lossless["instructions_per_minute"] > 0


def test_code_is_counted_once_a_rate_and_alike_when_scored_again(copy, monkeypatch):
    before, counted, measure = copy.points_path.read_bytes(), [], costs.measure_cost
    monkeypatch.setattr(costs, "measure_cost", lambda *a: counted.append(a[0].name) or measure(*a))
    rescore(copy)
    assert counted == ["spectral", "lossless"]
    assert copy.points_path.read_bytes() == before


def test_a_run_resumes_with_its_own_device_only(options, copy):
    before = copy.points_path.read_bytes()
    resumed = dataclasses.replace(options, out=copy.path, resume=True)
    run_sweep(resumed)
    assert copy.points_path.read_bytes() == before
    with pytest.raises(InputError, match="device's figures differed"):
        plan_run(dataclasses.replace(resumed, device=None))


def test_a_run_can_be_weighed_for_another_device(copy, tmp_path):
    days = copy.rows()[0]["battery_days"]
    (path := tmp_path / "watch.toml").write_text("[battery]\ncapacity_mah = 300")
    rescore(copy, device_file=path)
    assert copy.rows()[0]["battery_days"] > 4 * days
    assert copy.record()["device"]["file"] == "watch.toml"


def test_without_a_cross_compiler_the_processor_is_missing_not_zero(copy, monkeypatch):
    def refuse():
        raise CostUnavailable("no cross-compiler")

    monkeypatch.setattr(costs, "counting_compiler", refuse)
    rescore(copy)
    assert copy.record()["cost"]["missing"] == "no cross-compiler"
    for row in copy.rows():
        assert (row["status"], row["power_lacks"]) == ("ok", "processor")
        assert math.isnan(row["processor_power_w"])
        assert math.isnan(row["battery_days"])
        assert row["total_power_w"] > row["sensor_power_w"]


def test_a_battery_rail_is_not_counted_twice_and_a_missing_rail_gives_no_total(options, copy):
    scorer = plan_run(dataclasses.replace(options, out=None)).scorer
    capture = copy.capture(copy.captured()[0])
    rail = capture.rails["vled"]
    board = scorer.rows("p", dataclasses.replace(capture, rails={"battery": rail}))[0]
    assert board["total_power_w"] == board["sensor_power_w"] == 5 * board["battery_current_a"]
    assert math.isnan(board["radio_power_w"])
    assert board["battery_days"] > 0
    one_rail = dataclasses.replace(capture, rails={"vled": rail}, unmetered_rails=["vdd"])
    half = scorer.rows("p", one_rail)[0]
    assert half["power_lacks"] == "vdd"
    assert math.isnan(half["total_power_w"])
    assert math.isnan(half["battery_days"])
