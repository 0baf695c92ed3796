"""What each released format wrote still opens whole. Never regenerate golden/; add to it."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from ppg_rig import RunFolder

VERSIONS = sorted(Path(__file__).with_name("golden").iterdir())


@pytest.fixture(params=VERSIONS, ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


@pytest.mark.parametrize("kind", ["sweep", "phases"])
def test_a_report_is_drawn(stored, cli, kind):
    code, _, err = cli("report", stored / kind)
    assert (code, err) == (0, "")
    assert "SIMULATED" in (stored / kind / "report.html").read_text(encoding="utf-8")


def test_every_column_is_kept_and_the_captures_give_the_same_currents(stored, cli):
    before = pd.read_csv(stored / "sweep/points.csv")
    assert set(RunFolder(stored / "sweep").points()) >= set(before)
    assert cli("report", stored / "sweep", "--rescore")[0] == 0
    after = pd.read_csv(stored / "sweep/points.csv")
    assert after["status"].tolist() == before["status"].tolist()
    ok = before["status"] == "ok"
    for rail in ("vdd", "vled"):
        change_a = (after[f"{rail}_current_a"] - before[f"{rail}_current_a"]).abs()
        assert (change_a[ok] < before[f"{rail}_current_u_a"][ok]).all()
    assert (after["hr_mae_bpm"][ok] < 1).all()


def test_a_baseline_still_gates_and_a_run_still_has_a_history(stored, cli):
    assert cli("compare", stored / "baseline", stored / "sweep")[0] == 0
    code, _, err = cli("history", stored / "sweep", "-o", stored / "history.html")
    assert (code, err) == (0, "")


def test_a_newer_format_is_refused_rather_than_misread(stored, cli):
    path = stored / "sweep/run.json"
    path.write_text(path.read_text().replace('"format_version": ', '"format_version": 99', 1))
    code, _, err = cli("report", path.parent)
    assert code == 2
    assert "newer ppg-rig" in err
