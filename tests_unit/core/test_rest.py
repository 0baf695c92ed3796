"""What `rest` does beyond the contract that all methods share."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from ppg_rig.beat_match import beat_f1, interval_errors_ms, match_beats
from ppg_rig.core.binding import Config, Kind, Stream, find_method
from ppg_rig.core.estimates import analyse
from ppg_rig.recording import Recording
from ppg_rig.reproduce.data import DataSets, point_sample
from ppg_rig.reproduce.scores import (
    BREATHING,
    HEART,
    window_errors,
)
from ppg_rig.sim.physiology import Physiology, synthesise
from support.heartbeats import beating, swaying_beats_s
from support.rhythms import irregular_pulse

UNMODULATED = Physiology(sinus_arrhythmia=0, breathing_baseline=0, breathing_height=0)


def subject(rate_hz=8, duration_s=183, **physiology):
    return synthesise(Physiology(**physiology), duration_s, rate_hz, seed=1)


def errors(recording, quantity=HEART, window_s=60):
    return window_errors(recording, analyse(recording, "rest", window_s, window_s), quantity)


def white_noise(recording, seed=0):
    return np.random.default_rng(seed).standard_normal(len(recording.ppg))


def with_noise(recording, deviation):
    return replace(recording, ppg=recording.ppg + deviation * white_noise(recording))


@pytest.mark.parametrize("rate_hz", [4, 5, 7.85, 12.5, 23, 25, 48, 49, 128, 1000, 4096])
def test_any_rate_gives_heart_and_breathing(rate_hz):
    recording = subject(rate_hz, 63, heart_bpm=66)
    assert errors(recording).max() < 0.2  # a miscounted beat would cost 1
    assert errors(recording, BREATHING).max() < 1


@pytest.mark.parametrize("bpm", [40, 60, 80, 96, 120, 160, 190, 220])
def test_eight_samples_a_second_serve_40_to_220_bpm(bpm):
    # At 60, 80, 96, 120 and 160 bpm every beat is sampled at nearly the same phases.
    assert errors(subject(heart_bpm=bpm)).max() < 0.5


@pytest.mark.parametrize(("window_s", "step_s"), [(3, 1), (8, 0.125), (20, 50), (170, 5)])
def test_any_window_and_step(window_s, step_s):
    recording = subject()
    estimates = analyse(recording, "rest", window_s, step_s)
    found = window_errors(recording, estimates, HEART)
    assert np.isfinite(found).mean() > 0.95
    assert np.nanmean(found) < 0.05 + 3 / window_s


@pytest.mark.parametrize("rate_hz", [8, 25, 300])
@pytest.mark.parametrize("polarity", [1, -1])
def test_beats_lie_on_the_upstroke(rate_hz, polarity):
    recording = subject(rate_hz, 60)
    found_s = analyse(replace(recording, ppg=polarity * recording.ppg), "rest").beats_s
    feet_s = recording.labels.beats_s
    feet_s = feet_s[(feet_s > 1) & (feet_s < 58)]
    delays_s = found_s[np.searchsorted(found_s, feet_s)] - feet_s
    assert delays_s.min() > 0.02
    assert delays_s.max() < 0.14  # the peak comes at 0.16 s


@pytest.mark.parametrize(("rate_hz", "most_ms"), [(8, 8), (25, 2)])
def test_intervals_are_far_finer_than_the_sampling(rate_hz, most_ms):
    beats_s = swaying_beats_s(120, (0.25, 0.04))
    match = match_beats(beats_s, analyse(beating(beats_s, rate_hz), "rest").beats_s)
    assert beat_f1([match]) == 1
    assert np.abs(interval_errors_ms([match])).mean() < most_ms  # whole samples: 333 / rate_hz


@pytest.mark.parametrize("rate_hz", [4, 8, 25, 100])
def test_after_the_start_a_beat_comes_within_three_seconds(rate_hz):
    recording = with_noise(subject(rate_hz, 60), 0.2)
    stream = Stream(find_method("rest"), Config(rate_hz, 60, 30))
    ages_s = []
    for taken, sample in enumerate(recording.ppg, 1):
        results = stream.push(np.array([sample]))
        beats = results[results["kind"] == Kind.BEAT]
        if taken > 8 * rate_hz:
            ages_s += list((taken - beats["index"] - beats["value"]) / rate_hz)
    assert len(ages_s) > 55
    assert max(ages_s) <= 3


@pytest.mark.parametrize(
    "modulation",
    [{"sinus_arrhythmia": 0.04}, {"breathing_baseline": 0.1}, {"breathing_height": 0.08}],
    ids=lambda modulation: next(iter(modulation)),
)
@pytest.mark.parametrize(("bpm", "per_min"), [(55, 7), (74, 12), (85, 19), (102, 28)])
def test_one_kind_of_modulation_is_enough_for_breathing(modulation, bpm, per_min):
    physiology = replace(UNMODULATED, heart_bpm=bpm, breaths_per_min=per_min, **modulation)
    assert errors(synthesise(physiology, 183, 25, seed=2), BREATHING).max() < 1.5


def test_the_memory_of_breathing_does_not_hold_back_a_change():
    parts = [subject(duration_s=120, breaths_per_min=per_min).ppg for per_min in (12, 24, 8)]
    found = analyse(Recording("steps", 8, np.concatenate(parts)), "rest", 60, 60).values[BREATHING]
    np.testing.assert_allclose(found, [12, 12, 24, 24, 8, 8], rtol=0.1)


def test_a_window_too_short_for_breaths_gives_only_the_heart():
    values = analyse(subject(), "rest", 10, 10).values
    assert np.isfinite(values[HEART]).all()
    assert np.isnan(values[BREATHING]).all()


@pytest.mark.parametrize("rate_hz", [8, 25])
@pytest.mark.parametrize(
    ("rhythm", "most_bpm"),
    [
        ("sinus arrhythmia", 0.5),
        ("atrial ectopy", 0.5),
        ("pulseless ectopy", 0.5),
        # In these, a long pause cannot always be told from a beat with no pulse.
        ("trigeminy", 2.5),
        ("fibrillation", 2.5),
    ],
)
def test_irregular_rhythms_are_counted(rhythm, most_bpm, rate_hz):
    pulses = [irregular_pulse(rhythm, bpm, 183, rate_hz, seed=bpm) for bpm in (55, 73, 97)]
    found = np.concatenate([errors(pulse) for pulse in pulses])
    print(f"{rhythm} at {rate_hz} Hz: {found.mean():.2f} bpm")
    assert found.mean() < most_bpm


def test_bigeminy_gives_the_rate_of_the_strong_pulses():
    recording = irregular_pulse("bigeminy", 84, 123, 25, seed=1)
    np.testing.assert_allclose(analyse(recording, "rest").values[HEART], 42, atol=0.5)


def test_a_large_dicrotic_wave_is_not_a_beat():
    recording = irregular_pulse("sinus arrhythmia", 55, 183, 25, seed=1, dicrotic=0.55)
    assert errors(recording).max() < 0.5


@pytest.mark.parametrize(("rate_hz", "bpm"), [(4, 90), (4, 105), (5, 120)])
def test_two_or_three_samples_a_beat_still_give_the_rate(rate_hz, bpm):
    assert errors(subject(rate_hz, heart_bpm=bpm)).max() < 1


def test_a_fast_change_of_rate_is_followed():
    course = np.array([0, 60, 120, 180]), np.array([50, 50, 170, 60])
    recording = synthesise(Physiology(), 243, 8, seed=1, heart_bpm_course=course)
    assert errors(recording).max() < 1.5


def test_with_more_noise_quality_falls_and_answers_stop_rather_than_err():
    recording, qualities, answered = subject(duration_s=603), [], []
    for deviation in (0, 0.1, 0.2, 0.3, 0.5, 1, 3):  # the pulse is 1 from foot to peak
        estimates = analyse(with_noise(recording, deviation), "rest", 60, 60)
        found = window_errors(recording, estimates, HEART)
        assert not (found > 1.5).any()
        qualities.append(estimates.values["quality"].mean())
        answered.append(np.isfinite(found).mean())
        print(f"noise {deviation}: {answered[-1]:.0%} answered, quality {qualities[-1]:.2f}")
    assert answered[:5] == [1] * 5
    assert answered[-1] == 0
    assert qualities[0] > 0.95
    assert (np.diff(qualities[:6]) < 0).all()
    assert qualities[-1] < 0.02


SPOILERS = {
    "jump": lambda ppg, s: ppg + 1000 * (s > 90),
    "brighter": lambda ppg, s: ppg * np.where(s > 90, 300, 1),
    "dimmer": lambda ppg, s: ppg * np.where(s > 90, 0.003, 1),
    "turned over": lambda ppg, s: ppg * np.where(s > 90, -1, 1),
    "settling": lambda ppg, s: np.where(s < 0.2, 0, 1e5 - 100 * ppg),
    "ramp": lambda ppg, s: ppg + 20 * s,
    "deep breaths": lambda ppg, s: ppg + 4 * np.sin(1.4 * s),
    "spikes": lambda ppg, s: ppg + 50 * (s % 11 == 5),
    "dropouts": lambda ppg, s: np.where(s % 10 < 2, np.nan, ppg),
    "every seventh lost": lambda ppg, s: np.where(np.arange(len(s)) % 7, ppg, np.nan),
    "on a rail": lambda ppg, s: np.where((s > 70) & (s < 85), 9, ppg),
}


@pytest.mark.parametrize("spoiler", SPOILERS)
def test_the_count_survives(spoiler):
    recording = subject()
    spoilt = SPOILERS[spoiler](recording.ppg, recording.sample_times_s())
    assert errors(replace(recording, ppg=spoilt)).max() < 1


@pytest.mark.parametrize("rate_hz", [8, 25])
@pytest.mark.parametrize("deviation", [0.003, 0.3, 30])
def test_noise_in_place_of_the_pulse_is_not_counted(deviation, rate_hz):
    recording = subject(rate_hz, 303)
    gone = np.abs(recording.sample_times_s() - 150) < 45
    ppg = np.where(gone, deviation * white_noise(recording), recording.ppg)
    found = errors(replace(recording, ppg=ppg))
    assert np.isnan(found[2])
    assert np.isfinite(found[[0, 4]]).all()
    assert np.nanmax(found) < 3


@pytest.mark.parametrize("rate_hz", [8, 25])
@pytest.mark.parametrize("window_s", [10, 60])
def test_noise_and_breathing_without_a_pulse_give_no_rate_and_hardly_a_beat(rate_hz, window_s):
    rng = np.random.default_rng(3)
    times_s = np.arange(1200 * rate_hz) / rate_hz
    for ppg in (
        rng.standard_normal(len(times_s)),
        rng.standard_t(2, len(times_s)),
        np.round(rng.normal(0, 0.4, len(times_s))),
        np.sin(1.6 * times_s) + rng.normal(0, 0.02, len(times_s)),
    ):
        estimates = analyse(Recording("noise", rate_hz, ppg), "rest", window_s, window_s)
        assert np.isnan(estimates.values[HEART]).all()
        assert estimates.values["quality"].mean() < 0.02
        assert len(estimates.beats_s) < 60  # a pulse would give 800 or more


@pytest.mark.parametrize(("colour", "most_share"), [("drifting", 0.01), ("pulse band", 0.08)])
def test_coloured_noise_seldom_gets_a_rate_and_never_a_good_quality(colour, most_share):
    noise = np.random.default_rng(4).standard_normal(500 * 60 * 8)
    pulse_band = signal.butter(2, [0.8, 2], "band", fs=8, output="sos")
    ppg = np.cumsum(noise) if colour == "drifting" else signal.sosfilt(pulse_band, noise)
    values = analyse(Recording(colour, 8, ppg), "rest", 60, 60).values
    share = np.isfinite(values[HEART]).mean()
    print(f"{colour}: {share:.1%} answered, quality up to {values['quality'].max():.2f}")
    assert share < most_share
    assert values["quality"].max() < 0.2


def test_a_pulse_clipped_at_both_rails_gives_no_rate():
    recording = subject(25)
    squared = np.clip(recording.ppg, *np.quantile(recording.ppg, [0.45, 0.55]))
    values = analyse(replace(recording, ppg=squared), "rest").values
    assert np.isnan(values[HEART]).all()
    assert np.isnan(values[BREATHING]).all()


@pytest.fixture(scope="module")
def public(data_dir):
    return DataSets(data_dir)


@pytest.mark.parametrize(
    ("name", "rate_hz", "most_bpm", "least_breathing"),
    [("capnobase", 8, 0.05, 0.86), ("capnobase", 25, 0.03, 0.91), ("bidmc", 8, 0.2, 0.75)],
)
def test_public_recordings(public, name, rate_hz, most_bpm, least_breathing):
    pairs = [(r, analyse(point_sample(r, rate_hz), "rest", 60, 60)) for r in public.load(name)]
    heart, breathing = (
        np.concatenate([window_errors(*pair, quantity) for pair in pairs])
        for quantity in (HEART, BREATHING)
    )
    assert heart.mean() <= most_bpm  # NaN if a window has no answer
    assert np.mean(breathing <= 3) >= least_breathing


@pytest.mark.parametrize(("rate_hz", "most_ms"), [(8, 11), (25, 7.5)])
def test_public_beats(public, rate_hz, most_ms):
    matches = [
        match_beats(r.labels.beats_s, analyse(point_sample(r, rate_hz), "rest").beats_s)
        for r in public.clean_capnobase()
    ]
    f1, error_ms = beat_f1(matches), np.nanmean(np.abs(interval_errors_ms(matches)))
    print(f"{rate_hz} Hz: F1 {f1:.4f}, interval error {error_ms:.1f} ms")
    assert f1 > 0.999
    assert error_ms < most_ms
