"""The PPK2's stream, from words made here."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppg_rig.drivers.ppk2_stream import CONSTANTS, StreamAverager, picoamps_by_code

UNCALIBRATED = dict.fromkeys(CONSTANTS, "-nan")
PICOAMPS = picoamps_by_code(UNCALIBRATED, 1.8)
AMPS_PER_CODE = 4 * 1.8 / 163840 / 1031.64
PER_READING, READINGS = 200, 5
# Each reading has a level of its own, so that a sample in the wrong place shows.
LEVELS = 100 * np.arange(1, READINGS + 2)


def stream(logic=0):
    codes = np.repeat(LEVELS, PER_READING)
    counters = (np.arange(len(codes)) + 17) % 64
    return bytearray((codes | counters << 18 | logic << 24).astype("<u4").tobytes())


def averaged(data, piece=10**6):
    averager = StreamAverager(PICOAMPS, PER_READING, READINGS)
    for start in range(0, len(data), piece):
        averager.push(bytes(data[start : start + piece]))
    return averager


def lost(averager):
    return PER_READING * READINGS - averager.counts.sum()


def assert_levels(averager, rel=1e-6):
    assert averager.means_a == pytest.approx(LEVELS[:READINGS] * AMPS_PER_CODE, rel=rel)
    assert averager.position == PER_READING * (READINGS + 1) - 1


def test_conversion_against_a_worked_example():
    own = {"R2": "10", "GS2": "2", "GI2": "0.9", "O2": "96", "S2": "1e-6", "I2": "-3e-6"}
    table = picoamps_by_code(UNCALIBRATED | own | {"UG2": "1.1"}, 5.0)
    # x = 4000 * 1.8 / 163840 / 10 = 4.39453 mA; 1.1 * (x * (2x + 0.9) + 2 µA)
    assert table[2 << 14 | 1024] == pytest.approx(4.395272e9, rel=1e-6)


@pytest.mark.parametrize("piece", [1, 7, 801, 10**6])
def test_a_sound_stream_loses_nothing_however_it_is_cut(piece):
    averager = averaged(stream(), piece)
    assert lost(averager) == 0
    assert_levels(averager)


@given(st.integers(100, 3700), st.integers(1, 230), st.integers(0, 255), st.integers(3, 900))
def test_lost_bytes_are_counted_and_move_no_sample(start, count, logic, piece):
    data = stream(logic)
    del data[start : start + count]
    averager = averaged(data, piece)
    assert count / 4 <= lost(averager) <= count / 4 + 4
    assert_levels(averager)


@given(st.integers(25, 950), st.integers(1, 63))
def test_a_changed_counter_costs_a_few_samples(word, change):
    data = stream()
    data[4 * word + 2] ^= change << 2
    averager = averaged(data)
    assert 1 <= lost(averager) <= 4
    assert_levels(averager)


@pytest.mark.parametrize("wrong_range", range(1, 8))
def test_a_changed_range_is_not_taken_for_a_huge_current(wrong_range):
    words = np.frombuffer(stream(), "<u4").copy()
    words[300] |= wrong_range << 14
    averager = averaged(words.tobytes())
    assert lost(averager) == 1
    assert_levels(averager)


def test_a_pulse_of_two_samples_is_kept():
    words = np.frombuffer(stream(), "<u4").copy()
    words[50:52] |= 2 << 14
    averager = averaged(words.tobytes())
    assert lost(averager) == 0
    assert averager.means_a[0] == pytest.approx(AMPS_PER_CODE * (99 + 1031.64 / 10.15))


def test_noise_gives_no_sample():
    assert averaged(np.random.default_rng(0).bytes(20_000)).counts.sum() == 0
