from dataclasses import replace

import numpy as np
import pytest

from ppg_rig.core.binding import find_method
from ppg_rig.core.estimates import analyse
from ppg_rig.recording import Recording
from support.heartbeats import beating, interval_errors_ms, swaying_beats_s

BEATS_S = swaying_beats_s(121, (0.25, 0.04))
both_methods = pytest.mark.parametrize("method", ["beats", "correlate"])


@pytest.mark.parametrize("rate_hz", [16, 25, 33.3, 125, 4096])
def test_intervals_are_far_finer_than_the_sampling(rate_hz):
    estimates = analyse(beating(BEATS_S, rate_hz), "beats")
    # Plain peaks at the 17 Hz that is worked on at worst would be out by 20 ms on average.
    assert interval_errors_ms(BEATS_S, estimates.beats_s).mean() < 3


@pytest.mark.parametrize("rate_hz", [25, 100, 1000])
def test_a_beat_is_the_steepest_point_of_its_upstroke(rate_hz):
    turns = 2 * np.pi * np.arange(30 * rate_hz) / rate_hz / 0.93
    # Odd about each whole turn, so that smoothing leaves the steepest point there.
    recording = Recording("saw", rate_hz, np.sin(turns) + 0.4 * np.sin(2 * turns))
    found_s = analyse(recording, "beats").beats_s
    np.testing.assert_allclose(found_s, 0.93 * np.arange(1, 33), atol=0.002)


def test_heart_rate_is_the_mean_of_the_ten_beat_rates():
    estimates = analyse(beating(BEATS_S, 25), "beats")
    inside_s = estimates.beats_s[(estimates.beats_s >= 30) & (estimates.beats_s < 90)]
    expected = np.convolve(60 / np.diff(inside_s), np.full(10, 0.1), "valid").mean()
    assert estimates.values["heart_rate_bpm"][1] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("per_min", [7, 12, 20, 28])
def test_breathing_is_read_from_the_intervals(per_min):
    beats_s = swaying_beats_s(181, (per_min / 60, 0.03), interval_s=0.8)
    beats_s += np.random.default_rng(0).normal(0, 0.004, len(beats_s))
    found = analyse(beating(beats_s, 25), "beats").values["respiration_per_min"]
    np.testing.assert_allclose(found[1:], per_min, atol=0.6)  # a bin of the spectrum


@both_methods
def test_missed_and_extra_beats_are_mended(method):
    spoilt_s = np.sort(np.append(np.delete(BEATS_S, [20, 45, 46, 90]), BEATS_S[[30, 70]] + 0.45))
    clean, spoilt = (analyse(beating(b, 25), method) for b in (BEATS_S, spoilt_s))
    np.testing.assert_allclose(
        spoilt.values["heart_rate_bpm"], clean.values["heart_rate_bpm"], atol=0.2
    )


@both_methods
def test_an_irregular_rhythm_is_a_pulse_too(method):
    beats_s = np.cumsum(np.random.default_rng(1).uniform(0.5, 1.1, 230))
    recording = beating(beats_s, 25)
    estimates = analyse(recording, method)
    assert np.median(interval_errors_ms(beats_s, estimates.beats_s)) < 5
    truth = [recording.labels.heart_rate_bpm(s, s + 60) for s in estimates.starts_s]
    # A mean of inverses is high by the squared coefficient of variation: here 5 %.
    np.testing.assert_allclose(estimates.values["heart_rate_bpm"], truth, rtol=0.08)


@both_methods
def test_at_4_hz_a_slow_pulse_is_counted_and_one_that_may_have_folded_is_not(method):
    slow, fast = (beating(swaying_beats_s(121, interval_s=60 / bpm), 4) for bpm in (63, 131))
    np.testing.assert_allclose(analyse(slow, method).values["heart_rate_bpm"], 63, atol=1)
    assert np.isnan(analyse(fast, method).values["heart_rate_bpm"]).all()


@both_methods
def test_beats_stop_with_the_pulse_and_come_back_after_a_huge_step(method):
    recording = beating(BEATS_S, 25)
    times_s = recording.sample_times_s()
    ppg = np.where((times_s > 30) & (times_s < 60), 0, recording.ppg) + 1000 * (times_s > 80)
    ppg += np.random.default_rng(2).normal(0, 0.005, len(ppg))
    found_s = analyse(replace(recording, ppg=ppg), method).beats_s
    assert not np.any((found_s > 31) & (found_s < 38))
    assert np.sum(found_s > 83) == np.ptp(np.searchsorted(BEATS_S, [82.9, times_s[-1] - 0.3]))


def moving_from(start_s, end_s):
    recording = beating(BEATS_S, 25)
    times_s = recording.sample_times_s()
    swing = np.sin(2 * np.pi * 1.7 * times_s) * ((times_s >= start_s) & (times_s < end_s))
    acc_g = np.outer(1 + 0.3 * swing, [0.6, 0, 0.8])
    return analyse(replace(recording, ppg=recording.ppg + 2 * swing, acc_g=acc_g), "beats")


def test_a_short_movement_is_gated_out_and_bridged():
    estimates = moving_from(40, 46)
    assert not np.any((estimates.beats_s > 40) & (estimates.beats_s < 46))
    np.testing.assert_allclose(estimates.values["heart_rate_bpm"], 60 / 0.9, atol=0.5)


def test_a_long_movement_gives_no_rate():
    assert np.isnan(moving_from(60, 200).values["heart_rate_bpm"]).tolist() == [False, True, True]


@both_methods
@pytest.mark.parametrize("rate_hz", [4, 7.9, 33, 34, 257])
def test_beats_and_windows_are_final_three_seconds_later(method, rate_hz):
    recording, method = beating(BEATS_S[:30], rate_hz), find_method(method)
    whole = analyse(recording, method, 6, 0.5)
    assert np.isfinite(whole.values["heart_rate_bpm"]).any()
    for cut_s in np.arange(9, 24, 1.37):
        cut = analyse(replace(recording, ppg=recording.ppg[: int(cut_s * rate_hz)]), method, 6, 0.5)
        early, final = (e.beats_s[e.beats_s < cut_s - 3] for e in (cut, whole))
        np.testing.assert_array_equal(early, final)
        done = np.sum(whole.starts_s + 6 <= cut_s - 3)
        for quantity, values in whole.values.items():
            np.testing.assert_array_equal(cut.values[quantity][:done], values[:done])


@both_methods
def test_a_wandering_baseline_hides_no_pulse_and_is_none_itself(method):
    recording = beating(BEATS_S, 25)
    times_s = recording.sample_times_s()
    wander = 5 * np.sin(0.6 * times_s)
    found_s = analyse(replace(recording, ppg=recording.ppg + wander), method).beats_s
    assert interval_errors_ms(BEATS_S, found_s).mean() < 15
    for baseline in (wander, times_s, np.round(101.2 * times_s), np.exp(-times_s / 20)):
        assert not len(analyse(replace(recording, ppg=baseline), method).beats_s)


def test_a_noisy_accelerometer_is_not_movement():
    recording = beating(BEATS_S, 64)
    acc_g = np.random.default_rng(3).normal([0, 0, 1], 0.08, (len(recording.ppg), 3))
    found_s = analyse(replace(recording, acc_g=acc_g), "beats").beats_s
    np.testing.assert_array_equal(found_s, analyse(recording, "beats").beats_s)
