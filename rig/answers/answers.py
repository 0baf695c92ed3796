"""What a run answers: the cheapest way to its goal, and the best accuracy for a battery life."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ppg_rig.answers.choices import CHOICE_COLUMNS, FOLLOWING_SETTINGS, Choice, choices_for, known
from ppg_rig.answers.front import pareto_front
from ppg_rig.config.sweep_file import Goal
from ppg_rig.store.columns import Row

# A difference within this many standard uncertainties is too close to call.
COVERAGE = 2
# Assumed, as a standard uncertainty. It acts on differences: what two choices share cancels.
MODEL_UNCERTAINTY = 0.25
_MODELLED_COLUMNS = ("processor_power_w", "radio_power_w", "accelerometer_power_w")
_LIGHT_COLUMNS = ("sample_rate_hz", "led_current_ma", "integration_us")


@dataclass(frozen=True)
class Saving:
    """How much less the cheapest choice takes than `choice`, which `against` describes."""

    against: str
    choice: Choice
    power_w: float

    @property
    def pct(self) -> float:
        return 100 * self.power_w / self.choice.power_w


@dataclass(frozen=True)
class Answer:
    """For one subject, or for several at once. Every list has the cheapest first."""

    subjects: Sequence[str]
    goal: Goal
    choices: Sequence[Choice]

    @cached_property
    def answering(self) -> list[Choice]:
        """Those that answer often enough, whatever their error."""
        return [choice for choice in self.choices if choice.answers_enough(self.goal)]

    @cached_property
    def meeting(self) -> list[Choice]:
        return [choice for choice in self.answering if choice.meets(self.goal)]

    @cached_property
    def front(self) -> list[Choice]:
        pool = self.answering
        indices = pareto_front([c.power_w for c in pool], [c.error_bpm for c in pool])
        return [pool[index] for index in indices]

    @property
    def cheapest(self) -> Choice | None:
        return self.meeting[0] if self.meeting else None

    @property
    def nearest(self) -> Choice | None:
        """The most accurate choice that answers often enough, or else the one that answers most."""
        if self.front:
            return self.front[-1]
        heard = [choice for choice in self.choices if choice.error_bpm < math.inf]
        return max(heard, key=lambda c: (c.answered_pct, -c.error_bpm), default=None)

    @property
    def saving(self) -> Saving | None:
        """None where there is no other choice, or the difference is too close to call."""
        if len(self.meeting) < 2:
            return None
        cheapest, against, other = self.meeting[0], "the most accurate choice", self.front[-1]
        if other is cheapest:
            against, other = "the next cheapest choice that meets the goal", self.meeting[1]
        if _cost_alike(cheapest, other):
            return None
        return Saving(against, other, other.power_w - cheapest.power_w)

    @property
    def ties(self) -> list[Choice]:
        """Others that meet the goal, and whose power cannot be told from the cheapest's."""
        return [other for other in self.meeting[1:] if _cost_alike(self.meeting[0], other)]

    @property
    def near_misses(self) -> list[Choice]:
        """Cheaper ones that miss the goal by less than their error's uncertainty."""
        limit_w = self.cheapest.power_w if self.cheapest else math.inf
        return [
            choice
            for choice in self.answering
            if choice.power_w < limit_w and _worst_bpm(choice, -COVERAGE) <= self.goal.hr_mae_bpm
        ]

    @property
    def safest(self) -> Choice | None:
        """The cheapest that meets the goal by more than its error's uncertainty."""
        clear = (c for c in self.meeting if _worst_bpm(c, COVERAGE) <= self.goal.hr_mae_bpm)
        return next(clear, None)

    @property
    def brighter_failure(self) -> Choice | None:
        """One that misses the goal with at least the cheapest's rate, current and integration
        time, and all else alike: a sign that the cheapest was lucky."""
        if self.cheapest is None:
            return None
        cheapest = self.cheapest
        failures = (choice for choice in self.choices if not choice.meets(self.goal))
        return next((choice for choice in failures if _has_more_light(choice, cheapest)), None)

    @property
    def is_close_call(self) -> bool:
        is_marginal = self.safest is not self.cheapest
        return bool(is_marginal or self.ties or self.near_misses or self.brighter_failure)

    @property
    def lasting(self) -> Choice | None:
        """The most accurate choice that lasts the goal's days."""
        return next((c for c in self.front[::-1] if c.battery_days >= self.goal.battery_days), None)

    @property
    def lasting_tie(self) -> Choice | None:
        """The longest-lived other choice whose accuracy cannot be told from that one's."""
        best = self.lasting
        if best is None:
            return None
        cheaper = self.front[: self.front.index(best)]
        return next((choice for choice in cheaper if _err_alike(best, choice)), None)


@dataclass(frozen=True)
class Answers:
    """`unscored` subjects were measured with nothing to score against, and are in no answer."""

    overall: Answer
    each: dict[str, Answer]
    unscored: list[str]

    @property
    def hardest(self) -> str | None:
        """The subject whose goal costs most, or is furthest from being met."""

        def difficulty(subject: str) -> tuple[float, float]:
            cheapest, nearest = self.each[subject].cheapest, self.each[subject].nearest
            if cheapest:
                # Rounded, or the meter's scatter would decide among subjects who need the same.
                return float(f"{cheapest.power_w:.2g}"), cheapest.error_bpm
            return math.inf, nearest.error_bpm if nearest else math.inf

        return max(self.each, key=difficulty, default=None)


def find_answers(rows: Sequence[Row], subjects: Sequence[str], goal: Goal) -> Answers:
    """`subjects` are those that the run was to measure, so that one never reached still counts."""
    valid = [row for row in rows if row["status"] == "ok"]
    measured = {row["subject"] for row in valid}
    with_reference = {row["subject"] for row in valid if row["hr_windows"] > 0}
    everyone = list(dict.fromkeys([*subjects, *(row["subject"] for row in rows)]))
    unscored = [name for name in everyone if name in measured - with_reference]
    scored = [name for name in everyone if name not in unscored]

    def answer(names: Sequence[str]) -> Answer:
        return Answer(names, goal, choices_for(valid, names))

    return Answers(answer(scored), {name: answer([name]) for name in scored}, unscored)


def _has_more_light(one: Choice, other: Choice) -> bool:
    a, b = one.rows[0], other.rows[0]
    return all(
        a[column] >= b[column] if column in _LIGHT_COLUMNS else str(a[column]) == str(b[column])
        for column in CHOICE_COLUMNS
        if column not in FOLLOWING_SETTINGS
    )


def _worst_bpm(choice: Choice, uncertainties: float) -> float:
    """Its largest error, with so many standard uncertainties added to each subject's."""
    return float(
        max(row["hr_mae_bpm"] + uncertainties * known(row["hr_mae_u_bpm"]) for row in choice.rows)
    )


def _cost_alike(one: Choice, other: Choice) -> bool:
    a, b = one.costliest, other.costliest
    measured = (known(row["total_power_u_w"]) for row in (a, b))
    modelled = (MODEL_UNCERTAINTY * known(a[part] - b[part]) for part in _MODELLED_COLUMNS)
    return abs(one.power_w - other.power_w) <= COVERAGE * math.hypot(*measured, *modelled)


def _err_alike(one: Choice, other: Choice) -> bool:
    u_bpm = math.hypot(*(known(c.least_accurate["hr_mae_u_bpm"]) for c in (one, other)))
    return abs(one.error_bpm - other.error_bpm) <= COVERAGE * u_bpm
