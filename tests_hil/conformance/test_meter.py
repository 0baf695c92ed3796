"""What the rig relies on in every meter, tried on each metered rail of the bench.

Safe for the wired chip: rails go on in the usual order, at the bench file's voltages and limits
only, and all is off again afterwards. The load is the chip itself, with its LEDs dark.
"""

import numpy as np
import pytest

from ppg_rig.drivers.max8614x_setting import Setting, plan_setting
from ppg_rig.measure.instruments import Instruments

# Without its low-power mode the chip takes a steady current of 0.66 mA or more.
AWAKE = Setting(sample_rate_hz=25, led_current_ma=0, integration_us=14.8, low_power=False)
LEAST_AWAKE_A = 0.3e-3
SETTLED = 18  # time constants


@pytest.fixture
def powered(reached):
    instruments = Instruments(reached.spec, reached.host)
    try:
        instruments.connect()
        instruments.power_up()
        settle(instruments, reached.clock)
        yield instruments
    finally:
        assert instruments.switch_off() == [], "MAY STILL BE ON: switch the output off by hand"


def settle(instruments, clock):
    clock.sleep(max(rail.settling_s(SETTLED) for rail in instruments.rails.values()))


def measure(meter, readings=10, aperture=None):
    meter.prepare(aperture or meter.apertures[-1], readings)
    meter.start()
    return meter.fetch()


def limits_a(burst):
    """The maker's limits of error, and four times the scatter of the mean."""
    scatter_a = burst.current_a.std(ddof=1) / np.sqrt(len(burst.current_a))
    return burst.gain_error * abs(burst.current_a.mean()) + burst.offset_a + 4 * scatter_a


def test_bursts_run_together_and_hold_what_was_asked_for(powered, reached):
    """The second is shorter, so that readings left from the first would show."""
    clock, meters = reached.clock, {name: rail.meter for name, rail in powered.rails.items()}
    for choice, readings in ((-1, 30), (0, 3)):
        for meter in meters.values():
            meter.prepare(meter.apertures[choice], readings)
        started_s = clock.now_s()
        for meter in meters.values():
            meter.start()
            meter.poll()
        assert clock.now_s() - started_s < 0.3, "start or poll waited for the burst"

        for name, meter in meters.items():
            aperture, burst = meter.apertures[choice], meter.fetch()
            lengths = {len(burst.current_a), len(burst.times_s), len(burst.limited)}
            assert lengths == {readings}, name
            assert np.isfinite(burst.current_a).all(), name
            assert not burst.limited.any(), name
            assert burst.lost_share < 0.01, name
            assert burst.times_s[0] == 0, name
            period_s = burst.times_s[-1] / (readings - 1)
            assert period_s == pytest.approx(aperture.period_s, rel=0.02), f"{name}: dead time"
            assert clock.now_s() - started_s > 0.98 * readings * aperture.length_s, name


def test_every_range_that_holds_the_current_reads_the_same(powered, reached):
    for name, rail in powered.rails.items():
        meter, limit_a = rail.meter, rail.spec.limit_a
        wider = measure(meter)
        for narrower in reversed([r for r in meter.ranges if r.full_scale_a < wider.range_a]):
            # Never one that could starve the board.
            if narrower.full_scale_a < 4 * (abs(wider.current_a.mean()) + limits_a(wider)):
                break
            meter.set_range(narrower, min(limit_a, narrower.highest_limit_a))
            settle(powered, reached.clock)
            burst = measure(meter)
            assert burst.range_a == narrower.full_scale_a, name
            difference_a = abs(burst.current_a.mean() - wider.current_a.mean())
            assert difference_a <= limits_a(burst) + limits_a(wider), f"{name}, {burst.range_a} A"
            wider = burst
        assert wider.current_a.mean() > -limits_a(wider), f"{name}: the current flows backwards"


def test_only_the_meter_that_feeds_the_chip_sees_it_wake(powered, reached):
    asleep = {name: measure(rail.meter) for name, rail in powered.rails.items()}
    plan = plan_setting(AWAKE, reached.spec.photodiode_pf)
    powered.sensor.configure(plan)
    powered.sensor.start(plan)
    settle(powered, reached.clock)
    awake = {name: measure(rail.meter) for name, rail in powered.rails.items()}
    powered.sensor.stop(plan)
    for name in powered.rails:
        added_a = awake[name].current_a.mean() - asleep[name].current_a.mean()
        assert (added_a > LEAST_AWAKE_A) == (name != "vled"), f"{name} rose by {added_a:.3g} A"


def test_outputs_go_off_at_once_in_mid_burst_and_the_meters_serve_again(powered, reached):
    clock, meters = reached.clock, [rail.meter for rail in powered.rails.values()]
    identities = [meter.identity for meter in meters]
    for meter in meters:
        meter.prepare(meter.apertures[0], 300)
    for meter in meters:
        meter.start()
    clock.sleep(0.3)
    stopped_s = clock.now_s()
    for meter in reversed(meters):
        meter.switch_off()
    assert clock.now_s() - stopped_s < 2

    # The sensor has no power now, and is not to be spoken to.
    powered.sensor = None
    assert powered.switch_off() == []
    powered.connect()
    powered.power_up()
    assert [rail.meter.identity for rail in powered.rails.values()] == identities
    for name, rail in powered.rails.items():
        assert np.isfinite(measure(rail.meter).current_a).sum() == 10, name
