import numpy as np

from ppg_rig.recording import Recording
from ppg_rig.reproduce.data import point_sample


def test_point_sampling_folds_what_lies_above_half_the_rate():
    wave = np.cos(2 * np.pi * 7 * np.arange(3001) / 300)
    sampled = point_sample(Recording("wave", 300, wave, acc_g=np.outer(wave, [1, 2, 3])), 8)
    np.testing.assert_allclose(sampled.ppg, np.cos(2 * np.pi * np.arange(81) / 8), atol=1e-4)
    np.testing.assert_allclose(sampled.acc_g[:, 2], 3 * sampled.ppg, atol=1e-9)


def test_a_gap_stays_a_gap():
    wave = np.arange(300.0)
    wave[100:200] = np.nan
    sampled = point_sample(Recording("gap", 300, wave), 8)
    assert np.flatnonzero(np.isnan(sampled.ppg)).tolist() == [3, 4, 5]
