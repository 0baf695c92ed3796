import json
import re
import signal

import pytest

from ppg_rig import BenchError, DeviceFailed, InputError, PhaseRefused, RunFolder
from ppg_rig.store.phases_file import read_phase_rows
from support.nights import phase_row
from support.scripted import outputs_on, scripted_device, watched_simulators, write_bench

SECOND_RAIL = """
[rails.vled]
voltage_v = 5
lowest_v = 3.1
highest_v = 5.5
[simulator.states.lit]
current_ma = {vdd = 0.5, vled = 2}
"""
BLIPS = "[simulator.states.blips]\ncurrent_ma = 0\npulse_ma = 30\npulse_ms = 2\nrate_hz = 2\n"


def measure(device, name="phase", seconds=1, state=None, **options):
    if state:
        device.send(state)
        device.wait(0.5)
    with device.phase(name, longest_s=max(seconds, 0.1), **options) as phase:
        device.wait(seconds)
    return phase


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with scripted_device(tmp_path_factory.mktemp("shared")) as (_, device):
        yield device


@pytest.fixture
def device(shared):
    shared.send("sleep")
    shared.wait(1)
    return shared


@pytest.fixture(scope="module")
def sampling(shared):
    """40 µA, and 10 mA for 0.2 ms 25 times a second: 90 µA."""
    return measure(shared, "sampling", 4, "sample", peak_ma=5)


def test_figures_match_the_script(sampling):
    assert sampling.duration_s == pytest.approx(4)
    assert sampling.mean_current_a == pytest.approx(90e-6, rel=0.015)
    assert sampling.charge_c == pytest.approx(360e-6, rel=0.015)
    assert sampling.energy_j == pytest.approx(1080e-6, rel=0.015)
    sampling.check(mean_current_a=(80e-6, 100e-6), charge_c=400e-6, energy_j=1.2e-3)


@pytest.mark.parametrize(
    ("budget", "words"),
    [
        ({"mean_current_a": 80e-6}, r"VDD \(SIMULATED\): mean current is .* µA, over .* 80 µA"),
        ({"charge_c": (400e-6, 1)}, "charge is .* under its budget of 400 µC to 1 C"),
        ({"energy_j": [0, 1e-3]}, "energy is .* over its budget of 0 J to 1 mJ"),
    ],
)
def test_a_missed_budget_fails(sampling, budget, words):
    with pytest.raises(DeviceFailed, match=words):
        sampling.check(**budget)


@pytest.mark.parametrize("budget", [float("nan"), "5e-6", (1e-6, None), (2, 1), (0, 1, 2)])
def test_a_budget_of_the_wrong_shape_is_named(sampling, budget):
    with pytest.raises(InputError, match="charge_c must be a highest value, or a pair"):
        sampling.check(charge_c=budget)


def test_a_budget_within_the_uncertainty_is_no_pass(sampling):
    with pytest.raises(DeviceFailed, match="too near to tell"):
        sampling.check(charge_c=sampling.charge_c + sampling.charge_u_c)
    with pytest.raises(InputError, match="needs a budget"):
        sampling.check()


def test_a_phase_too_short_for_the_meter_is_refused_and_stored_so(device):
    with pytest.raises(PhaseRefused, match=r"too short for the meter, which needs 204"):
        measure(device, "short", 0.05)
    row = read_phase_rows(device.folder)[-1]
    assert (row["status"], row["charge_c"]) == ("invalid", None)


def test_a_phase_too_short_for_the_fixture_is_refused(tmp_path):
    bench = write_bench(tmp_path, series_ohm=100, capacitance_uf=990)
    with (
        scripted_device(tmp_path, bench) as (_, device),
        pytest.raises(PhaseRefused, match="too short for the fixture, which needs 1 s"),
    ):
        measure(device, seconds=0.5)


def test_sleep_right_after_work_is_refused_as_too_uncertain(device):
    def fall_asleep():
        with device.phase("falling asleep", peak_ma=5, longest_s=0.5):
            device.send("sleep")
            device.wait(0.5)

    device.send("sample")
    with pytest.raises(PhaseRefused, match="from its neighbours"):
        fall_asleep()


def test_sleep_on_the_widest_range_is_refused_with_the_cure(device):
    with pytest.raises(PhaseRefused, match="lower peak_ma"):
        measure(device, "coarse")


def test_a_clamped_phase_is_refused_and_the_next_is_not_starved(device):
    with pytest.raises(PhaseRefused, match=r"clamped at the meter's limit of 1\.05 mA.*peak_ma"):
        measure(device, "starved", state="send", peak_ma=0.5)
    device.wait(1)
    assert measure(device, "fed", state="send").mean_current_a == pytest.approx(3.63e-3, rel=0.02)


def test_clamping_that_the_meter_does_not_flag_is_refused(tmp_path):
    bench = write_bench(tmp_path, more=BLIPS, series_ohm=1, capacitance_uf=47)
    with (
        scripted_device(tmp_path, bench) as (_, device),
        pytest.raises(PhaseRefused, match="short pulses may have been clamped"),
    ):
        measure(device, state="blips", peak_ma=5)


@pytest.mark.parametrize("peak_ma", [0.0005, 0.05, 5, None])
def test_a_dead_device_never_passes(tmp_path, peak_ma):
    with scripted_device(tmp_path, sim_fault=["device-dies=0"]) as (_, device):
        with pytest.raises(PhaseRefused, match="dead"):
            measure(device, peak_ma=peak_ma)
        with pytest.raises(DeviceFailed, match=r"did not print 'tx start' .* printed nothing"):
            device.between("sending", "tx start", "tx done", send="send", longest_s=0.1)
    assert RunFolder(device.folder).record()["status"] == "failed"


