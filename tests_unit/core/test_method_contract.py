"""What every method in the table must do. A new method or variant is covered by being listed."""

from dataclasses import replace

import numpy as np
import pytest

from ppg_rig.core.binding import Input, Stream, methods
from ppg_rig.core.estimates import analyse, collect, prepare
from support.budgets import ram_budget_bytes
from support.method_input import fitting_recording, keep_only, repeated, stream_results, takes_ecg

METHODS = methods()
# `correlate` recognises an ECG by itself; under this name it is given one.
METHODS["correlate:ecg"] = replace(METHODS["correlate:cubic"], name="correlate:ecg")
# A variant is listed under its own name as well when it is the default.
EACH_VARIANT = [name for name, method in METHODS.items() if ":" not in name or method.variant]
# Variants that differ only in a detail share the slow tests with their default.
EACH_INPUT = [name for name in EACH_VARIANT if ":" not in name or takes_ecg(METHODS[name])]

LOOK_AHEAD_S = {"beats": 3.0, "correlate": 3.0, "rest": 3.0}
FULL_SCALE_COUNTS = 2**19 - 1
DAY_S = 24 * 3600


@pytest.fixture(params=EACH_VARIANT)
def method(request):
    return METHODS[request.param]


def family(method):
    return method.name.partition(":")[0]


def heart_errors_bpm(estimates, recording):
    truth = [recording.labels.heart_rate_bpm(s, s + estimates.window_s) for s in estimates.starts_s]
    return np.abs(estimates.values["heart_rate_bpm"] - truth)


def tolerance_bpm(method, bpm):
    """The field's 3 bpm, or half a spectral line where the window is too short for that."""
    return max(3.0, 0.02 * bpm, 30 / method.window_s)


def assert_follows_the_heart(estimates, recording, method, bpm=72.0):
    errors = heart_errors_bpm(estimates, recording)
    # A method with short windows may spend its first ones on finding the pulse.
    settled = estimates.starts_s + estimates.window_s >= 15
    assert np.isfinite(errors[settled]).all(), f"unanswered windows: {errors}"
    assert np.nanmax(errors) <= tolerance_bpm(method, bpm), errors


def assert_gives_no_rate(estimates):
    for quantity in {"heart_rate_bpm", "respiration_per_min"} & set(estimates.values):
        assert np.isnan(estimates.values[quantity]).all(), estimates.values[quantity]


def analyse_raw(recording, method):
    """As firmware would feed it: with the offset and scale that `analyse` takes out left in."""
    prepared = replace(prepare(recording, method), ppg=recording.ppg.astype(np.float32), scale=1.0)
    return collect(stream_results(method, prepared), method, prepared, recording)


@pytest.mark.parametrize("bpm", [40, 55, 72, 110, 160, 220])
def test_follows_the_heart_from_40_to_220_bpm(method, bpm):
    recording = fitting_recording(method, bpm)
    assert_follows_the_heart(analyse(recording, method), recording, method, bpm)


@pytest.mark.parametrize("gain", [-1.0, 1e-12, 1e12])
def test_works_at_any_scale_and_polarity(method, gain):
    recording = fitting_recording(method)
    scaled = replace(recording, ppg=gain * (recording.ppg + 5))
    assert_follows_the_heart(analyse(scaled, method), recording, method)


def test_takes_raw_19_bit_counts_with_a_pulse_of_a_thousandth(method):
    recording = fitting_recording(method)
    counts = np.round(500_000 * (1 - 0.001 * recording.ppg))
    assert_follows_the_heart(analyse_raw(replace(recording, ppg=counts), method), recording, method)


@pytest.mark.parametrize("level", [0.0, FULL_SCALE_COUNTS, np.nan])
def test_a_flat_saturated_or_lost_signal_gives_nothing(method, level):
    recording = fitting_recording(method)
    estimates = analyse_raw(replace(recording, ppg=np.full_like(recording.ppg, level)), method)
    assert_gives_no_rate(estimates)
    assert estimates.beats_s is None or not len(estimates.beats_s)


def test_a_signal_that_is_clipped_nearly_all_the_time_gives_no_rate(method):
    recording = fitting_recording(method)
    # Only the deepest dips come off the rail, and noise decides which those are.
    light = -recording.ppg + 0.3 * np.random.default_rng(2).standard_normal(len(recording.ppg))
    counts = FULL_SCALE_COUNTS + np.minimum(1000 * (light - np.quantile(light, 0.02)), 0)
    assert_gives_no_rate(analyse(replace(recording, ppg=counts), method))


@pytest.mark.parametrize("clipped_share", [0.3, 0.6, 0.9])
def test_a_partly_clipped_pulse_gives_the_right_rate_or_none(method, clipped_share):
    recording = fitting_recording(method)
    clipped = np.minimum(recording.ppg, np.quantile(recording.ppg, 1 - clipped_share))
    if takes_ecg(method):  # what is left of an ECG below its R waves is not an ECG
        clipped = np.minimum(recording.ppg, 1 - 0.7 * clipped_share)
    errors = heart_errors_bpm(analyse(replace(recording, ppg=clipped), method), recording)
    assert not (errors > tolerance_bpm(method, 72)).any(), errors


@pytest.mark.parametrize("colour", ["white", "drifting"])
def test_noise_alone_gives_no_rate(method, colour):
    recording = fitting_recording(method, duration_s=10 * method.window_s)
    noise = np.random.default_rng(4).standard_normal(len(recording.ppg))
    noise = np.cumsum(noise) if colour == "drifting" else noise
    assert_gives_no_rate(analyse(replace(recording, ppg=noise), method))


