from dataclasses import astuple

import numpy as np
import pytest

from ppg_rig.codecs.fidelity import feature_errors
from ppg_rig.recording import Recording


def wave(heart_hz, rate_hz=125, duration_s=60, gain=1):
    """It rises faster than it falls, and its harmonics lie well inside the measured band."""
    angles = 2 * np.pi * heart_hz * np.arange(duration_s * rate_hz) / rate_hz
    return Recording("wave", rate_hz, gain * (np.sin(angles) + 0.3 * np.sin(2 * angles)))


@pytest.mark.parametrize("rate_hz", [16, 125, 1024])
@pytest.mark.parametrize("sign", [1, -1])
def test_known_changes_are_measured(rate_hz, sign):
    errors = feature_errors(wave(1.5, rate_hz, gain=sign), wave(1.65, rate_hz, gain=0.8 * sign))
    assert astuple(errors) == pytest.approx((10, 20, 100 / 11, 100 / 11, 1), abs=1)


def test_a_recording_is_true_to_itself():
    assert astuple(feature_errors(wave(1.2), wave(1.2))) == pytest.approx((0, 0, 0, 0, 1))


def test_a_wave_upside_down_is_not_taken_for_the_same():
    assert feature_errors(wave(1.2), wave(1.2, gain=-1)).systole_pct > 30


def test_windows_that_were_not_rebuilt_count_in_full():
    assert feature_errors(wave(1.2), wave(1.2, duration_s=30)).hr_pct == pytest.approx(50, abs=1)
    assert astuple(feature_errors(wave(1.2), wave(1.2, gain=np.nan))) == (100, 100, 100, 100, 0)


@pytest.mark.parametrize("original", [wave(1.2, gain=0), wave(1.2, duration_s=4)])
def test_an_original_with_nothing_to_judge_gives_no_figure(original):
    assert np.isnan(astuple(feature_errors(original, wave(1.2)))).all()
