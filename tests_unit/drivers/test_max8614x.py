"""The sensor driver on the simulated chip, against figures copied from the datasheet."""

import numpy as np
import pytest

from ppg_rig.drivers.bridge import Bridge
from ppg_rig.drivers.errors import LinkLost, UnsupportedSetting
from ppg_rig.drivers.max8614x import Max8614x
from ppg_rig.drivers.max8614x_setting import Setting, plan_setting
from support.bench import simulator

UNMETERED = {"vdd": {"metered": False}, "vled": {"metered": False}}
# PPG_SR, nominal rate, pulses, and the datasheet's samples a second.
RATE_TABLE = [
    *[(0, 25, 1, 24.995), (1, 50, 1, 50.027), (2, 84, 1, 84.021), (3, 100, 1, 99.902)],
    *[(4, 200, 1, 199.805), (5, 400, 1, 399.610)],
    *[(6, 25, 2, 24.995), (7, 50, 2, 50.027), (8, 84, 2, 84.021), (9, 100, 2, 99.902)],
    *[(10 + n, 8 * 2**n, 1, 8 * 2**n) for n in range(10)],
]


class Rig:
    def __init__(self, sim, host):
        self.sim, self.clock = sim, host.clock
        self.clock.sleep(2)
        self.link = Bridge(sim.spec.sensor.port, 921600, host)
        self.sensor = Max8614x(self.link, self.clock)

    def frames(self, setting, duration_s, meanwhile=lambda: None):
        plan = plan_setting(setting)
        self.sensor.configure(plan)
        interval_s = self.sensor.start(plan)
        until_s = self.clock.now_s() + duration_s
        meanwhile()
        while self.clock.now_s() < until_s:
            self.clock.sleep(interval_s)
            self.sensor.poll()
        assert self.sensor.stop(plan)
        return self.sensor.frames(plan)

    def registers(self, setting):
        self.sensor.configure(plan_setting(setting))
        return {
            address: self.link.read_register(address)
            for address in range(0x02, 0x2C)
            if address != 0x08
        }


@pytest.fixture(scope="module")
def rig():
    with simulator(part="MAX86141", rails=UNMETERED) as (sim, host):
        rig = Rig(sim, host)
        yield rig
        rig.link.close()


@pytest.mark.parametrize(("code", "nominal_hz", "pulses", "true_hz"), RATE_TABLE)
def test_every_rate_code_is_reached_and_measured(rig, code, nominal_hz, pulses, true_hz):
    setting = Setting(nominal_hz, 5, 14.8, pulses_per_sample=pulses)
    assert rig.registers(setting)[0x12] >> 3 == code
    assert plan_setting(setting).output_rate_hz == pytest.approx(true_hz, abs=6e-4)
    frames = rig.frames(setting, 4 + 600 / nominal_hz)
    # The bridge's own clock is 0.3 % fast, so this holds only if the host's was the standard.
    assert frames.rate_u_hz < 3e-4 * true_hz
    true_hz *= rig.sim.chip.specimen.clock_ratio
    assert frames.rate_hz == pytest.approx(true_hz, abs=4 * frames.rate_u_hz + 6e-4)
    assert frames.lost_frames == 0


def test_the_top_rate_on_two_channels_loses_nothing(rig):
    frames = rig.frames(Setting(4096, 5, 14.8, channels=2), 5)
    assert frames.counts.shape[1] == 2
    assert len(frames.counts) > 4096 * 5 * 0.97
    assert (frames.chip_lost_words, frames.link_lost_words, frames.lost_frames) == (0, 0, 0)


def test_registers_for_the_settings_of_the_kit_logs(rig):
    setting = Setting(64, 4.86, 117.3, 12, "led2 led3 ambient", led_range_ma=124, channels=2)
    registers = rig.registers(setting)
    assert registers[0x11] & 0x3F == 0x2B
    assert [registers[a] for a in (0x12, 0x13, 0x20, 0x21, 0x22)] == [0x68, 0xC0, 0x32, 0x09, 0]
    assert [registers[a] for a in (0x23, 0x24, 0x25, 0x2A)] == [0, 0x0A, 0x0A, 0x3F]
    assert registers[0x15] == 0x11
    assert not registers[0x02] & 0x10


def test_reading_the_settings_back_takes_no_flag_and_no_word(rig, monkeypatch):
    plan, read = plan_setting(Setting(25, 5, 14.8)), []
    rig.sensor.configure(plan)
    rig.sensor.start(plan)
    read_register = rig.link.read_register
    monkeypatch.setattr(rig.link, "read_register", lambda a: read.append(a) or read_register(a))
    assert rig.sensor.stop(plan)
    assert 0x12 in read
    assert not {0x00, 0x01, 0x08} & set(read)