def test_works_across_scattered_lost_samples(method):
    recording = fitting_recording(method)
    ppg = recording.ppg.copy()
    ppg[np.random.default_rng(5).random(len(ppg)) < 0.01] = np.nan
    ppg[[0, 100]] = np.nan, np.inf
    counts = 400_000 - 2_000 * ppg
    assert_follows_the_heart(analyse_raw(replace(recording, ppg=counts), method), recording, method)


def test_a_gap_gives_no_wrong_rate_and_the_method_recovers(method):
    gap_start_s, gap_s = method.window_s + 10, 1.5 * method.window_s
    recording = fitting_recording(method, duration_s=4 * method.window_s + 40)
    times_s = recording.sample_times_s()
    lost = (times_s >= gap_start_s) & (times_s < gap_start_s + gap_s)
    if Input.TICKS in method.inputs:
        broken = keep_only(recording, ~lost, recording.duration_s)
    else:
        broken = replace(recording, ppg=np.where(lost, np.nan, recording.ppg))
    estimates = analyse(broken, method)
    errors = heart_errors_bpm(estimates, recording)
    starts_s, ends_s = estimates.starts_s, estimates.starts_s + estimates.window_s
    assert np.isnan(errors[(starts_s >= gap_start_s) & (ends_s <= gap_start_s + gap_s)]).all()
    assert np.isfinite(errors[starts_s >= gap_start_s + gap_s + 10]).all(), errors
    assert np.nanmax(errors) <= tolerance_bpm(method, 72), errors


def test_results_do_not_depend_on_how_the_stream_is_cut(method):
    prepared = prepare(fitting_recording(method), method)
    prepared.ppg[200:205] = np.nan
    sizes = np.random.default_rng(6).choice([0, 1, 1, 2, 7, 31, 200], len(prepared.ppg))
    edges = np.cumsum(sizes)
    whole = stream_results(method, prepared)
    assert len(whole)
    pieces = stream_results(method, prepared, edges[edges < len(prepared.ppg)].tolist())
    assert pieces.tobytes() == whole.tobytes()


def test_later_samples_do_not_change_an_estimate(method):
    recording = fitting_recording(method)
    whole = analyse(recording, method)
    last = len(whole.starts_s) // 2
    known_s = whole.starts_s[last] + whole.window_s + LOOK_AHEAD_S.get(family(method), 0.0)
    known = recording.sample_times_s() < known_s
    if Input.TICKS in method.inputs:
        cut = keep_only(recording, known, known_s)
    else:
        acc_g = None if recording.acc_g is None else recording.acc_g[known]
        cut = replace(recording, ppg=recording.ppg[known], acc_g=acc_g)
    noise = np.random.default_rng(7).normal(0, 50, len(known))
    spoilt = replace(recording, ppg=np.where(known, recording.ppg, noise))
    for other in (analyse(cut, method), analyse(spoilt, method)):
        for quantity, values in whole.values.items():
            np.testing.assert_allclose(
                other.values[quantity][: last + 1], values[: last + 1], rtol=1e-5, err_msg=quantity
            )


def test_each_window_is_reported_once_and_in_order(method):
    recording = fitting_recording(method)
    results = stream_results(method, prepare(recording, method))
    windows = len(analyse(recording, method).starts_s)
    assert set(results["kind"]) <= set(method.kinds)
    for kind in method.kinds:
        own = results[results["kind"] == kind]
        if kind.name == "BEAT":
            assert (np.diff(own["index"] + own["value"].astype(float)) > 0).all()
        else:
            assert own["index"].tolist() == list(range(len(own)))
            assert len(own) >= windows


def test_a_recording_shorter_than_the_window_gets_one_window(method):
    recording = fitting_recording(method, duration_s=0.75 * method.window_s)
    estimates = analyse(recording, method)
    assert estimates.window_s == pytest.approx(recording.duration_s)
    assert len(estimates.starts_s) == 1
    assert not heart_errors_bpm(estimates, recording)[0] > tolerance_bpm(method, 72)


@pytest.mark.parametrize("name", EACH_INPUT)
def test_nothing_drifts_or_overflows_in_24_hours(name):
    method = METHODS[name]
    stretch = fitting_recording(method, duration_s=200.0, ppg_rate_hz=12.5)
    day = repeated(stretch, DAY_S // 195)
    # Few windows, to keep the test quick; every sample still passes through the method.
    estimates = analyse(day, method, step_s=10 * method.window_s)
    errors = heart_errors_bpm(estimates, day)
    assert estimates.starts_s[-1] > 0.99 * DAY_S
    assert np.mean(errors <= tolerance_bpm(method, 72)) > 0.98
    first, *_, last = np.array_split(errors, 4)
    assert np.nanmedian(last) < 1.5 * np.nanmedian(first) + 0.1
    if estimates.beats_s is not None:
        early_s, late_s = (beat_lags_s(estimates, day, start_s) for start_s in (600, DAY_S - 1200))
        assert np.median(late_s) == pytest.approx(np.median(early_s), abs=0.005)
        assert np.std(late_s) < 1.5 * np.std(early_s) + 0.001


def beat_lags_s(estimates, recording, start_s):
    """From each true beat, or a little before it, to the beat that was found, for 10 minutes."""
    found_s = estimates.beats_s[(estimates.beats_s > start_s) & (estimates.beats_s < start_s + 600)]
    true_s = recording.labels.beats_s
    assert len(found_s) == pytest.approx(600 * 72 / 60, rel=0.02)
    return found_s - true_s[np.searchsorted(true_s, found_s + 0.15) - 1]


@pytest.mark.parametrize("rate_hz", [8.0, 25.0])
def test_the_state_fits_the_ram_budget(method, rate_hz):
    recording = fitting_recording(method, ppg_rate_hz=rate_hz)
    config = prepare(recording, method).config
    config.inputs = method.inputs
    assert Stream(method, config).state_bytes <= ram_budget_bytes(method.name)
