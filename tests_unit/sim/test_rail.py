"""The R+C solver, and the rig's closed form for it, against cases worked out apart from both."""

import numpy as np
import pytest

from ppg_rig.measure.pulse_train import PulseTrain
from ppg_rig.sim.rail import BOARD_BYPASS_F, WIRING_OHM, Load, Rail


def rail_of(ohm, microfarads, limit_a=1.0):
    rail = Rail(ohm - WIRING_OHM, microfarads * 1e-6 - BOARD_BYPASS_F)
    rail.set_source(5, limit_a)
    return rail


@pytest.mark.parametrize(
    ("pulse_a", "width_s", "rate_hz", "ohm", "microfarads", "mean_a", "peak_a"),
    [
        (0.12, 130e-6, 25, 47, 47, 390e-6, 6.86e-3),
        (0.12, 130e-6, 25, 100, 220, 390e-6, 0.844e-3),
        (0.12, 130e-6, 64, 100, 470, 998e-6, 1.17e-3),
        (0.005, 27e-6, 8, 100, 47, 1.08e-6, 28.6e-6),
    ],
)
def test_mean_and_peak(pulse_a, width_s, rate_hz, ohm, microfarads, mean_a, peak_a):
    rail = rail_of(ohm, microfarads)
    rail.advance(5)
    rail.set_load(Load(0, pulse_a, width_s, 1 / rate_hz))
    rail.advance(7)
    rail.take_lowest_v()
    assert np.diff(rail.probe(np.array([7.0, 8.0]))[0])[0] == pytest.approx(mean_a, rel=2e-3)
    assert (5 - rail.take_lowest_v()) / ohm == pytest.approx(peak_a, rel=5e-3)
    train = PulseTrain(0, pulse_a * width_s, pulse_a, rate_hz)
    assert train.peak_a(ohm * microfarads * 1e-6) == pytest.approx(peak_a, rel=5e-3)


def test_charging_at_the_reset_limit_takes_ten_seconds():
    rail = rail_of(100, 220, limit_a=105e-6)
    charge_c, limited_s = rail.probe(np.array([20.0]))[:, 0]
    assert charge_c == pytest.approx(220e-6 * 5)
    assert limited_s == pytest.approx(10.45, abs=0.01)


def test_a_load_above_the_limit_pulls_the_rail_down_and_reads_as_the_limit():
    rail = rail_of(100, 220)
    rail.advance(5)
    rail.set_source(5, 105e-6)
    rail.set_load(Load(0, 0.12, 130e-6, 0.04, knee_v=2.8, headroom_v=0.9))
    assert np.diff(rail.probe(np.array([30.0, 31.0]))[0])[0] == pytest.approx(105e-6)
    assert 2.8 < rail.load_v < 3.2
