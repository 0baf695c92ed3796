"""The ways to lay a bench out, and that the meters agree with one another."""

import itertools
import math

import pandas as pd
import pytest

from ppg_rig.bench import Bench
from ppg_rig.config.bench_file import ReferenceSpec, read_bench
from ppg_rig.drivers.catalogue import MeterAddress
from ppg_rig.drivers.host import Host
from ppg_rig.drivers.max8614x_setting import Setting
from ppg_rig.drivers.meter import OutputOptions
from ppg_rig.errors import InputError
from ppg_rig.sim.bench import SimulatedBench
from ppg_rig.sim.meters.catalogue import METER_TWINS
from ppg_rig.sim.served import bench_file_text
from support.bench import SIMULATED_BENCH_TEXT, judged, simulated_bench, simulator, write_sweep

# The corners of the default sweep.
CORNERS = [Setting(8, 1, 14.8), Setting(50, 20, 117.3)]
BATTERY = "[simulator]\n[rails.battery]\nvoltage_v = 3.8\nseries_ohm = 47\ncapacitance_uf = 220\n"
REAL = '[sensor]\nport = "COM3"\n[rails.battery]\nmeter = "COM4"\n'


def written(folder, text, name="bench.toml"):
    (folder / name).write_text(text)
    return folder / name


def test_every_meter_gives_the_same_currents_within_their_uncertainties():
    found = {}
    for meter in METER_TWINS:
        with simulated_bench(meter=meter) as (_, bench):
            results = [judged(bench.capture(s, 5 if meter == "ppk2" else 30)) for s in CORNERS]
        assert [problems for _, problems in results] == ["", ""]
        found[meter] = [current for currents, _ in results for current in currents.values()]
    for one, other in itertools.combinations(found.values(), 2):
        for a, b in zip(one, other, strict=True):
            assert abs(a.current_a - b.current_a) < 3 * math.hypot(a.u_a, b.u_a)


@pytest.mark.parametrize("meter", ["keithley2450", "keithley2400", "b2900", "ppk2"])
def test_a_further_point_of_60_s_takes_at_most_5_percent_longer(meter):
    rails = {"vdd": {"metered": meter != "ppk2"}}  # one stream is enough, and half the work
    with simulated_bench(meter=meter, rails=rails) as (_, bench):
        bench.capture(CORNERS[1], 1)
        started_s = bench.clock.now_s()
        bench.capture(CORNERS[0], 60)
        assert bench.clock.now_s() - started_s <= 63


@pytest.mark.parametrize(
    "setting", [Setting(25, 10, 117.3), Setting(512, 2, 14.8), Setting(2, 10, 117.3)], ids=str
)
def test_a_battery_rail_is_true_to_the_simulator(tmp_path, setting):
    spec = read_bench(written(tmp_path, BATTERY))
    with SimulatedBench(spec, faults=[("vled-leak", 2e-6)]) as sim:
        with Bench(sim.spec, Host(sim.server)).switched_on() as bench:
            capture = bench.capture(setting, 60)
        currents, problems = judged(capture)
        triggered_hz = setting.sample_rate_hz * setting.is_triggered
        true_a = {name: sim.true_current_a(name, triggered_hz) for name in sim.rails}
    assert problems == ""
    assert abs(currents["battery"].current_a - true_a["battery"]) < 3 * currents["battery"].u_a
    # 8 µA of its own, VDD through a linear regulator, and VLED boosted to 5 V at 85 %.
    assert true_a["battery"] == pytest.approx(8e-6 + true_a["vdd"] + true_a["vled"] / 0.646)


def test_one_meter_and_two_passes_give_what_two_meters_do(tmp_path, cli):
    sweep = write_sweep(tmp_path, sample_rate_hz="[2, 25]", duration_s=30)

    def run(name, unmetered, *more, volts="5.0"):
        text = SIMULATED_BENCH_TEXT.replace("voltage_v = 5.0", f"voltage_v = {volts}")
        text = text.replace(f"[rails.{unmetered}]", f"[rails.{unmetered}]\nmetered = false")
        bench = written(tmp_path, text, f"{name}.toml")
        return cli("run", "--bench", bench, "--sweep", sweep, "--out", tmp_path / name, *more)

    first_pass = ("--first-pass", tmp_path / "first")
    assert run("both", None)[0] == 0
    assert run("first", "vdd")[0] == 0
    assert run("second", "vled", *first_pass)[0] == 0
    both, first, second = (
        pd.read_csv(tmp_path / name / "points.csv") for name in ("both", "first", "second")
    )
    assert first.total_power_w.isna().all()
    assert second.total_power_w[1] > second.sensor_power_w[1]
    assert "invalid" not in set(second.status)
    assert ((second.vled_current_a - first.vled_current_a).abs() < first.vled_current_u_a).all()
    apart_w = (second.sensor_power_w - both.sensor_power_w).abs()
    assert (apart_w < 3 * (second.sensor_power_u_w + both.sensor_power_u_w)).all()

    for (code, _, error), message in (
        (run("second", "vled", "--resume"), "the first pass differed"),
        (run("same", "vdd", *first_pass), "did not measure VDD"),
        (run("volts", "vled", *first_pass, volts="4.5"), "VLED at 5 V"),
    ):
        assert code == 2
        assert message in error


def test_a_rails_keys_reach_the_meter(tmp_path):
    keys = 'voltage_v = 3.8\nbaud = 57600\nterminals = "REAR"\nhigh_capacitance = true'
    address = read_bench(written(tmp_path, REAL + keys)).rails["battery"].address
    assert address == MeterAddress("COM4", baud=57600, options=OutputOptions("rear", True))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (REAL + 'voltage_v = 3.8\ndriver = "ppk3"', "one of scpi, ppk2"),
        (REAL + 'voltage_v = 3.8\nterminals = "side"', "one of front, rear"),
        (REAL + 'voltage_v = 3.8\ndriver = "ppk2"\ncurrent_limit_ma = 10', "has no limit"),
        (REAL + 'voltage_v = 3.8\ndriver = "ppk2"\nchannel = 2', "means nothing to a PPK2"),
        (
            SIMULATED_BENCH_TEXT.replace("keithley2450", "ppk2").replace("5.0", "5.2"),
            "all that a PPK2 can give",
        ),
    ],
    ids=range(5),
)
def test_what_a_meter_cannot_do_is_refused_on_reading_the_file(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_bench(written(tmp_path, text))


@pytest.mark.parametrize("meter", METER_TWINS)
def test_a_served_bench_file_describes_its_meters(tmp_path, meter):
    with simulator(meter=meter, reference=ReferenceSpec("none")) as (sim, _):
        assert read_bench(written(tmp_path, bench_file_text(sim.spec))).rails == sim.spec.rails
