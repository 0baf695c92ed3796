"""The simulated chip by raw SPI, against the datasheet's own tables and plots."""

import numpy as np
import pytest

from ppg_rig.sim.chip.max8614x import Chip, Specimen
from ppg_rig.sim.chip.scene import Scene
from ppg_rig.sim.rail import Rail
from ppg_rig.sim.world import World
from ppg_rig.subjects import Optics


class Board:
    def __init__(self, part="MAX86140", ua_per_ma=0.15, vled_v=5.0):
        self.world = World()
        self.vdd, self.vled = self.world.rails = [Rail(0, 100e-6), Rail(0, 1000e-6)]
        self.chip = Chip(Specimen(part), self.vdd, self.vled, Scene(Optics(ua_per_ma, 0)))
        self.world.loads.append(self.chip.feel_supplies)
        self.vdd.set_source(1.8, 1)
        self.vled.set_source(vled_v, 1)
        self.wait(2)

    def wait(self, seconds):
        self.world.advance_to(self.world.now_s + seconds)

    def write(self, registers):
        for address, value in registers.items():
            self.chip.transfer(self.world.now_s, bytes([address, 0x00, value]))

    def read(self, address):
        return self.chip.transfer(self.world.now_s, bytes([address, 0xFF, 0]))[2]

    def pop(self, count):
        data = self.chip.transfer(self.world.now_s, bytes([0x08, 0xFF]) + bytes(3 * count))[2:]
        words = [int.from_bytes(data[i : i + 3]) for i in range(0, len(data), 3)]
        return [word >> 19 for word in words], [word & 0x7FFFF for word in words]

    def mean_ua(self, rail):
        charge_c = rail.probe(self.world.now_s + np.array([1.0, 101.0]))[0]
        return np.diff(charge_c)[0] * 1e4


# PPG_SR and LED sequence; then µA on VDD for each part, and on VLED at 62 mA and 117.3 µs.
CURRENT_TABLE = [
    (0x00, 0x01, 8.5, 11, 185),
    (0x01, 0x01, 16, 23, 370),
    (0x03, 0x01, 32, 46, 735),
    (0x0F, 0x01, 80, 115.5, 1880),
    (0x02, 0x21, 42, 60, 1240),
    (0x08, 0x21, 89, 130, 2480),
]


@pytest.mark.parametrize(("rate", "sequence", "one_ua", "two_ua", "led_ua"), CURRENT_TABLE)
def test_supply_currents_follow_the_datasheets_table(rate, sequence, one_ua, two_ua, led_ua):
    for part, expected_ua in (("MAX86140", one_ua), ("MAX86141", two_ua)):
        board = Board(part)
        board.write({0x0D: 0x04, 0x11: 0, 0x20: sequence, 0x12: rate << 3})
        assert board.mean_ua(board.vdd) == pytest.approx(expected_ua, rel=0.06)
    board = Board()
    board.write({0x20: sequence, 0x23: 255, 0x24: 255, 0x2A: 0x05, 0x12: rate << 3})
    assert board.mean_ua(board.vled) == pytest.approx(led_ua, rel=0.05)


@pytest.mark.parametrize(("control", "rate", "ua"), [(0, 0x13, 660), (4, 0x05, 660), (2, 0, 0.6)])
def test_without_low_power_mode_and_in_shutdown(control, rate, ua):
    board = Board()
    board.write({0x0D: control, 0x11: 0, 0x20: 1, 0x12: rate << 3})
    assert board.mean_ua(board.vdd) == pytest.approx(ua, rel=1e-3)


@pytest.mark.parametrize(
    ("photocurrent_ua", "integration", "snr_db"),
    [(0.01, 0, 30.2), (0.115, 1, 55.7), (1, 2, 75.9), (10, 0, 78.3), (31, 3, 90.2)],
)
def test_noise_follows_the_datasheets_snr_plot(photocurrent_ua, integration, snr_db):
    board = Board(ua_per_ma=photocurrent_ua / 31)
    board.write({0x11: 0x0C | integration, 0x20: 1, 0x23: 255, 0x12: 0x11 << 3})
    counts = []
    for _ in range(60):
        board.wait(0.1)
        counts += board.pop(board.read(0x07))[1]
    counts = np.array(counts[20:])
    assert counts.mean() * 62.5e-6 == pytest.approx(photocurrent_ua, rel=0.005)
    assert 20 * np.log10(counts.mean() / counts.std()) == pytest.approx(snr_db, abs=1)


def test_reset_values_and_no_address_increment():
    board = Board("MAX86141")
    assert [board.read(a) for a in (0x09, 0x11, 0x12, 0x13, 0x16)] == [0x3F, 3, 0x88, 0x40, 0x40]
    assert board.chip.transfer(2, bytes([0xFF, 0x80, 0, 0, 0]))[2:] == bytes([0x25, 0, 0])
    assert [board.read(0x00), board.read(0x00)] == [0x01, 0]


def test_an_impossible_rate_is_lowered_and_stays_so():
    board = Board()
    board.write({0x11: 3, 0x20: 1, 0x12: 0x13 << 3 | 2})
    board.write({0x11: 0})
    assert board.read(0x12) == 0x11 << 3 | 2


@pytest.mark.parametrize(("roll_over", "first_is_start_up"), [(0, True), (2, False)])
def test_a_full_fifo_drops_the_newest_or_the_oldest(roll_over, first_is_start_up):
    board = Board()
    board.write({0x0A: roll_over, 0x11: 0x08, 0x20: 1, 0x23: 255, 0x12: 0x0E << 3})
    board.wait(138 / 128)
    assert (board.read(0x06), board.read(0x07)) == (10, 128)
    board.wait(10)
    assert board.read(0x06) == 127
    assert (board.pop(1)[1][0] < 60_000) == first_is_start_up
    assert board.read(0x06) == 0


def test_tags_name_slots_and_an_empty_fifo():
    board = Board("MAX86141")
    board.write({0x20: 0x23, 0x21: 0x10, 0x12: 0x0A << 3})
    board.wait(0.1)
    assert board.pop(5)[0] == [1, 7, 2, 8, 30]


def test_led_compliance_dims_the_light_and_is_flagged_only_when_enabled():
    board = Board(vled_v=3.2)
    board.write({0x11: 0x0C, 0x20: 1, 0x23: 255, 0x2A: 3, 0x12: 0x0A << 3})
    board.wait(4)
    assert not board.read(0x00) & 0x08
    assert board.pop(30)[1][-1] < 0.6 * 124 * 0.15e-6 / 62.5e-12
    board.write({0x02: 0x08})
    board.wait(1)
    assert board.read(0x00) == 0x08


def test_enabling_every_interrupt_starts_proximity_mode():
    board = Board()
    board.write({0x02: 0xFF, 0x20: 0x21, 0x12: 0x03 << 3})
    board.wait(1)
    assert board.read(0x07) == 8


def test_vleds_voltage_on_vdd_destroys_it():
    board = Board()
    board.vdd.set_source(5, 1)
    board.wait(1)
    board.vdd.set_source(1.8, 1)
    board.wait(3)
    assert board.read(0xFF) == 0
