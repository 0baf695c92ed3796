import numpy as np
import pytest
from scipy import signal

from ppg_rig.sim.exercise import synthesise_exercise

RATE_HZ = 25
REST, RUN, BOX = (
    slice(start_s * RATE_HZ, end_s * RATE_HZ) for start_s, end_s in ((0, 14), (20, 60), (76, 108))
)


@pytest.fixture(scope="module")
def subject():
    return synthesise_exercise(120, RATE_HZ, seed=1)


def share_of_strongest_line(samples):
    hz, power = signal.periodogram(samples, RATE_HZ, "hann")
    return power[np.abs(hz - hz[power.argmax()]) < 0.1].sum() / power.sum()


def test_the_heart_rate_rises_with_effort(subject):
    assert 70 < subject.labels.heart_rate_bpm(0, 14) < 82
    assert 135 < subject.labels.heart_rate_bpm(56, 64) < 160


def test_at_rest_there_is_gravity_and_a_pulse_about_one_high(subject):
    assert np.linalg.norm(subject.acc_g[REST], axis=1) == pytest.approx(1, abs=0.02)
    assert np.ptp(subject.ppg[REST][:RATE_HZ]) == pytest.approx(1, abs=0.3)


def test_running_is_periodic_and_boxing_is_not(subject):
    assert share_of_strongest_line(subject.acc_g[RUN, 0]) > 0.6
    assert share_of_strongest_line(subject.acc_g[BOX, 0]) < 0.3


@pytest.mark.parametrize("bout", [RUN, BOX])
def test_the_artefact_outweighs_the_pulse(subject, bout):
    assert subject.ppg[bout].var() > 2 * subject.ppg[REST].var()


def test_one_seed_is_one_subject_at_every_rate_and_length(subject):
    faster = synthesise_exercise(90, 4 * RATE_HZ, seed=1)
    shared = slice(60 * RATE_HZ)
    assert faster.ppg[::4][shared] == pytest.approx(subject.ppg[shared], abs=0.01)
    assert np.abs(synthesise_exercise(120, RATE_HZ, seed=2).ppg - subject.ppg).max() > 1
