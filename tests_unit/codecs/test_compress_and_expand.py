import json
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb

from ppg_rig.codecs.fidelity import feature_errors
from ppg_rig.files import read_recording
from support.logs import kit_log, table
from support.pulses import pulse


@pytest.fixture(autouse=True)
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = pulse(61, 25)
    pd.DataFrame({"time_s": made.sample_times_s(), "ppg": made.ppg}).to_csv("in.csv", index=False)
    return made


def test_a_file_goes_there_and_back(cli, recording):
    code, out, _ = cli("compress", "in.csv", "--codec=de", "--level=tight", "-o", "s", "--json")
    report, size = json.loads(out), Path("s").stat().st_size
    assert (code, report["codec"], report["level"]) == (0, "de", "tight")
    assert (report["uplink_bytes"], report["downlink_bytes"]) == (size - 23, 23)
    assert report["ratio"] == pytest.approx(2 * 61 * 25 / size)

    Path("in.csv").unlink()
    assert cli("expand", "s", "-o", "out.csv") == (0, "out.csv: 61.0 s at 25 Hz\n", "")
    assert Path("out.csv").read_text().startswith("time_s,ppg\n")
    assert feature_errors(recording, read_recording(Path("out.csv"))).hr_pct < 2
    assert sorted(path.name for path in Path().iterdir()) == ["out.csv", "s"]


def write_counts(name, counts):
    """At 64 Hz, in the format that the name stands for."""
    times_s = np.arange(len(counts)) / 64
    if name == "kit.csv":
        Path(name).write_text(kit_log(counts), newline="")
    elif name == "two-diodes.csv":
        Path(name).write_text(kit_log(counts, diodes=("_PD1", "_PD2")), newline="")
    elif name == "book.xlsx":
        pd.DataFrame({"time_s": times_s, "ppg": counts}).to_excel(name, index=False)
    elif name == "night.edf":
        ranges = {"physical_range": (0, 1), "digital_range": (0, 10_000)}
        edfio.Edf([edfio.EdfSignal(counts / 10_000, 64, label="Pleth", **ranges)]).write(name)
    elif name == "record.hea":
        scale = {"fmt": ["16"], "adc_gain": [10_000], "baseline": [0]}
        wfdb.wrsamp("record", 64, ["NU"], ["PLETH"], d_signal=counts.astype(int)[:, None], **scale)
    else:
        jitter_s = np.random.default_rng(0).normal(0, 0.002, len(counts))
        Path(name).write_text(table("time_s,ppg", times_s + jitter_s, counts))


@pytest.mark.parametrize(
    "name", ["kit.csv", "two-diodes.csv", "book.xlsx", "night.edf", "record.hea", "jitter.csv"]
)
def test_every_format_keeps_its_pulse_and_its_counts(cli, name):
    counts = np.round(5000 - 900 * pulse(15, 64).ppg)
    write_counts(name, counts)
    for codec in ("template", "lossless"):
        assert cli("compress", name, "--codec", codec, "-o", "s")[0] == 0
        assert cli("expand", "s", "-o", f"{codec}.csv")[0] == 0
    errors = feature_errors(read_recording(name), read_recording("template.csv"))
    assert max(errors.each_pct) < 6
    np.testing.assert_array_equal(pd.read_csv("lossless.csv")["ppg"], counts)


def test_counts_at_a_changing_rate_are_not_passed_off_as_lossless(cli):
    times_s = np.cumsum(np.linspace(0.01, 0.03, 2000))
    counts = np.round(5000 + 900 * np.sin(7 * times_s))
    Path("in.csv").write_text(table("time_s,ppg", times_s, counts))
    assert cli("compress", "in.csv", "--codec", "template", "-o", "s")[0] == 0
    code, _, err = cli("compress", "in.csv", "--codec", "lossless", "-o", "s")
    assert (code, "--rate" in err) == (2, True)
    cli("compress", "in.csv", "--codec", "lossless", "--rate", 50, "-o", "s")
    cli("expand", "s", "-o", "out.csv")
    np.testing.assert_array_equal(pd.read_csv("out.csv")["ppg"], counts)


def test_a_gap_does_not_flatter_the_ratio_and_time_without_a_pulse_is_told(cli):
    pd.read_csv("in.csv").drop(range(20 * 25, 40 * 25)).to_csv("in.csv", index=False)
    _, out, err = cli("compress", "in.csv", "--codec", "template", "-o", "s", "--json")
    assert json.loads(out)["ratio"] == pytest.approx(2 * 41 * 25 / Path("s").stat().st_size)
    assert json.loads(out)["no_pulse_s"] == 20
    assert "no pulse was found in 20.0 s of 61.0 s" in err


def test_a_cut_file_is_recovered_with_a_warning(cli):
    cli("compress", "in.csv", "--codec", "template:tight", "-o", "s")
    Path("s").write_bytes(Path("s").read_bytes()[:-6])
    code, out, err = cli("expand", "s", "-o", "out.csv", "--json")
    assert code == 0
    assert "cut short" in err
    assert "cut short" in json.loads(out)["damage"]
    assert 5 * 25 <= len(pd.read_csv("out.csv")) < 61 * 25


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("compress in.csv --codec zip -o old", "choose from"),
        ("compress in.csv --codec de:loose --level tight -o old", "disagree"),
        ("compress in.csv --codec de -o in.csv", "is the input"),
        ("compress in.csv --codec de -o .", "is a folder"),
        ("compress in.csv --codec de -o nowhere/s", "no folder"),
        ("compress missing.csv --codec de -o old", "missing.csv"),
        ("expand in.csv -o old", "not a stream"),
        ("expand old -o old", "is the input"),
        ("expand missing -o old", "missing"),
    ],
)
def test_a_mistake_is_named_and_destroys_nothing(cli, command, cause):
    Path("old").write_text("kept")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    code, _, err = cli(*command.split())
    assert code == 2
    assert cause in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
