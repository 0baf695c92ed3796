import json
from pathlib import Path

import pandas as pd
import pytest

from ppg_rig.codecs.fidelity import feature_errors
from ppg_rig.files import read_recording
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
