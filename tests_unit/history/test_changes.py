"""Steps and creep in series whose truth is known."""

import numpy as np
import pytest

from ppg_rig.history.changes import exact_changes, find_trend

NIGHTS, SIGMA = np.arange(60), 0.002


def changes(truth, seed, sigma=SIGMA):
    values = truth * np.random.default_rng(seed).normal(1, sigma, len(truth))
    found = find_trend(values, SIGMA * values, figures=720).changes
    return [change for change in found if abs(change.after - change.before) > 0.01]


def test_a_step_of_two_per_cent_is_placed_within_one_night():
    for seed in range(200):
        night = 1 + seed % 59
        (step,) = changes(1 + 0.02 * (night <= NIGHTS), seed)
        assert (step.kind, step.first) == ("step", pytest.approx(night, abs=1))


@pytest.mark.parametrize("sigma", [SIGMA, 5 * SIGMA])
def test_scatter_alone_is_no_change_even_above_the_assumed_drift(sigma):
    assert sum(bool(changes(np.ones(60), seed, sigma)) for seed in range(200)) <= 2


def test_creep_is_told_from_a_step_and_its_start_is_found():
    for seed in range(30):
        (creep,) = changes(1 + 0.001 * np.maximum(NIGHTS - 19, 0), seed)
        assert (creep.kind, creep.first) == ("creep", pytest.approx(20, abs=4))
        assert creep.after - creep.before == pytest.approx(0.04, abs=0.005)


def test_creep_that_ends():
    for seed in range(10):
        (creep,) = changes(1 + 0.001 * np.clip(np.arange(120) - 39, 0, 30), seed)
        assert (creep.first, creep.last) == pytest.approx((40, 69), abs=4)


def test_a_regression_that_was_soon_mended_is_found_among_many_nights():
    nights = np.arange(1000)
    found = changes(1 + 0.03 * ((nights >= 500) & (nights < 503)), 0)
    assert [(change.kind, change.first) for change in found] == [("step", 500), ("step", 503)]


def test_small_exact_changes_add_up_to_creep():
    values = np.array([1000, 1000, 1004, 1008, 1008, 1012, 1012, 1100.0])
    found = [(c.kind, c.first, c.last, c.before, c.after) for c in exact_changes(values, 0.01, 0)]
    assert found == [("creep", 2, 5, 1000, 1012), ("step", 7, 7, 1012, 1100)]
