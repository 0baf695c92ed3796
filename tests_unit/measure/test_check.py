import json

import pytest

from ppg_rig.check.fixture_advice import advise
from ppg_rig.check.wiring import check_wiring
from ppg_rig.drivers.max8614x_setting import Setting
from support.bench import bench_spec, judged, outputs_on, simulated_bench, simulator


def test_a_sound_bench_is_ready(cli):
    code, out, _ = cli("check", "--json")
    result = json.loads(out)
    assert (code, result["passed"], result["label"]) == (0, True, "SIMULATED")
    findings = {check["name"]: check["finding"] for check in result["checks"]}
    # 100.5 Ω × 230 µF and 47.5 Ω × 230 µF.
    assert findings["vled fixture"].startswith("R·C is 23 ms")
    assert findings["vdd fixture"].startswith("R·C is 11 ms")
    assert "dark_noise" in findings


def test_a_fault_fails_the_command(cli):
    code, out, err = cli("check", "--sim-fault", "vled-open=1")
    assert (code, err) == (1, "")
    assert "SIMULATED bench is NOT ready" in out


@pytest.mark.parametrize(
    ("fault", "value", "step", "words"),
    [
        ("meter-silent", 1, "connection", "no answer"),
        ("wrong-model", 1, "connection", "DMM6500"),
        ("tsp-mode", 1, "connection", "TSP"),
        ("line-ending", 1, "connection", "line ending"),
        ("byte-loss", 1, "connection", "no answer from the bridge"),
        ("sdo-stuck", 0, "sensor", "reads 0x00"),
        ("sdo-stuck", 1, "sensor", "reads 0xff"),
        ("swapped-rails", 1, "sensor", "swapped rails"),
        ("vdd-open", 1, "vdd rail", "open rail"),
        ("vled-open", 1, "vled rail", "open rail"),
        ("vdd-short", 1, "vdd rail", "shorted rail"),
        ("vled-short", 1, "vled rail", "shorted rail"),
        ("no-fixture", 1, "vdd fixture", "missing fixture"),
    ],
)
def test_each_fault_is_named_and_does_no_harm(fault, value, step, words):
    with simulator(faults={fault: value}, timeout_s=0.6) as (sim, host):
        first = next(check for check in list(check_wiring(sim.spec, host)) if not check.passed)
        assert first.name == step
        assert words in first.finding
        assert outputs_on(sim) == 0
        assert not sim.chip.is_destroyed


def test_the_advised_fixture_measures_a_sweep_that_the_default_one_cannot():
    settings = [Setting(8, 2, 14.8), Setting(1024, 124, 117.3, adc_range_ua=32)]
    with simulated_bench() as (_, bench):
        assert "headroom" in judged(bench.capture(settings[1], 5))[1]
    advice = {name: advise(rail, settings) for name, rail in bench_spec().rails.items()}
    assert advice["vled"].present_drop_v > advice["vled"].allowed_drop_v
    rails = {
        name: {"series_ohm": a.series_ohm, "capacitance_f": a.capacitance_uf / 1e6}
        for name, a in advice.items()
    }
    with simulated_bench(rails=rails) as (_, bench):
        assert [judged(bench.capture(setting, 10))[1] for setting in settings] == ["", ""]
