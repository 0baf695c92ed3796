import json
import math
from pathlib import Path

import numpy as np
import pytest

from ppg_rig.energy.costs import Costs
from ppg_rig.store.folder import RunFolder
from support.logs import kit_log, table

TIMES_S = np.arange(64 * 12) / 64
PHASES = 2 * np.pi * 1.2 * TIMES_S
COUNTS = np.round(80_000 - 400 * np.sin(PHASES) - 120 * np.sin(2 * PHASES))
START_UNIX_S = 1_700_000_000.2
NOTHING_KNOWN = ("low_power", "measured_rate_hz", "battery_u_gain_a", "battery_u_offset_a")


def current_log(name, values, heading="current_ma"):
    Path(name).write_text(table(f"time_s,{heading}", np.arange(len(values)) / 10, values))


def write_kit(name="kit.csv", counts=COUNTS, **more):
    Path(name).write_text(kit_log(counts, **more), newline="")


@pytest.fixture(autouse=True)
def logs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Emulating the processor takes seconds, and has tests of its own.
    monkeypatch.setattr(Costs, "available", False)
    write_kit()
    current_log("cell.csv", [2.0] * 101)


@pytest.fixture
def add(cli):
    def run(files="kit.csv cell.csv --voltage 3.7", *more):
        return cli("import", *files.split(), "--out", "run", "--method", "spectral", *more)

    return run


def rows():
    return RunFolder("run").rows()


def content(folder="run"):
    return {path: path.read_bytes() for path in Path(folder).rglob("[!.]*.*")}


def test_a_battery_log_makes_a_point_that_says_what_it_is(add):
    Path("kit.csv").write_text(kit_log(COUNTS).replace("MAX86141", "MAXM86161"), newline="")
    current_log("cell.csv", [9.0] * 20 + [2.0] * 101, "value")
    code, out, _ = add("kit.csv cell.csv --voltage 3.7 --bpm 72 --from 2 --unit mA")
    [row] = rows()
    assert (code, row["status"], row["reference"], row["simulated"]) == (0, "ok", "steady", False)
    assert (row["sample_rate_hz"], row["integration_us"], row["leds"]) == (64, 117.3, 2)
    assert row["total_power_w"] == pytest.approx(7.4e-3)
    assert row["hr_mae_bpm"] < 1
    # The header has no offset, and 2^19 counts are 16.384 µA.
    assert row["photocurrent_a"] == pytest.approx(80_000 * 31.25e-12, rel=1e-3)
    assert all(math.isnan(row[column]) for column in NOTHING_KNOWN)
    for text in (out, row["notes"], Path("run/report.html").read_text("utf-8")):
        for words in ("MAXM86161, not the MAX86140/41", "scatter alone", "LED3 9.73 mA", "header"):
            assert words in text
    assert "IMPORTED" in out


def test_two_rails_with_the_meters_accuracy(add):
    current_log("vdd.csv", [0.1] * 101)
    write_kit(registers={0x11: 0x6B}, diodes=("_PD1", "_PD2"))
    rails = "--rail vled --voltage 5 --rail vdd --voltage 1.8"
    add(f"kit.csv cell.csv vdd.csv {rails} --meter-pct 1 --meter-ua 2 --low-power on")
    [row] = rows()
    assert row["sensor_power_w"] == pytest.approx(10.18e-3)
    assert row["total_power_w"] > row["sensor_power_w"] / 0.85
    assert row["vled_current_u_a"] == pytest.approx(22e-6 / math.sqrt(3))
    assert row["photocurrent_a"] == pytest.approx((80_000 - 8192) * 31.25e-12, rel=1e-3)
    assert (row["channels"], row["low_power"], row["reference"]) == (2, True, "none")
    assert "scatter alone" not in Path("run/report.html").read_text("utf-8")


def test_points_add_up_to_an_answer_and_can_be_scored_again(add, cli):
    write_kit("dim.csv", registers={0x24: 0x02})
    current_log("low.csv", [1.0] * 101)
    add("kit.csv cell.csv --voltage 3.7 --bpm 72 --goal-bpm 1.5")
    _, out, _ = add("dim.csv low.csv --voltage 3.7 --bpm 72 --json")
    summary = json.loads(out)
    assert summary["answer"]["cheapest"]["led_current_ma"] == 0.97
    assert summary["answer"]["saving"]["pct"] == pytest.approx(50)
    assert summary["goal"]["hr_mae_bpm"] == 1.5

    before = Path("run/points.csv").read_bytes()
    for log in Path().glob("*.csv"):
        log.unlink()
    assert cli("report", "run", "--rescore")[0] == 0
    assert Path("run/points.csv").read_bytes() == before


