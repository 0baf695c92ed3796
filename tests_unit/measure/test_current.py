"""Measured currents against the simulator's truth, the paper and a naive measurement."""

import numpy as np
import pytest

from ppg_rig.drivers.max8614x_setting import Setting
from ppg_rig.drivers.meter import Aperture
from ppg_rig.drivers.scpi import ScpiLink
from ppg_rig.measure.pulse_train import PulseTrain, sampling_u_a, taper
from ppg_rig.sim.rail import Load, Rail
from support.bench import judged, simulated_bench
from support.trust import trusted_readings, widest_band

NO_FIXTURE = {"series_ohm": 0.0, "capacitance_f": 0.0}


def test_vled_current_grows_by_wollings_262_64_na_per_hz():
    rates_hz, currents_a = [], []
    with simulated_bench() as (_, bench):
        for rate_hz in (8, 25, 64, 256, 512):
            capture = bench.capture(Setting(rate_hz, 4.9, 14.8, 12, "led1 led2"), 20)
            rates_hz.append(capture.frames.rate_hz)
            currents_a.append(judged(capture)[0]["vled"].current_a)
    assert np.polyfit(rates_hz, currents_a, 1)[0] == pytest.approx(262.64e-9, rel=0.05)


def test_the_truth_lies_within_two_uncertainties_and_those_are_under_one_percent():
    readings = [r for seed in range(6) for r in trusted_readings(seed, faulty=False)]
    assert len(readings) > 100
    assert np.mean([r.deviation <= 2 for r in readings]) >= 0.9
    assert widest_band(readings, triggered=False) < 0.01


def test_no_point_marked_ok_is_off_under_random_faults():
    readings = [r for seed in range(3) for r in trusted_readings(seed, faulty=True)]
    assert readings
    assert [r for r in readings if r.deviation > 4] == []


@pytest.mark.parametrize(
    ("rate_hz", "locks"), [(8, False), (9.979, True), (24.947, True), (25, False), (49.5, False)]
)
def test_the_sampling_term_covers_the_error_at_any_phase(rate_hz, locks):
    """Readings that lock to the pulses do not scatter at all. There the bound should be tight."""
    aperture, count, means_a = Aperture(0.2, 0.20043), 100, []
    for phase in np.linspace(0, 1, 600, endpoint=False):
        rail = Rail(9.5, 90e-6)
        rail.set_source(5, 1)
        rail.advance(1)
        rail.set_load(Load(0, 0.01, 130e-6, 1 / rate_hz))
        starts_s = 2 + phase / rate_hz + aperture.period_s * np.arange(count)
        charges_c = rail.probe(np.column_stack([starts_s, starts_s + 0.2]).ravel())[0]
        means_a.append(np.diff(charges_c)[::2] / 0.2 @ taper(count))
    train = PulseTrain(0, 1.3e-6, 0.01, rate_hz)
    error_a = np.sqrt(np.mean((np.array(means_a) - train.mean_a) ** 2))
    u_a = sampling_u_a(train, 1e-3, aperture, count, rate_u_hz=0)
    assert 0.95 * error_a < u_a < (1.5 * error_a if locks else 0.005 * train.mean_a)


def test_a_naive_measurement_goes_wrong_where_ours_does_not():
    setting = Setting(25, 100, 117.3, adc_range_ua=32)
    with simulated_bench() as (sim, bench):
        currents, problems = judged(bench.capture(setting, 10))
        true_a = sim.true_current_a("vled")
    assert problems == ""
    assert currents["vled"].current_a == pytest.approx(true_a, rel=0.002)

    with simulated_bench(rails={"vled": NO_FIXTURE}) as (sim, bench):
        meter = ScpiLink(sim.spec.rails["vled"].address.meter, bench.host)
        meter.tell("*RST", ":SOUR:VOLT 5", ":OUTP ON")
        with sim.server.paused():
            # LED1 at 100 mA and 25 Hz, as above.
            for write in ([0x20, 0, 1], [0x23, 0, 206], [0x2A, 0, 3], [0x12, 0, 0], [0x0D, 0, 4]):
                sim.chip.transfer(sim.world.now_s, bytes(write))
        naive_a = np.mean([float(meter.ask(":READ?")) for _ in range(50)][10:])
        meter.close()
    assert abs(naive_a / true_a - 1) > 0.5


def test_without_a_fixture_a_point_is_refused_or_honestly_uncertain():
    with simulated_bench(rails={"vled": NO_FIXTURE}) as (sim, bench):
        assert "too uncertain" in judged(bench.capture(Setting(8, 10, 117.3), 20))[1]
        assert "clamped" in judged(bench.capture(Setting(8, 120, 14.8, adc_range_ua=32), 20))[1]
        currents, problems = judged(bench.capture(Setting(256, 50, 117.3), 20))
        assert problems == ""
        assert (
            abs(currents["vled"].current_a - sim.true_current_a("vled")) < 3 * currents["vled"].u_a
        )


def test_a_load_far_above_the_datasheets_is_measured_on_a_wider_range():
    with simulated_bench(faults={"led-scale": 4}) as (sim, bench):
        capture = bench.capture(Setting(50, 5, 117.3), 10)
        currents, problems = judged(capture)
        assert (problems, capture.retries) == ("", ["VLED outgrew the meter's range"])
        assert currents["vled"].current_a == pytest.approx(sim.true_current_a("vled"), rel=0.002)


def test_a_load_that_shares_the_rail_can_be_subtracted():
    rails = {"vdd": {"subtract_shutdown": True}}
    with simulated_bench(faults={"vdd-leak": 130e-6}, rails=rails) as (sim, bench):
        currents, problems = judged(bench.capture(Setting(25, 5, 14.8), 10))
        assert problems == ""
        assert currents["vdd"].current_a == pytest.approx(
            sim.true_current_a("vdd") - 130e-6, abs=currents["vdd"].u_a
        )


def test_triggered_frames_save_current_and_the_meter_shows_it():
    with simulated_bench() as (sim, bench):
        even = judged(bench.capture(Setting(8, 20, 117.3), 60))[0]["vled"]
        currents, problems = judged(bench.capture(Setting(1, 20, 117.3), 60))
        sparse = currents["vled"]
        assert problems == ""
        assert abs(sparse.current_a - sim.true_current_a("vled", 1)) < 3 * sparse.u_a
    assert (sparse.current_a - 0.22e-6) / (even.current_a - 0.22e-6) == pytest.approx(
        1 / 8, rel=0.05
    )


def test_current_and_ppg_are_captured_together():
    with simulated_bench() as (sim, bench):
        for rate_hz in (8, 25, 256) * 2:
            bench.capture(Setting(rate_hz, 10, 117.3), 60)
        assert sim.world.now_s <= 1.05 * 6 * 60
