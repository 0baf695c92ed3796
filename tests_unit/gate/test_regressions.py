"""Real regressions, made on the simulated bench or in C, and a few pairs of the long study."""

import json
import shutil

import pytest

from ppg_rig.cli import main
from ppg_rig.energy.costs import Costs
from support.bench import write_sweep
from support.gate_study import measure_pairs
from support.team_code import write_method

BUSY = "for (volatile size_t i = 0; i < {} * block->count; i++) {{}}"


def test_two_per_cent_is_caught_and_an_unchanged_device_passes(tmp_path):
    pairs = list(measure_pairs(write_sweep(tmp_path, methods='["spectral"]'), 5))
    assert [pair.rises_caught for pair in pairs] == [[True]] * 5
    assert [pair.unchanged["outcome"] for pair in pairs] == ["unchanged"] * 5


@pytest.mark.skipif(not Costs().available, reason="needs a cross-compiler")
def test_five_per_cent_more_instructions_and_a_wrong_rate_are_caught(base, tmp_path, capsys):
    def scored(name, **changes):
        run = shutil.copytree(base, tmp_path / name)
        assert main(["report", str(run), "--core", str(write_method(tmp_path, **changes))]) == 0
        return str(run)

    old = scored("old", on_push=BUSY.format(100), rate_bpm="70")
    new = scored("new", on_push=BUSY.format(105), rate_bpm="80")
    capsys.readouterr()
    assert main(["compare", old, new, "--json"]) == 1
    findings = json.loads(capsys.readouterr().out)["findings"]
    worse = {each["figure"]: each for each in findings if each["outcome"] == "worse"}
    assert set(worse) == {
        "instructions per minute",
        "instructions per estimate",
        "heart-rate error",
    }
    assert all(each["place"].startswith("mine at 24.99 Hz") for each in worse.values())
    cost = worse["instructions per minute"]
    assert cost["new"] / cost["base"] == pytest.approx(1.05, abs=0.005)
    assert cost["battery_days_lost"] > 0