def test_a_strap_or_labels_give_the_reference(add):
    Path("marks.csv").write_text(table("beat_s", np.arange(0, 12, 60 / 70)))
    Path("strap.csv").write_text(table("time,hr_bpm", START_UNIX_S + np.arange(-5, 20), [75] * 25))
    write_kit("other.csv")
    add("kit.csv cell.csv --voltage 3.7 --labels marks.csv")
    add("other.csv cell.csv --voltage 3.7 --strap strap.csv")
    errors = {row["reference"]: row["hr_mae_bpm"] for row in rows()}
    assert errors == pytest.approx({"labels": 2, "strap": 3}, abs=0.3)
    assert RunFolder("run").record()["reference"] == "mixed"
    for row in rows():
        assert RunFolder("run").recording(row["point"]).acc_g[0] == pytest.approx([0.02, 0, -1])


@pytest.mark.parametrize(
    ("kit", "current_ma", "reason"),
    [
        ({}, 0.002, "the LEDs alone take 121.2 µA"),
        ({"lost": range(100, 200)}, 2, "lacks 100 of 768 samples"),
        ({"counts": np.minimum(COUNTS + 444_000, 2**19 - 1)}, 2, "clipped"),
    ],
)
def test_what_cannot_be_trusted_is_invalid(add, kit, current_ma, reason):
    write_kit(**kit)
    current_log("cell.csv", [current_ma] * 101)
    assert add()[0] == 1
    assert rows()[0]["status"] == "invalid"
    assert reason in rows()[0]["reason"]


@pytest.mark.parametrize("current_ma", [[2.0] * 5, [9.0] * 20 + [1.0] * 80])
def test_a_short_or_unsteady_current_log_is_called_rough(add, current_ma):
    current_log("cell.csv", current_ma)
    code, out, _ = add("kit.csv cell.csv --voltage 3.7 --bpm 72")
    assert code == 0
    assert "THE CURRENT IS ROUGH" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("cell.csv kit.csv --voltage 3.7", "is not an evaluation kit's log"),
        ("kit.csv cell.csv --voltage 3700", "--voltage must be from"),
        ("kit.csv cell.csv --voltage 5 --rail vled", "or two with --rail vdd and --rail vled"),
        ("kit.csv cell.csv bare.csv --voltage 3.7", "--voltage once for each"),
        ("kit.csv cell.csv bare.csv --rail vdd --voltage 5 --rail vled --voltage 1.8", "order"),
        ("kit.csv bare.csv --voltage 3.7", "give one with --unit"),
        ("kit.csv reversed.csv --voltage 3.7", "leads may be reversed"),
        ("kit.csv cell.csv --voltage 3.7 --bpm 1.2", "--bpm must be"),
        ("kit.csv cell.csv --voltage 3.7 --kit-column LEDC9", "--kit-column"),
        ("kit.csv cell.csv --voltage 3.7 --strap old.csv", "does not cover"),
        ("kit.csv cell.csv --voltage 3.7 --method none", "must be among"),
    ],
)
def test_bad_input_writes_nothing(add, arguments, message):
    current_log("bare.csv", [2.0] * 30, "value")
    current_log("reversed.csv", [-2.0] * 30)
    Path("old.csv").write_text(table("time,hr_bpm", 1_600_000_000 + np.arange(9), [75] * 9))
    code, _, error = add(arguments)
    assert (code, Path("run").exists()) == (2, False)
    assert message in error


def test_nothing_is_overwritten_or_mixed(add, cli):
    add()
    before = content()
    write_kit("new.csv")
    current_log("vdd.csv", [0.1] * 101)
    rails = "--rail vdd --voltage 1.8 --rail vled --voltage 5"
    for (code, _, error), message in (
        (add(), "already holds the point"),
        (add(f"new.csv vdd.csv cell.csv {rails}"), "other rails"),
        (cli("run", "--out", "run", "--resume"), "holds no sweep"),
    ):
        assert (code, content()) == (2, before)
        assert message in error

    RunFolder("run").write_record({"status": "complete"})
    assert "holds a run from a bench" in add("new.csv cell.csv --voltage 3.7")[2]


def test_the_real_kit_logs(cli, data_dir):
    for log in sorted((data_dir / "kit-logs").glob("*.csv")):
        shown_bpm = log.stem.split("-")[-1]
        cli("import", log, "cell.csv", "--voltage", 3.7, "--bpm", shown_bpm, "--out", "run")
    errors = [row["hr_mae_bpm"] for row in rows() if row["method"] == "rest"]
    assert len(errors) >= 2
    assert np.max(errors) < 3
    assert {row["status"] for row in rows()} == {"ok"}
