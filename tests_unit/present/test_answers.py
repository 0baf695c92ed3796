"""Which choice wins, and when that is too close to call."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ppg_rig.answers.answers import find_answers
from ppg_rig.answers.front import pareto_front
from ppg_rig.config.sweep_file import Goal
from support.run_rows import made_row


def answers(rows, subjects=(), **goal):
    return find_answers(rows, subjects, Goal(**{"hr_mae_bpm": 1.0} | goal))


def led(choice):
    return choice and choice.rows[0]["led_current_ma"]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6) | st.just(math.nan))))
def test_the_front_is_what_nothing_beats(pairs):
    known = {pair for pair in pairs if not math.isnan(pair[1])}
    unbeaten = [
        a for a in known if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in known)
    ]
    front = pareto_front([pair[0] for pair in pairs], [pair[1] for pair in pairs])
    assert [pairs[index] for index in front] == sorted(unbeaten)


def test_only_a_valid_row_that_answers_often_can_win():
    rows = [
        made_row(1, uw=10, bpm=0.1, status="invalid"),
        made_row(2, uw=20, bpm=0.1, hr_answered_pct=67),
        made_row(3, uw=30, bpm=None),
        made_row(4, uw=40, bpm=1.5),
        made_row(5, uw=50, bpm=0.9),
        made_row(6, uw=60, bpm=0.2),
        made_row(7, uw=70, bpm=0.3),
    ]
    answer = answers(rows).overall
    assert led(answer.cheapest) == 5
    assert [led(choice) for choice in answer.front] == [4, 5, 6]
    assert (answer.saving.against, led(answer.saving.choice)) == ("the most accurate choice", 6)
    assert answer.saving.pct == pytest.approx(100 / 6)
    assert not answer.is_close_call


def test_a_choice_for_everyone_must_suit_each_subject():
    errors = {"strong": [0.1, 0.1, 5, 0.1], "weak": [None, 3, 0.5, 0.6]}
    rows = [
        made_row(n, subject, uw=10 * n, bpm=bpm)
        for subject in errors
        for n, bpm in enumerate(errors[subject], 1)
    ]
    found = answers(rows)
    assert [led(a.cheapest) for a in (found.overall, *found.each.values())] == [4, 1, 3]
    assert found.overall.cheapest.error_bpm == 0.6
    assert found.hardest == "weak"


def test_a_subject_that_was_never_reached_leaves_no_answer_for_everyone():
    found = answers([made_row(1, "strong", uw=10)], ["strong", "weak"])
    assert found.overall.cheapest is None
    assert led(found.each["strong"].cheapest) == 1


def test_a_subject_without_a_reference_is_named_and_left_out():
    rows = [made_row(1, uw=10), made_row(1, "unlabelled", uw=10, bpm=None, hr_windows=math.nan)]
    found = answers(rows)
    assert (led(found.overall.cheapest), found.unscored) == (1, ["unlabelled"])


def test_methods_and_codecs_compete_with_settings():
    rows = [made_row(1, uw=10, bpm=2), made_row(1, uw=15, method="rest", codec="raw")]
    winner = answers([*rows, made_row(2, uw=20)]).overall.cheapest.rows[0]
    assert (winner["method"], winner["codec"]) == ("rest", "raw")


def test_of_repeated_measurements_the_longest_counts_and_then_the_worst():
    lucky, long = made_row(1, uw=10, duration_s=60), made_row(1, uw=10, bpm=2)
    assert answers([long, lucky]).overall.cheapest is None
    assert answers([long, made_row(1, uw=10, bench="other")]).overall.cheapest is None


def test_powers_within_their_uncertainty_are_too_close_to_call():
    # Each has 0.01 µW, so the limit is 0.028 µW.
    rows = [made_row(1, uw=10), made_row(2, uw=10.02), made_row(3, uw=10.04)]
    assert [led(choice) for choice in answers(rows).overall.ties] == [2]


def test_no_saving_is_claimed_against_a_choice_of_the_same_power():
    answer = answers([made_row(1, uw=10), made_row(1, uw=10, bpm=0.6, method="rest")]).overall
    assert answer.saving is None
    assert len(answer.ties) == 1


def test_a_small_gain_that_rests_on_the_model_is_too_close_to_call():
    rows = [made_row(1, uw=30, processor_power_w=13e-6), made_row(2, uw=32), made_row(3, uw=40)]
    assert [led(choice) for choice in answers(rows).overall.ties] == [2]


def test_errors_within_their_uncertainty_of_the_goal_are_too_close_to_call():
    rows = [made_row(n, uw=10 * n, bpm=bpm) for n, bpm in enumerate([1.1, 1.01, 0.99, 0.9], 1)]
    answer = answers(rows).overall
    assert [led(c) for c in (*answer.near_misses, answer.cheapest, answer.safest)] == [2, 3, 4]


def test_a_failure_with_more_light_casts_doubt_on_the_winner():
    answer = answers([made_row(1, uw=10), made_row(2, uw=20, bpm=None)]).overall
    assert led(answer.brighter_failure) == 2


def test_a_failure_counts_though_its_current_takes_another_led_range():
    rows = [made_row(30, uw=10), made_row(40, uw=20, bpm=None, led_range_ma=62)]
    assert led(answers(rows).overall.brighter_failure) == 40


def test_the_best_accuracy_for_a_battery_life():
    # They last 240, 48, 40 and 24 days.
    figures = [(10, 3), (50, 0.52), (60, 0.5), (100, 0.1)]
    rows = [made_row(n, uw=uw, bpm=bpm) for n, (uw, bpm) in enumerate(figures, 1)]
    month = answers(rows).overall
    assert (led(month.lasting), led(month.lasting_tie)) == (3, 2)
    assert led(answers(rows, battery_days=100).overall.lasting) == 1
    assert answers(rows, battery_days=365).overall.lasting is None
