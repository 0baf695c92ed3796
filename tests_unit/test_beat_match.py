import numpy as np
import pytest

from ppg_rig.beat_match import beat_f1, interval_errors_ms, match_beats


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


def test_beats_inside_an_artefact_count_neither_way():
    reference_s = np.arange(60.0)
    found_s = np.sort(np.append(np.delete(reference_s, [21, 22]), 23.5))
    assert beat_f1([match_beats(reference_s, found_s)]) < 1
    assert beat_f1([match_beats(reference_s, found_s, np.array([[20.4, 24.6]]))]) == 1
