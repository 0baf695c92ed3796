"""A run's answers in words."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from ppg_rig.answers.answers import COVERAGE, Answer
from ppg_rig.answers.choices import Choice
from ppg_rig.config.sweep_file import NO_CODEC
from ppg_rig.present.view import RunView
from ppg_rig.present.words import RAIL_NAMES, bpm, counted, days, listed, quantity, share
from ppg_rig.reports.pages import number
from ppg_rig.reports.run_page import Headline
from ppg_rig.reports.sections import Cell, Table


def headlines(run: RunView) -> list[Headline]:
    """The cheapest way to the goal; then the best for the battery life, if that is another."""
    answer = run.answers.overall
    if answer.front and run.has("battery_days") and not _one_choice_answers_both(answer):
        return [_cheapest_headline(run), _lasting_headline(run)]
    return [_cheapest_headline(run)]


def subjects_table(run: RunView) -> Table | None:
    if len(run.answers.each) < 2 or not (run.has_accuracy and run.has("total_power_w")):
        return None
    columns = ["Subject", "Cheapest choice", "Power", "Error", "Battery", "Saves on most accurate"]
    rows = [_subject_row(run, subject) for subject in run.answers.each]
    return Table(f"{_cheapest_way(run)}, for each subject", columns, rows)


def _cheapest_headline(run: RunView) -> Headline:
    answer = run.answers.overall
    question = _cheapest_way(run) + _for_whom(run)
    if not run.valid:
        why = run.folder.why_nothing_was_measured()
        return Headline(question, "Nothing was measured", remarks=[f"{why[0].upper()}{why[1:]}."])
    if not run.has_accuracy:
        return _without_accuracy(run)
    if not run.has("total_power_w"):
        remark = "With no total power, choices cannot be ranked. Errors and currents are below."
        return Headline(question, "Total power was not measured", remarks=[remark])
    cheapest = answer.cheapest
    if cheapest is None:
        remarks = [_why_none(run), *_doubts(run)]
        return Headline(question, "No choice meets the goal", remarks=remarks)
    figures, remarks = _figures(run, cheapest), []
    if saving := answer.saving:
        figures.append((f"{share(saving.pct)} less", f"power than {saving.against}"))
        saved = quantity(saving.power_w, "W")
        remarks.append(
            f"It saves {saved} against {saving.against}: {_described(run, saving.choice)}."
        )
    if _one_choice_answers_both(answer):
        remarks.append(f"It also has the best accuracy for {_life_asked(run)}.")
    remarks += _doubts(run)
    return Headline(question, run.name(cheapest), figures, remarks, _key(cheapest), is_found=True)


def _lasting_headline(run: RunView) -> Headline:
    answer = run.answers.overall
    question, best = f"The best accuracy for {_life_asked(run)}", answer.lasting
    if best is None:
        remark = f"The longest-lived that answers is {_described(run, answer.front[0])}."
        return Headline(question, "No choice lasts that long", remarks=[remark])
    remarks = []
    if not best.meets(run.goal):
        remarks.append(f"It misses the goal of {run.goal.hr_mae_bpm:g} bpm.")
    if tie := answer.lasting_tie:
        remarks.append(
            f"Too close to call in accuracy: {run.name(tie)} errs by {_error_with_band(tie)}, "
            f"and lasts {days(tie.battery_days)}."
        )
    return Headline(question, run.name(best), _figures(run, best), remarks, is_found=True)


def _one_choice_answers_both(answer: Answer) -> bool:
    return answer.cheapest is not None and answer.cheapest is answer.lasting


def _without_accuracy(run: RunView) -> Headline:
    amps, watts = partial(quantity, unit="A"), partial(quantity, unit="W")
    columns: list[tuple[str, Callable[[float], str], str]] = [
        ("total_power_w", watts, "total power"),
        *((f"{rail}_current_a", amps, f"{RAIL_NAMES[rail]} current") for rail in run.rails),
        ("battery_days", days, f"on {_cell(run)}, modelled"),
        ("noise_a", amps, "noise, rms"),
    ]
    figures = []
    for column, shown, label in columns:
        if values := [row[column] for row in run.valid if row[column] > 0]:
            least, most = shown(min(values)), shown(max(values))
            figures.append((least if least == most else f"{least} to {most}", label))
    remark = (
        "There was no reference to score against, or no window of it could be scored, so no "
        "choice is recommended. This report shows current, noise and signal quality."
    )
    question = f"{counted(len(run.points), 'point')} measured"
    return Headline(question, "Accuracy was not measured", figures, [remark])


def _subject_row(run: RunView, subject: str) -> list[Cell]:
    answer = run.answers.each[subject]
    name = f"{subject} (hardest)" if subject == run.answers.hardest else subject
    choice = answer.cheapest
    if choice is None:
        nearest = f"; nearest is {_described(run, answer.nearest)}" if answer.nearest else ""
        return [name, f"none meets the goal{nearest}", "–", "–", "–", "–"]
    return [
        name,
        f"{run.name(choice)} (close call)" if answer.is_close_call else run.name(choice),
        _power(run, choice),
        bpm(choice.error_bpm),
        days(choice.battery_days),
        share(answer.saving.pct) if answer.saving and answer.nearest is not choice else "–",
    ]


def _cheapest_way(run: RunView) -> str:
    return f"The cheapest way to a heart-rate error of {run.goal.hr_mae_bpm:g} bpm"


def _for_whom(run: RunView) -> str:
    subjects = run.answers.overall.subjects
    if not subjects:
        return ""
    if len(subjects) == 1:
        return f", for the subject {subjects[0]}"
    return ", for every subject with a reference" if run.answers.unscored else ", for every subject"


def _life_asked(run: RunView) -> str:
    return f"{run.goal.battery_days:g} days on {_cell(run)}"


def _cell(run: RunView) -> str:
    capacity = run.device_figures.get("battery.capacity_mah")
    return f"a {capacity['value']:g} mAh cell" if capacity else "the cell"


def _doubts(run: RunView) -> Iterator[str]:
    answer = run.answers.overall
    if answer.safest is not answer.cheapest:
        doubt = "It meets the goal by less than its uncertainty."
        if answer.safest:
            doubt += f" The cheapest clear of it is {_described(run, answer.safest)}."
        elif len(answer.meeting) > 1:
            doubt += " So do all others."
        yield doubt
    if answer.ties:
        yield f"Too close to call in power: {_first_of(run, answer.ties)}."
    if answer.near_misses:
        yield (
            "Too close to call against the goal, which it misses by less than its uncertainty: "
            f"{_first_of(run, answer.near_misses)}."
        )
    if brighter := answer.brighter_failure:
        yield f"It may have been lucky: {run.name(brighter)} misses the goal with no less light."
    if answer.cheapest and any(math.isnan(row["hr_mae_u_bpm"]) for row in answer.cheapest.rows):
        yield "One window gives its error no uncertainty: measure for longer before relying on it."
    if unscored := run.answers.unscored:
        yield f"Accuracy was not measured for {listed(unscored)}."


def _why_none(run: RunView) -> str:
    answer, each = run.answers.overall, run.answers.each
    if unmeasured := [name for name in each if not each[name].choices]:
        return f"There is no valid measurement of {listed(unmeasured)}."
    if not answer.choices:
        return "No choice was validly measured on all the subjects."
    if answer.nearest is None:
        silent = [name for name in each if each[name].nearest is None] or ["all subjects at once"]
        return f"No choice gave a heart rate for {listed(silent)}. Try more light."
    nearest = f"The nearest is {_described(run, answer.nearest)}"
    if answer.nearest.answers_enough(run.goal):
        return f"{nearest}."
    return (
        f"{nearest}, answering {answer.nearest.answered_pct:.0f} % of windows where the goal "
        f"asks for {run.goal.hr_answered_pct:g} %."
    )


def _key(choice: Choice) -> str:
    """What the parts of a choice's name are, for a reader who has not seen a sweep file."""
    key = "sample rate, LED current, integration time, method"
    return key if choice.rows[0]["codec"] == NO_CODEC else f"{key}, codec"


