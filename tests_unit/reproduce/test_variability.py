import numpy as np
import pytest

from ppg_rig.recording import Labels, Recording
from ppg_rig.reproduce.variability import errors_of, given_beats

DURATION_S = 300


def beats_s(lf_s, hf_s):
    """About a second apart, swaying by these amplitudes at 0.1 and 0.25 Hz."""
    angles = 2 * np.pi * np.arange(DURATION_S)
    return np.cumsum(1 + lf_s * np.sin(0.1 * angles) + hf_s * np.sin(0.25 * angles))


def test_the_error_of_lf_hf_is_a_share_of_the_reference():
    case = Recording("case", 1, np.zeros(DURATION_S), labels=Labels(beats_s(0.02, 0.02)))
    errors = errors_of([given_beats(beats_s(0.022, 0.02), DURATION_S)], [case])
    assert errors.lf_hf_pct == pytest.approx([21, 21], abs=0.5)  # 1.1 squared
    # From beat to beat a sine of amplitude a changes by sqrt(2) a sin(pi f), RMS.
    rmssd_ms = np.sqrt(2) * 20 * np.hypot(np.sin(0.1 * np.pi), np.sin(0.25 * np.pi))
    assert errors.rmssd_ms == pytest.approx([rmssd_ms] * 2, rel=0.01)
    assert errors.f1 == 1
