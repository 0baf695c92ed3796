from dataclasses import replace

import numpy as np
import pytest
from scipy import interpolate, signal

from ppg_rig.core.estimates import analyse
from support.heartbeats import ECG, beating, interval_errors_ms, swaying_beats_s

BEATS_S = swaying_beats_s(121, (0.1, 0.04), (0.27, 0.02))


@pytest.mark.parametrize("rate_hz", [16, 25, 125, 300, 4096])
def test_pulse_intervals_are_found_to_a_millisecond(rate_hz):
    found_s = analyse(beating(BEATS_S, rate_hz), "correlate").beats_s
    assert interval_errors_ms(BEATS_S, found_s).mean() < 1


@pytest.mark.parametrize("rate_hz", [32, 50, 250, 1024])
@pytest.mark.parametrize("polarity", [1, -1])
def test_an_ecg_is_recognised_and_its_r_waves_timed(rate_hz, polarity):
    recording = beating(BEATS_S, rate_hz, ECG)
    found_s = analyse(replace(recording, ppg=polarity * recording.ppg), "correlate").beats_s
    assert interval_errors_ms(BEATS_S, found_s).mean() < 1
    assert np.abs(found_s[5:, None] - BEATS_S).min(axis=1).max() < 0.02


@pytest.mark.parametrize(("variant", "degree"), [("linear", 1), ("quadratic", 2), ("cubic", 3)])
def test_intervals_are_those_of_a_search_on_scipys_spline(variant, degree):
    recording = beating(BEATS_S, 12)
    found_s = analyse(recording, f"correlate:{variant}").beats_s[5:45]
    spline = interpolate.make_interp_spline(recording.sample_times_s(), recording.ppg, k=degree)
    span_s, shifts_s = np.arange(-307, 308) / 1024, np.arange(-20, 21) / 4096

    def best_shift_s(before_s, beat_s):
        windows = spline(beat_s + shifts_s[:, None] + span_s)
        return shifts_s[np.corrcoef(spline(before_s + span_s), windows)[0, 1:].argmax()]

    # A fiftieth of a sample: what the coarser grid and the pull towards the coarse times leave.
    assert np.abs(list(map(best_shift_s, found_s, found_s[1:]))).mean() < 1 / 12 / 50


def test_splines_beat_straight_lines_where_samples_are_few():
    recording = beating(BEATS_S, 32, ECG)
    linear, quadratic, cubic = (
        interval_errors_ms(BEATS_S, analyse(recording, f"correlate:{variant}").beats_s).mean()
        for variant in ("linear", "quadratic", "cubic")
    )
    assert linear > 1.2 * max(quadratic, cubic)


def test_variability_is_that_of_the_true_intervals():
    beats_s = swaying_beats_s(290, (0.1, 0.04), (0.27, 0.02))
    values = analyse(beating(beats_s, 25), "correlate", 256, 20).values
    inside_s = beats_s[(beats_s > 19.9) & (beats_s < 275.9)]
    intervals_ms = 1000 * np.diff(inside_s)
    even = interpolate.CubicSpline(inside_s[1:], intervals_ms)(np.arange(inside_s[1], inside_s[-1]))
    hz, power = signal.periodogram(even, 1, "hann", 256)
    lf_hf = power[(hz >= 0.05) & (hz < 0.15)].sum() / power[(hz >= 0.15) & (hz < 0.4)].sum()
    assert values["sdnn_ms"][1] == pytest.approx(intervals_ms.std(ddof=1), rel=0.02)
    assert values["rmssd_ms"][1] == pytest.approx(np.diff(intervals_ms).std(), rel=0.02)
    assert values["lf_hf"][1] == pytest.approx(lf_hf, rel=0.03)


def test_a_missed_beat_stays_out_of_the_variability():
    whole, broken = (
        analyse(beating(beats_s, 25), "correlate").values
        for beats_s in (BEATS_S, np.delete(BEATS_S, [40, 80]))
    )
    for quantity in ("sdnn_ms", "rmssd_ms"):
        np.testing.assert_allclose(broken[quantity], whole[quantity], rtol=0.1)


def test_too_few_samples_to_a_beat_give_a_rate_but_no_variability():
    values = analyse(beating(swaying_beats_s(61, interval_s=0.31), 8), "correlate").values
    assert values["heart_rate_bpm"][0] == pytest.approx(60 / 0.31, abs=2)
    assert np.isnan([values[quantity] for quantity in ("sdnn_ms", "rmssd_ms", "lf_hf")]).all()


def test_spiky_noise_is_no_ecg():
    recording = beating(BEATS_S, 32)
    noise = np.random.default_rng(3).standard_t(2, len(recording.ppg))
    estimates = analyse(replace(recording, ppg=noise), "correlate")
    assert np.isnan(estimates.values["heart_rate_bpm"]).all()