def test_a_max86140_need_not_keep_the_bits_of_the_channel_that_it_lacks(monkeypatch):
    with simulator(part="MAX86140", rails=UNMETERED) as (sim, host):
        rig, kept = Rig(sim, host), {0x0D: 0xF7, 0x11: 0xCF, 0x15: 0x07}
        read_register = rig.link.read_register
        monkeypatch.setattr(
            rig.link, "read_register", lambda a: read_register(a) & kept.get(a, 0xFF)
        )
        assert len(rig.frames(Setting(25, 5, 14.8), 2).counts) > 40
        kept[0x11] = 0xC3  # its own channel's range
        with pytest.raises(LinkLost, match="register 0x11"):
            rig.registers(Setting(25, 5, 14.8))
        rig.link.close()


def test_shutdown_keeps_the_other_bits_of_its_register(rig):
    seen = []
    rig.frames(Setting(25, 5, 14.8), 1, lambda: seen.append(rig.link.read_register(0x0D)))
    assert (seen, rig.link.read_register(0x0D)) == ([0x0C], 0x0E)


@pytest.mark.parametrize(
    ("asked_ma", "real_ma", "range_ma"), [(4.9, 4.863, 31), (31, 31, 31), (40, 40.118, 62)]
)
def test_the_quantised_led_current_is_reported(asked_ma, real_ma, range_ma):
    plan = plan_setting(Setting(25, asked_ma, 14.8))
    assert (plan.led_current_ma, plan.led_range_ma) == (pytest.approx(real_ma, abs=1e-3), range_ma)


@pytest.mark.parametrize(
    ("setting", "reason"),
    [
        (Setting(4096, 5, 117.3), "lowers 4096 Hz to 1024 Hz"),
        (Setting(512, 5, 117.3, led_sequence="led1 led2 led3 ambient"), "to 400 Hz"),
        (Setting(100, 5, 58.7, led_sequence="led1 led2", pulses_per_sample=2), "to 84 Hz"),
        (Setting(64, 5, 14.8, pulses_per_sample=2), "two pulses"),
        (Setting(512, 5, 14.8, low_power=True), "low-power mode"),
        (Setting(25, 40, 14.8, led_range_ma=31), "outside the 31 mA"),
        (Setting(25, 0.2, 14.8, led_range_ma=124), "rounds to nothing"),
        (Setting(2, 5, 14.8, averaging=2), "triggered"),
    ],
)
def test_what_the_chip_cannot_do_is_refused_with_the_reason(rig, setting, reason):
    with pytest.raises(UnsupportedSetting, match=reason):
        rig.registers(setting)
    assert not rig.sim.chip.is_sampling


def test_a_rate_that_was_lowered_does_not_spoil_the_next_setting(rig):
    rig.registers(Setting(256, 5, 117.3, led_sequence="led1 led2 led3 led4 led5 led6"))
    assert rig.registers(Setting(4096, 5, 14.8))[0x12] == 0x13 << 3


def test_exposures_land_in_their_columns_with_the_start_up_left_out(rig):
    setting = Setting(100, 31, 117.3, led_sequence="led1+led2 led3 ambient", channels=2)
    counts = rig.frames(setting, 2).counts - 8192
    # 0.15 µA per mA at 31.25 pA a count; the second photodiode gets 0.8 of that.
    one_led = 31 * 0.15e-6 / 31.25e-12 * rig.sim.chip.specimen.led_ratio
    expected = [2 * one_led, 1.6 * one_led, one_led, 0.8 * one_led, 1600, 1600]
    assert counts[0] == pytest.approx(expected, rel=0.01)
    assert counts[-1] == pytest.approx(expected, rel=0.01)


def test_averaging_divides_the_rate_and_the_noise(rig):
    plain, averaged = (rig.frames(Setting(256, 0, 14.8, averaging=n), 40) for n in (1, 16))
    assert averaged.rate_hz == pytest.approx(plain.rate_hz / 16, rel=1e-3)
    assert plain.counts.std() * 31.25 == pytest.approx(262, rel=0.04)
    assert averaged.counts.std() * 31.25 == pytest.approx(262 / 4, rel=0.1)


def test_triggered_frames_follow_one_seeded_pattern_on_a_32_hz_grid(rig):
    first, second = (rig.frames(Setting(2, 5, 58.7), 40).times_s for _ in range(2))
    slots = np.diff(first) * 32 * 1.003
    assert slots == pytest.approx(np.round(slots), abs=0.01)
    assert len(set(np.round(slots))) > 15
    assert np.diff(second[:60]) == pytest.approx(np.diff(first[:60]), abs=1e-4)
    assert len(first) / (first[-1] - first[0]) == pytest.approx(2, rel=0.08)