def test_a_device_that_dies_within_a_phase_does_not_pass_for_a_thrifty_one(tmp_path):
    with (
        scripted_device(tmp_path, sim_fault=["device-dies=4"]) as (_, device),
        pytest.raises(PhaseRefused, match="went dead on the way"),
    ):
        measure(device, seconds=5, peak_ma=0.05)


def test_a_leak_can_be_kept_from_hiding_a_dead_device(tmp_path):
    bench = write_bench(tmp_path, lowest_v="1.8\nleast_current_ua = 2")
    with (
        scripted_device(tmp_path, bench, sim_fault=["device-dies=0", "vdd-leak=1e-6"]) as (_, dut),
        pytest.raises(PhaseRefused, match="dead or not connected"),
    ):
        measure(dut, peak_ma=0.05)


def test_two_rails_are_measured_together_and_one_may_idle(tmp_path):
    bench = write_bench(tmp_path, more=SECOND_RAIL, meter='"b2900"')
    with scripted_device(tmp_path, bench) as (_, device):
        measure(device, "sleep", peak_ma=0.05).check(rail="vled", mean_current_a=1e-7)
        lit = measure(device, "lit", state="lit", peak_ma={"vdd": 50})
    assert lit.rails["vdd"].energy_j == pytest.approx(1.5e-3, rel=0.02)
    assert lit.rails["vled"].energy_j == pytest.approx(10e-3, rel=0.02)
    with pytest.raises(InputError, match="name one of the rails"):
        lit.check(charge_c=1)


def test_the_console_takes_text_or_an_expression_and_passes_over_stale_lines(device):
    device.send("sample")
    assert device.expect(re.compile("^samp.*g$")) == "sampling"
    device.send("sleep")
    device.wait(0.2)
    device.send("nonsense")
    with pytest.raises(DeviceFailed, match=r"'sleeping' within 0\.1 s.*unknown command"):
        device.expect("sleeping", timeout_s=0.1)
    assert "> nonsense" in (device.folder / "console.log").read_text()


def test_text_with_no_line_end_is_shown_rather_than_called_silence(tmp_path):
    with scripted_device(tmp_path) as (sim, device):
        device.expect("sleeping")
        with sim.server.paused():
            sim.device._output += b"uart:~$ "
        with pytest.raises(DeviceFailed, match=r"printed only 'uart:~\$ ', with no line end"):
            device.expect("uart", timeout_s=0.1)


def test_a_phase_that_outruns_its_readings_is_refused(device):
    with pytest.raises(PhaseRefused, match="longest_s"), device.phase("long", longest_s=1):
        device.wait(5)

    def listen_too_long():
        with device.phase("longer", longest_s=0.1):
            device.send("boot")
            device.expect("ready")
            device.send("boot")
            device.expect("ready")

    with pytest.raises(PhaseRefused, match="outran"):
        listen_too_long()


def test_slips_in_a_test_are_named(device):
    measure(device, "once", peak_ma=0.05)
    for options, words in [
        ({"name": "once"}, "already"),
        ({"name": ""}, "name"),
        ({"peak_ma": "5"}, "peak_ma must be a number"),
        ({"peak_ma": {"vcc": 5}}, "only the rails vdd"),
    ]:
        with pytest.raises(InputError, match=words):
            measure(device, **options)
    with pytest.raises(InputError, match="inside another"), device.phase("outer", longest_s=0.1):
        measure(device, "inner")
    with pytest.raises(InputError, match=r"no device\.reset"):
        device.reset()


def raise_(error):
    raise error


@pytest.mark.parametrize(
    ("leave", "error", "status"),
    [
        (lambda: raise_(ZeroDivisionError()), ZeroDivisionError, "failed"),
        (lambda: raise_(BenchError("gone")), BenchError, "failed"),
        (lambda: signal.raise_signal(signal.SIGTERM), KeyboardInterrupt, "partial"),
    ],
)
def test_outputs_go_off_on_every_way_out_of_a_phase(tmp_path, leave, error, status):
    with (
        pytest.raises(error),
        scripted_device(tmp_path) as (sim, device),
        device.phase("cut short", longest_s=1),
    ):
        leave() if outputs_on(sim) else None
    assert not outputs_on(sim)
    assert RunFolder(device.folder).record()["status"] == status
    assert (device.folder / "report.html").exists()


def test_an_earlier_run_is_never_overwritten(tmp_path):
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / "run.json").write_text("{}")
    with (
        watched_simulators() as started,
        pytest.raises(InputError, match="already holds a run"),
        scripted_device(tmp_path),
    ):
        pass
    assert not started


def test_one_seed_gives_the_same_figures_and_the_report_can_be_redrawn(tmp_path, cli):
    for out in "ab":
        with scripted_device(tmp_path, out=out, sim_seed=3) as (_, device):
            measure(device, "<b>sampling", state="sample")
    assert read_phase_rows(tmp_path / "a") == read_phase_rows(tmp_path / "b")
    (tmp_path / "a" / "report.html").unlink()
    code, out, _ = cli("report", tmp_path / "a", "--json")
    assert (code, json.loads(out)["label"]) == (0, "SIMULATED")
    page = (tmp_path / "a" / "report.html").read_text()
    assert "SIMULATED" in page
    assert "&lt;b&gt;sampling" in page
    assert "<b>sampling" not in page


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"format_version": 2}', "newer"),
        ("{", "damaged"),
        ('{"format_version": 1}', "damaged"),
        (
            json.dumps({"format_version": 1, "rows": [phase_row("a", 1, charge_c=None)]}),
            "its charge_c",
        ),
    ],
)
def test_stored_phases_are_versioned(tmp_path, text, words):
    (tmp_path / "phases.json").write_text(text)
    with pytest.raises(InputError, match=words):
        read_phase_rows(tmp_path)
