import numpy as np
import pytest

from ppg_rig.drivers.meter import Burst
from ppg_rig.phases.charge import Moment, charge_between, highest_possible_a
from support.scripted import errors_in_u, last_stay_s, scripted_device, true_charge_c, write_bench


def burst_of(current_a, period_s=0.02, offset_a=0.0):
    count = len(current_a)
    times_s, limited = np.arange(count) * period_s, np.zeros(count, bool)
    return Burst(times_s, np.asarray(current_a, float), limited, 0.02, 0.1, 0.1, 2e-4, offset_a)


def at(time_s):
    return Moment(time_s, time_s)


def test_the_truth_lies_within_the_stated_uncertainty_on_many_benches(tmp_path):
    errors = np.array([list(errors_in_u(tmp_path, seed).values()) for seed in range(10)])
    assert np.mean(np.abs(errors) <= 2) >= 0.95
    assert np.abs(errors).max() < 3
    # An uncertainty many times too large would pass the two above.
    assert np.sqrt(np.mean(errors**2)) > 0.3


@pytest.mark.parametrize("meter", ["keithley2400", "keithley2400-rs232", "b2900", "ppk2"])
def test_every_meter_measures_a_phase(tmp_path, meter):
    script = '[simulator.states.job]\ncurrent_ma = 2\nsays = "begun"\nsays_at_end = "done"\n'
    script += 'lasts_s = 1\nthen = "sleep"'
    bench = write_bench(tmp_path, more=script, meter=f'"{meter}"', current_limit_ma=None)
    with scripted_device(tmp_path, bench) as (sim, device):
        job = device.between("job", "begun", "done", send="job", longest_s=1.1)
    true_c = true_charge_c(sim, *last_stay_s(sim, "job"))
    assert true_c == pytest.approx(2e-3, rel=0.01)
    assert abs(job.charge_c - true_c) < 2 * job.charge_u_c < 0.15 * true_c
    assert job.energy_j == pytest.approx(3.0 * job.charge_c)


def test_every_moment_of_a_phase_weighs_the_same():
    for place in (11, 50, 88):
        readings_a = np.zeros(100)
        readings_a[place] = 1e-3
        charge = charge_between(burst_of(readings_a), 0.0, at(0.1), at(1.9))
        assert charge.charge_c == pytest.approx(20e-6)


def test_dead_time_is_filled_in():
    charge = charge_between(burst_of([1e-3] * 100, period_s=0.021), 0.0, at(0.5), at(1.5))
    assert charge.charge_c == pytest.approx(1e-3)
    assert charge.seen_share == pytest.approx(20 / 21)


def test_the_charge_that_the_capacitor_gave_is_counted():
    """1 mA from 0.2 s on, behind 0.1 s: at 1.2 s the meter is still 100 µC behind."""
    since_s = (np.arange(101) * 0.02 - 0.2).clip(0)
    metered_c = 1e-3 * (since_s + 0.1 * np.expm1(-since_s / 0.1))
    charge = charge_between(burst_of(np.diff(metered_c) / 0.02), 0.1, at(0.1), at(1.2))
    assert charge.charge_c == pytest.approx(1e-3, rel=1e-3)
    assert charge.fixture_u_c == pytest.approx(20e-6, rel=0.01)


def test_the_meters_limits_do_not_shrink_with_time():
    charge = charge_between(burst_of([1e-3] * 1000, offset_a=6e-6), 0.0, at(1), at(11))
    assert charge.meter_u_c == pytest.approx((2e-4 * 10e-3 + 6e-6 * 10) / np.sqrt(3))


def test_a_hidden_peak_is_bounded_even_when_it_is_split_between_readings():
    """10 µC behind 1.2 ms, the least that a stated 2 ms may be, peaks at 8.3 mA."""
    readings_a = np.array([0, 0, 4e-6, 6e-6, 0]) / 0.02
    assert highest_possible_a(burst_of(readings_a), 2e-3) == pytest.approx(10e-6 / 1.2e-3)
