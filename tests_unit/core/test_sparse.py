"""What is special to `sparse`; test_method_contract.py holds what every method must do."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import interpolate, signal

from ppg_rig.core.binding import Config, Input, Stream, find_method
from ppg_rig.core.estimates import analyse
from ppg_rig.files import read_recording
from ppg_rig.recording import Recording
from ppg_rig.sim.physiology import Physiology, synthesise

GRID_HZ = 32


def thinned(recording, mean_hz, seed=0):
    """A random share of a recording on the grid, with its first and last samples."""
    kept = np.random.default_rng(seed).random(len(recording.ppg)) < mean_hz / GRID_HZ
    kept[[0, -1]] = True
    times_s = np.flatnonzero(kept) / GRID_HZ
    rate_hz = len(times_s) / recording.duration_s
    return replace(recording, rate_hz=rate_hz, ppg=recording.ppg[kept], times_s=times_s)


def rates_bpm(recording):
    return analyse(recording, "sparse", 60, 60).values["heart_rate_bpm"]


def errors_bpm(recording):
    """NaN where it gave no answer; windows with no reference are left out."""
    found = rates_bpm(recording)
    true = np.array(
        [recording.labels.heart_rate_bpm(60 * k, 60 * k + 60) for k in range(len(found))]
    )
    return np.abs(found - true)[np.isfinite(true)]


def pulse(duration_s=600, rate_hz=GRID_HZ, course=None, **physiology):
    return synthesise(Physiology(**physiology), duration_s, rate_hz, 1, heart_bpm_course=course)


@pytest.mark.parametrize(("mean_hz", "bpm"), [(1, 45), (1, 70), (2, 40), (2, 130), (4, 220)])
def test_finds_rates_far_above_half_the_mean_sample_rate(mean_hz, bpm):
    assert errors_bpm(thinned(pulse(heart_bpm=bpm), mean_hz)).max() < 1


def test_gives_the_mean_of_a_rate_that_changes_within_the_window():
    times_s = np.array([0, 25, 35, 85, 95, 120, 180.0])
    recording = pulse(180, course=(times_s, np.array([70, 70, 86, 86, 72, 72, 95.0])))
    assert errors_bpm(thinned(recording, 3)).max() < 1


def test_follows_a_leap_away_from_the_last_answer():
    course = np.array([0, 119, 121, 240.0]), np.array([60, 60, 125, 125.0])
    assert errors_bpm(thinned(pulse(240, course=course), 2)).max() < 1.5


def test_sees_through_breathing_three_times_the_size_of_the_pulse():
    assert errors_bpm(thinned(pulse(breathing_baseline=1.5), 4)).max() < 3


def test_raw_counts_with_drift_twenty_times_the_pulse_and_spikes():
    clean = pulse()
    counts = np.round(300_000 - 300 * clean.ppg + 3000 * np.sin(clean.sample_times_s() / 40))
    recording = thinned(replace(clean, ppg=counts), 2)
    recording.ppg[50::100] = 0
    assert errors_bpm(recording).max() < 1


@pytest.mark.parametrize("rate_hz", [4, 5, 8, 12.5, 25, 512])
def test_even_samples_give_the_pulse_and_not_its_alias(rate_hz):
    assert errors_bpm(pulse(180, rate_hz, heart_bpm=95)).max() < 0.5


@pytest.mark.parametrize("rate_hz", [1, 2, 3])
def test_even_samples_too_slow_to_tell_from_an_alias_give_nothing(rate_hz):
    assert np.isnan(rates_bpm(pulse(180, rate_hz))).all()


@pytest.mark.parametrize("mean_hz", [0.5, 1, 2, 8, 32])
@pytest.mark.parametrize("colour", ["white", "random walk", "pulse band"])
def test_noise_gets_a_rate_in_under_one_window_in_a_hundred(colour, mean_hz):
    noise = np.random.default_rng(2).standard_normal(400 * 60 * GRID_HZ)
    if colour == "random walk":
        noise = np.cumsum(noise)
    elif colour == "pulse band":
        noise = signal.sosfilt(signal.butter(4, [0.5, 4], "band", fs=GRID_HZ, output="sos"), noise)
    found = rates_bpm(thinned(Recording("noise", GRID_HZ, noise), mean_hz))
    assert np.isfinite(found).mean() < 0.01


def test_the_last_answer_does_not_outlive_the_pulse():
    recording = pulse()
    recording.ppg[300 * GRID_HZ :] = np.random.default_rng(3).normal(0.3, 0.3, 300 * GRID_HZ)
    found = rates_bpm(thinned(recording, 2))
    assert np.isfinite(found[:5]).all()
    assert np.isnan(found[5:]).all()


@pytest.mark.parametrize(("silent_s", "answered"), [(4, [0, 1]), (30, [0])])
def test_the_last_window_is_answered_if_the_stream_may_have_reached_its_end(silent_s, answered):
    recording = thinned(pulse(120 - silent_s), 2)
    stream = Stream(find_method("sparse"), Config(GRID_HZ, 60, 60, Input.TICKS, 0))
    early = stream.push(recording.ppg, tick=np.round(recording.times_s * GRID_HZ))
    results = np.concatenate([early, stream.finish()])
    assert results["index"].tolist() == answered
    assert results["value"] == pytest.approx(70, abs=2)


def test_a_tick_counter_may_wrap():
    tick_hz = 2**18  # wraps after 16,384 s
    recording = thinned(pulse(16_800), 2)
    stream = Stream(find_method("sparse"), Config(tick_hz, 60, 60, Input.TICKS, 0))
    ticks = np.round(recording.times_s * tick_hz).astype(np.int64) % 2**32
    results = np.concatenate([stream.push(recording.ppg, tick=ticks), stream.finish()])
    assert results["index"].tolist() == list(range(280))
    assert results["value"] == pytest.approx(70, abs=3)


@pytest.mark.parametrize(
    ("files", "least_pct"),
    [("capnobase/*.mat", {1: 92, 2: 96}), ("bidmc/*_Signals.csv", {1: 85, 2: 90})],
)
def test_accuracy_on_public_recordings(data_dir, files, least_pct):
    """Run with -s to see the figures in docs/methods/sparse.md."""
    recordings = []
    for whole in map(read_recording, sorted(data_dir.glob(files))):
        curve = interpolate.CubicSpline(whole.sample_times_s(), whole.ppg)
        ppg = curve(np.arange(480 * GRID_HZ) / GRID_HZ)
        recordings.append(Recording(whole.name, GRID_HZ, ppg, labels=whole.labels))
    for mean_hz in (0.5, 1, 2, 4):
        draws = enumerate(recordings * 5)
        errors = np.concatenate([errors_bpm(thinned(each, mean_hz, seed)) for seed, each in draws])
        within_pct = 100 * np.mean(errors <= 3)
        print(
            f"{files} at {mean_hz} a second: {100 * np.isfinite(errors).mean():.1f} % answered, "
            f"{within_pct:.1f} % within 3 bpm, mean error {np.nanmean(errors):.2f} bpm"
        )
        assert within_pct >= least_pct.get(mean_hz, 0)
        assert np.nanmean(errors) < 1
