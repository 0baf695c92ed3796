"""The rule of the gate, against figures worked out by hand."""

import math

import pytest

from ppg_rig.gate.judge import Outcome, Quantity, Tolerance, coverage, judge, u_of_change

CURRENT = Tolerance(relative=0.02, absolute=1e-8, drift=0.002, can_die=True)


@pytest.mark.parametrize(
    ("new_ua", "u_ua", "outcome"),
    [
        (10.0, 0, Outcome.UNCHANGED),
        (10.1, 0, Outcome.UNCHANGED),
        (10.2, 0, Outcome.WORSE),
        (9.8, 0, Outcome.BETTER),
        (10.0, 0.2, Outcome.CANNOT_TELL),
        (10.3, 0.2, Outcome.CANNOT_TELL),
        (12.0, 0.2, Outcome.WORSE),
        (0.2, 0, Outcome.CANNOT_TELL),
        (-0.001, 0, Outcome.CANNOT_TELL),
        (math.nan, 0, Outcome.CANNOT_TELL),
        (10.0, math.nan, Outcome.CANNOT_TELL),
    ],
)
def test_outcomes(new_ua, u_ua, outcome):
    assert judge(Quantity(10e-6), Quantity(new_ua * 1e-6, u_ua * 1e-6), CURRENT).outcome == outcome


def test_one_meter_and_range_cancel_gain_and_most_of_the_offset():
    base, new = Quantity(100, 0.3, 1.0, 2.0, "a"), Quantity(110, 0.4, 1.1, 2.0, "a")
    assert u_of_change(base, new, 0) == pytest.approx(math.sqrt(0.25 + 0.01 + 2 * 0.04))


def test_two_meters_cancel_nothing():
    base, new = Quantity(100, 0.3, 1.0, 2.0, "a"), Quantity(110, 0.4, 1.1, 2.0, "b")
    assert u_of_change(base, new, 0) == pytest.approx(math.sqrt(0.25 + 3.0**2 + 3.1**2))


def test_both_nights_drift():
    assert u_of_change(Quantity(100), Quantity(100), 0.002) == pytest.approx(0.2 * math.sqrt(2))


def test_more_comparisons_ask_for_more_evidence():
    assert coverage(1) == pytest.approx(2.807, abs=1e-3)  # tables: 0.25 % in each tail
    base, new, tolerance = Quantity(100, 1), Quantity(103.5), Tolerance(0.02)
    assert judge(base, new, tolerance, 1).outcome == Outcome.WORSE
    assert judge(base, new, tolerance, 500).outcome == Outcome.CANNOT_TELL


def test_the_absolute_margin_serves_small_values():
    assert judge(Quantity(2e-8), Quantity(2.5e-8), CURRENT).outcome == Outcome.UNCHANGED


def test_a_fall_is_worse_where_higher_is_better():
    answered = Tolerance(0, 5, higher_is_better=True)
    assert judge(Quantity(100), Quantity(80), answered).outcome == Outcome.WORSE


def test_descriptions():
    verdict = judge(Quantity(10e-6), Quantity(10.2e-6), CURRENT)
    assert verdict.describe("A") == "from 10.00 to 10.20 µA, +0.20 ± 0.06 µA (+2.0 %)"
    verdict = judge(Quantity(2e6), Quantity(2.1e6), Tolerance(0.02))
    assert verdict.describe("") == "from 2,000,000 to 2,100,000, +100,000 (+5.0 %)"
