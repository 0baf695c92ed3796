"""A link to the chip, with any scene in front of the sensor. No LED gets more than 2 mA."""

import numpy as np
import pytest

from ppg_rig.drivers.catalogue import open_chip_link
from ppg_rig.drivers.max8614x import PARTS
from ppg_rig.drivers.max8614x_setting import Setting, plan_setting
from ppg_rig.errors import UnsupportedSetting
from ppg_rig.measure.instruments import Instruments

PART_ID, PROXIMITY_THRESHOLD, SYSTEM_CONTROL, SHUTDOWN = 0xFF, 0x14, 0x0D, 0x02


@pytest.fixture
def instruments(reached):
    instruments = Instruments(reached.spec, reached.host)
    try:
        instruments.connect()
        instruments.power_up()
        yield instruments
    finally:
        assert instruments.switch_off() == []


@pytest.fixture
def sample(reached, instruments):
    """Samples for a while, and returns the frames."""
    sensor, clock = instruments.sensor, reached.clock

    def run(setting, duration_s):
        plan = plan_setting(setting, reached.spec.photodiode_pf)
        sensor.configure(plan)
        interval_s = sensor.start(plan)
        until_s = clock.now_s() + duration_s
        while (left_s := until_s - clock.now_s()) > 1e-9:
            clock.sleep(min(interval_s, left_s))
            sensor.poll()
        assert sensor.stop(plan), "the chip did not keep its settings"
        frames = sensor.frames(plan)
        assert (frames.chip_lost_words, frames.link_lost_words) == (0, 0)
        assert (frames.lost_frames, frames.stray_words) == (0, 0)
        return frames

    return run


def test_the_part_id_reads_the_same_every_time(instruments):
    assert instruments.link.identity
    (part_id,) = {instruments.link.read_register(PART_ID) for _ in range(20)}
    assert part_id in PARTS


def test_every_bit_and_every_framing_byte_comes_back(instruments):
    link = instruments.link
    for value in (*(1 << bit for bit in range(8)), 0x0A, 0x0D, 0x11, 0x13, 0xA5, 0xAA, 0xFF, 0):
        link.write_register(PROXIMITY_THRESHOLD, value)
        assert link.read_register(PROXIMITY_THRESHOLD) == value


@pytest.mark.parametrize("rate_hz", [25, 100])
def test_frames_come_whole_and_at_the_chips_rate(sample, rate_hz):
    frames = sample(Setting(rate_hz, 0, 117.3), 4)
    assert len(frames.counts) == pytest.approx(4 * rate_hz, abs=0.08 * rate_hz + 12)
    assert frames.rate_hz == pytest.approx(rate_hz, abs=0.02 * rate_hz + 3 * frames.rate_u_hz)
    # In the dark a count is the ADC's offset and some noise.
    assert np.abs(frames.counts - 8192).max() < 1000
    assert frames.counts.std() > 0


def test_a_start_forgets_the_capture_before(sample, reached):
    sample(Setting(100, 2, 117.3), 1)
    began_s = reached.clock.now_s()
    frames = sample(Setting(100, 0, 117.3), 1)
    # A hub hands its samples on late, by up to ten frames.
    assert began_s < frames.times_s[0] < frames.times_s[-1] < reached.clock.now_s() + 0.1
    assert np.abs(frames.counts - 8192).max() < 1000


def test_several_exposures_are_told_apart_or_refused(sample, reached):
    setting = Setting(100, 0, 117.3, led_sequence="led1 ambient led2")
    if reached.spec.sensor.link.startswith("maxrefdes"):
        with pytest.raises(UnsupportedSetting, match="one exposure"):
            sample(setting, 1)
        return
    counts = sample(setting, 1).counts
    assert counts.shape[1] == 3
    assert np.abs(counts[:, ::2] - 8192).max() < 1000


def test_triggered_frames_fall_on_slots_or_are_refused(sample, instruments):
    setting = Setting(4, 0, 117.3)
    if not instruments.link.can_trigger:
        with pytest.raises(UnsupportedSetting, match="GPIO1"):
            sample(setting, 4)
        return
    slots = np.diff(sample(setting, 4).times_s) * 32
    assert len(slots) >= 4, "check the wire to GPIO1"
    assert slots == pytest.approx(np.round(slots), abs=0.3)


def test_a_new_connection_takes_over_a_chip_left_sampling(reached, instruments):
    plan = plan_setting(Setting(100, 0, 117.3))
    instruments.sensor.configure(plan)
    instruments.sensor.start(plan)
    reached.clock.sleep(0.5)
    instruments.link.close()
    instruments.link = open_chip_link(reached.spec.sensor, reached.host)
    instruments.identify()
    reached.clock.sleep(0.1)
    assert instruments.link.read_register(SYSTEM_CONTROL) & SHUTDOWN
