import numpy as np
import pytest

from ppg_rig.recording import Recording
from ppg_rig.reproduce.data import point_sample
from ppg_rig.reproduce.scores import beat_f1, interval_errors_ms, match_beats


def test_point_sampling_folds_what_lies_above_half_the_rate():
    wave = np.cos(2 * np.pi * 7 * np.arange(3001) / 300)
    sampled = point_sample(Recording("wave", 300, wave, acc_g=np.outer(wave, [1, 2, 3])), 8)
    np.testing.assert_allclose(sampled.ppg, np.cos(2 * np.pi * np.arange(81) / 8), atol=1e-4)
    np.testing.assert_allclose(sampled.acc_g[:, 2], 3 * sampled.ppg, atol=1e-9)


def test_a_gap_stays_a_gap():
    wave = np.arange(300.0)
    wave[100:200] = np.nan
    assert np.isnan(point_sample(Recording("gap", 300, wave), 8).ppg).nonzero()[0].tolist() == [
        3,
        4,
        5,
    ]


def test_beats_are_paired_after_one_delay():
    reference_s = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.1, 100))
    found_s = reference_s + 0.3
    found_s[50] += 0.02
    found_s = np.sort(np.append(np.delete(found_s, 30), found_s[70] + 0.4))
    match = match_beats(reference_s, found_s)
    scored = len(match.reference_s)
    assert beat_f1([match]) == pytest.approx((scored - 1) / scored)
    errors_ms = interval_errors_ms([match])
    assert np.isnan(errors_ms).sum() == 2
    np.testing.assert_allclose(errors_ms[np.abs(errors_ms) > 1e-6], [20, -20])


def test_no_beats_score_nothing():
    assert beat_f1([match_beats(np.arange(60.0), np.empty(0))]) == 0