def _figures(run: RunView, choice: Choice) -> list[tuple[str, str]]:
    if run.is_whole_board:
        of_what = "at the battery rail"
    else:
        of_what = f"in all; the sensor takes {quantity(choice.costliest['sensor_power_w'], 'W')}"
    worst = choice.least_accurate
    whose = f" on {worst['subject']}," if len(choice.rows) > 1 else ""
    error = f"mean error{whose} over {counted(int(worst['hr_windows']), 'window')}"
    figures = [(_power(run, choice), of_what), (bpm(choice.error_bpm), error)]
    if choice.battery_days > 0:
        figures.append((days(choice.battery_days), f"on {_cell(run)}, modelled"))
    return figures


def _power(run: RunView, choice: Choice) -> str:
    power = quantity(choice.power_w, "W")
    return f"over {power}" if "processor" in run.lacks else power


def _error_with_band(choice: Choice) -> str:
    band_bpm = COVERAGE * choice.least_accurate["hr_mae_u_bpm"]
    if math.isnan(band_bpm):
        return bpm(choice.error_bpm)
    return f"{number(choice.error_bpm, 2)} ± {bpm(band_bpm)}"


def _described(run: RunView, choice: Choice) -> str:
    figures = [_power(run, choice), bpm(choice.error_bpm)]
    if choice.battery_days > 0:
        figures.append(days(choice.battery_days))
    return f"{run.name(choice)} ({', '.join(figures)})"


def _first_of(run: RunView, choices: Sequence[Choice]) -> str:
    first = _described(run, choices[0])
    return f"{first}, and {len(choices) - 1} more" if len(choices) > 1 else first
