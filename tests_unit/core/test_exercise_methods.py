"""`motion` and `ssa` on a moving wrist. What all methods share is in test_method_contract.py."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from ppg_rig.core.estimates import analyse
from ppg_rig.files import read_recording
from ppg_rig.recording import Labels, Recording
from ppg_rig.reproduce.scores import running_errors
from ppg_rig.sim.exercise import synthesise_exercise
from ppg_rig.sim.physiology import Physiology, smooth_noise, synthesise
from support.noise import coloured_noise

RATE_HZ = 25
both_methods = pytest.mark.parametrize("method", ["motion", "ssa"])


@functools.cache
def athlete(rate_hz=RATE_HZ, seed=1, duration_s=120):
    return synthesise_exercise(duration_s, rate_hz, seed)


def still(bpm, duration_s=40, rate_hz=RATE_HZ):
    return synthesise(Physiology(heart_bpm=bpm, sinus_arrhythmia=0.01), duration_s, rate_hz, 2)


def errors_bpm(recording, method="motion", **windows):
    """NaN for a window with no answer, so that a mean fails unless all have one."""
    estimates = analyse(recording, method, **windows)
    truth = [recording.labels.heart_rate_bpm(s, s + estimates.window_s) for s in estimates.starts_s]
    return np.abs(estimates.values["heart_rate_bpm"] - truth)


def swinging(recording, per_min, artefact, start_s=0):
    """With one line of movement in the light and on one axis, out of phase."""
    times_s = recording.sample_times_s()
    radians, moving = 2 * np.pi * per_min / 60 * times_s, times_s >= start_s
    acc_g = np.outer(moving * np.sin(radians), [1, 0, 0]) + np.array([0, 0, 1])
    return replace(
        recording, ppg=recording.ppg + artefact * moving * np.sin(radians - 1), acc_g=acc_g
    )


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_motion_follows_running_and_boxing(seed):
    assert errors_bpm(athlete(seed=seed, duration_s=240)).mean() < 1.5


@pytest.mark.parametrize("rate_hz", [8, 12.5, 19.4, 19.6, 32, 47.9, 50, 125, 1000])
def test_motion_follows_exercise_at_any_rate(rate_hz):
    errors = errors_bpm(athlete(rate_hz))
    assert np.isfinite(errors).mean() > 0.9
    assert np.nanmean(errors) < 2.5


@both_methods
@pytest.mark.parametrize("rate_hz", [4, 4096])
def test_the_ends_of_the_range_of_rates(method, rate_hz):
    assert errors_bpm(still(66, 30, rate_hz), method)[3:].max() < 2


@pytest.mark.parametrize("start_s", [40, 80])
def test_motion_can_start_in_the_middle_of_exercise(start_s):
    whole, first = athlete(), start_s * RATE_HZ
    labels = Labels(whole.labels.beats_s - start_s)
    late = replace(whole, ppg=whole.ppg[first:], acc_g=whole.acc_g[first:], labels=labels)
    assert errors_bpm(late)[3:].mean() < 2


@pytest.mark.parametrize(("per_g", "offset"), [(9.81, 0), (4096, 32768)])
def test_motion_takes_acceleration_in_larger_units(per_g, offset):
    assert errors_bpm(replace(athlete(), acc_g=per_g * athlete().acc_g + offset)).mean() < 1.5


def test_motion_takes_clipped_counts_with_steps_of_gain():
    times_s = athlete().sample_times_s()
    light = np.maximum(athlete().ppg, np.quantile(athlete().ppg, 0.1))
    counts = np.round(300_000 - 200 * light + 40_000 * (times_s // 17 % 2))
    assert errors_bpm(replace(athlete(), ppg=counts)).mean() < 2


def test_motion_survives_a_gap_and_a_wild_value_in_the_acceleration():
    acc_g = athlete().acc_g.copy()
    acc_g[500:550], acc_g[900] = np.nan, 1e6
    assert errors_bpm(replace(athlete(), acc_g=acc_g))[28:].mean() < 1.5


@pytest.mark.parametrize("fault", ["lost", "noise", "inverted"])
@pytest.mark.parametrize("faulty", ["ppg", "ppg2"])
def test_one_good_light_is_enough(faulty, fault):
    good = athlete().ppg
    noise = np.random.default_rng(1).standard_normal(len(good))
    bad = {"lost": np.nan * good, "noise": 30 * noise, "inverted": -good}[fault]
    errors = errors_bpm(replace(athlete(), **{"ppg2": good, faulty: bad}))
    assert errors[2:].mean() < 2


@pytest.mark.parametrize("polarity", [1, -1])
def test_a_second_light_lifts_a_pulse_out_of_noise(polarity):
    pulse = still(120, 240)
    noise = np.random.default_rng(1).standard_normal((2, len(pulse.ppg)))
    one = replace(pulse, ppg=pulse.ppg + noise[0])
    two = replace(one, ppg2=polarity * pulse.ppg + noise[1])
    assert np.mean(errors_bpm(two) < 3) > np.mean(errors_bpm(one) < 3) + 0.2


@both_methods
@pytest.mark.parametrize(("before_bpm", "after_bpm"), [(70, 150), (150, 60), (140, 70)])
def test_the_pulse_is_found_again_after_a_leap(method, before_bpm, after_bpm):
    ppg = np.concatenate([still(before_bpm).ppg, still(after_bpm).ppg])
    estimates = analyse(Recording("spliced", RATE_HZ, ppg), method)
    late = estimates.values["heart_rate_bpm"][estimates.starts_s >= 56]
    assert late == pytest.approx(after_bpm, rel=0.04)


def test_motion_leaves_a_rhythm_that_the_accelerometer_did_not_see():
    pulse = still(130, 80)
    times_s = pulse.sample_times_s()
    decoy = 5 * np.sin(2 * np.pi * 1.4 * times_s) * (times_s < 40)
    errors = errors_bpm(replace(pulse, ppg=pulse.ppg + decoy))
    assert errors[10] > 30
    assert errors[24:].max() < 2


@both_methods
def test_a_tremor_in_time_with_the_heart_does_not_cancel_the_pulse(method):
    pulse = still(75)
    acc_g = np.outer(0.005 * pulse.ppg, [1, -1, 0.5]) + np.array([0, 0, 1])
    assert errors_bpm(replace(pulse, acc_g=acc_g), method)[2:].max() < 1


@both_methods
@pytest.mark.parametrize("colour", ["white", "drifting"])
def test_noise_on_a_moving_wrist_gives_no_rate(method, colour):
    noise = np.random.default_rng(3).standard_normal(len(athlete().ppg))
    noise = np.cumsum(noise) if colour == "drifting" else noise
    values = analyse(replace(athlete(), ppg=noise), method).values
    assert np.isnan(values["heart_rate_bpm"]).all()
    assert not values["quality"].any()


@both_methods
def test_a_slow_wave_alone_gives_no_rate(method):
    rng, times_s = np.random.default_rng(4), np.arange(120 * RATE_HZ) / RATE_HZ
    wave = smooth_noise(rng, times_s, 1.5) + 0.002 * rng.standard_normal(len(times_s))
    estimates = analyse(Recording("drift", RATE_HZ, wave), method)
    assert np.isnan(estimates.values["heart_rate_bpm"]).all()


@both_methods
@pytest.mark.parametrize("colour", ["narrow band", "slow"])
def test_a_hump_of_noise_on_a_still_wrist_mostly_gives_no_rate(method, colour):
    noise = Recording(colour, RATE_HZ, coloured_noise(colour, 1200, RATE_HZ))
    assert np.isfinite(analyse(noise, method).values["heart_rate_bpm"]).mean() < 0.25


@both_methods
def test_an_unconfirmed_rate_has_a_low_quality_and_does_not_last(method):
    band = signal.butter(2, [0.5, 4], "band", fs=RATE_HZ, output="sos")
    noise = signal.sosfilt(band, np.random.default_rng(5).standard_normal(len(athlete().ppg)))
    estimates = analyse(swinging(replace(athlete(), ppg=noise), 160, artefact=0), method)
    assert estimates.values["quality"].mean() < 0.1
    assert np.isnan(estimates.values["heart_rate_bpm"][estimates.starts_s > 90]).all()
    assert analyse(still(70), method).values["quality"][2:].min() == 1


@pytest.mark.parametrize(("window_s", "step_s"), [(5, 1), (8, 0.3), (8, 20), (30, 7), (60, 30)])
def test_other_windows_give_their_own_mean_rate(window_s, step_s):
    errors = errors_bpm(athlete(duration_s=240), window_s=window_s, step_s=step_s)
    assert np.isfinite(errors).mean() > 0.95
    assert np.nanmean(errors) < 2


def test_ssa_drops_the_movement_that_the_literal_method_follows():
    runner = swinging(still(120, 60), 138, artefact=1.5, start_s=15)
    assert errors_bpm(runner, "ssa")[12:].max() < 3
    literal = analyse(runner, "ssa:literal").values["heart_rate_bpm"]
    assert literal[-5:] == pytest.approx(138, abs=2)


def test_ssa_prefers_a_peak_with_a_harmonic_to_a_higher_one_without():
    times_s = np.arange(60 * RATE_HZ) / RATE_HZ
    radians = 2 * np.pi * times_s / 60
    pulse = np.sin(100 * radians) + 0.4 * np.sin(200 * radians)
    decoy = 1.1 * np.sin(115 * radians) * (times_s > 15)
    estimates = analyse(Recording("tones", RATE_HZ, pulse + decoy), "ssa:literal")
    assert estimates.values["heart_rate_bpm"] == pytest.approx(100, abs=2)


@pytest.fixture(scope="module")
def treadmill_runs(data_dir):
    runs = [read_recording(path) for path in sorted(data_dir.glob("spc2015/DATA_??_TYPE??.mat"))]
    assert len(runs) == 12
    return runs


@pytest.mark.parametrize(
    ("method", "rate_hz", "lights", "least_answered", "limit_bpm"),
    [
        ("motion", 25, 2, 1, 1.0),
        ("motion", 25, 1, 1, 1.1),
        ("motion", 8, 2, 0.94, 1.3),
        ("ssa", 25, 1, 1, 2.34),
        ("ssa:literal", 25, 1, 0.99, 20),
    ],
)
def test_the_treadmill_runs(treadmill_runs, method, rate_hz, lights, least_answered, limit_bpm):
    runs = [run if lights == 2 else replace(run, ppg2=None) for run in treadmill_runs]
    errors = running_errors(runs, method, rate_hz)
    answered = np.isfinite(np.concatenate(errors)).mean()
    means_bpm = [np.nanmean(each) for each in errors]
    print(
        f"\n{method}, {rate_hz} Hz, {lights} light(s): {answered:.1%} answered, "
        f"mean error {np.mean(means_bpm):.2f} bpm, worst run {max(means_bpm):.2f}"
    )
    assert answered >= least_answered
    assert np.mean(means_bpm) <= limit_bpm
