"""The default sweep's settings on every simulated meter. Run with -s to see the figures."""

import dataclasses
import functools
import itertools

import numpy as np
import pytest

from ppg_rig.config.sweep_file import read_sweep
from ppg_rig.sim.meters.catalogue import METER_TWINS
from support.bench import bench_spec, judged, simulated_bench

SETTINGS = read_sweep(None).settings
# Shorter points where simulating is slow: a stream of 400 kB/s, and text read byte by byte.
DURATIONS_S = dict.fromkeys(METER_TWINS, 120) | {"ppk2": 10, "keithley2400-rs232": 20}


@functools.cache
def swept(meter):
    """Measured, uncertainty and true current, for each setting and rail."""
    rows = []
    with simulated_bench(meter=meter) as (sim, bench):
        for setting in SETTINGS:
            currents, problems = judged(bench.capture(setting, DURATIONS_S[meter]))
            assert problems == "", setting
            rows += ((c.current_a, c.u_a, sim.true_current_a(n)) for n, c in currents.items())
    return np.array(rows).T


@pytest.mark.parametrize("meter", METER_TWINS)
def test_true_to_the_simulator(meter):
    measured_a, u_a, true_a = swept(meter)
    errors, shares = np.abs(measured_a - true_a) / u_a, 100 * u_a / measured_a
    print(
        f"\nSIMULATED {meter}: u is {np.median(shares):.2g} % (at most {shares.max():.2g} %); "
        f"the worst error is {errors.max():.2f} u"
    )
    assert errors.max() < 3


def test_meters_agree():
    pairs = itertools.combinations(map(swept, METER_TWINS), 2)
    apart = np.concatenate([np.abs(a[0] - b[0]) / np.hypot(a[1], b[1]) for a, b in pairs])
    print(f"\n{np.mean(apart < 2):.1%} of pairs lie within 2 u; the worst is {apart.max():.2f} u")
    assert apart.max() < 3


@pytest.mark.parametrize(
    ("meter", "baud", "most_pct"),
    [
        *((meter, 9600, 5) for meter in METER_TWINS if "rs232" not in meter),
        # Sending the readings as text takes longer than 5 % at any rate that the 2400 has.
        ("keithley2400-rs232", 9600, 60),
        ("keithley2400-rs232", 57600, 15),
    ],
)
def test_bench_time_of_60_s_points(meter, baud, most_pct):
    settings = SETTINGS[::10]
    address = dataclasses.replace(bench_spec().rails["vdd"].address, baud=baud)
    rails = {name: {"address": address} for name in ("vdd", "vled")}
    with simulated_bench(meter=meter, rails=rails) as (_, bench):
        for setting in settings:
            bench.capture(setting, 60)
        over_pct = 100 * (bench.clock.now_s() / (60 * len(settings)) - 1)
    print(f"\nSIMULATED {meter}, {baud} baud: {over_pct:.1f} % longer, power-up included")
    assert over_pct <= most_pct
