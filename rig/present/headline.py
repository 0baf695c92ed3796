"""The answers, and what a reader must know before believing them, in words."""

import math
from collections.abc import Iterator

from ppg_rig.answers.answers import Answer
from ppg_rig.answers.choices import Choice
from ppg_rig.present.imported import import_banners
from ppg_rig.present.view import RunView
from ppg_rig.present.words import RAIL_NAMES, bpm, counted, days, listed, quantity
from ppg_rig.reports.run_page import Banner, Headline
from ppg_rig.reports.sections import Cell, Table


def banners(run: RunView) -> Iterator[Banner]:
    record = run.record
    if run.is_simulated:
        faults = ", ".join(f"{name}={value:g}" for name, value in record.get("faults") or ())
        text = "No hardware was measured: chip, meters and optics are models."
        yield Banner("SIMULATED", text + f" Injected faults: {faults}." * bool(faults))
    yield from import_banners(run)
    if run.status != "complete":
        planned = f" of {record['points']:,}" if record.get("points") else ""
        reason = f" ({record['reason']})" if record.get("reason") else ""
        text = f"The run has {len(run.points):,}{planned} points{reason}."
        text += " A better choice may be among the rest." * run.has_accuracy
        yield Banner(_status_word(run), text, is_alarm=True)
    if (adaptive := record.get("adaptive")) and adaptive["fallback"]:
        text = f"No setting could be left out, because {adaptive['fallback']}."
        yield Banner("NOT ADAPTIVE", text)
    elif adaptive and run.status == "complete":
        text = "{measured_settings:,} of {settings:,} settings were measured.".format(**adaptive)
        yield Banner("ADAPTIVE", f"{text} The rest are unlikely to change the answer.")
    if failed := [check["name"] for check in record.get("health") or () if not check["passed"]]:
        names = listed([name.replace("_", " ") for name in failed])
        yield Banner("BENCH CHECK FAILED", f"Doubt every figure: {names}.", is_alarm=True)
    if "processor" in run.lacks:
        why = (record.get("cost") or {}).get("missing") or "it was not counted"
        text = f"Total power is too low by that much, and battery life is unknown ({why})."
        yield Banner("PROCESSOR ENERGY IS MISSING", text)
    if rails := [RAIL_NAMES[part] for part in sorted(run.lacks) if part in RAIL_NAMES]:
        text = f"{listed(rails)} was not metered. Move the meter, and run again with --first-pass."
        yield Banner("SECOND PASS IS MISSING", text)


def stamp(run: RunView) -> str:
    """For every screenful and every printed page."""
    unfinished = "" if run.status == "complete" else _status_word(run)
    return " ".join(filter(None, ["SIMULATED" * run.is_simulated, unfinished]))


def main_headline(run: RunView) -> Headline:
    answer, goal = run.answers.overall, run.goal
    question = f"The cheapest way to {goal.hr_mae_bpm:g} bpm {_for_whom(run)}"
    if not run.valid:
        why = run.folder.why_nothing_was_measured()
        return Headline(question, "Nothing was measured", remarks=[f"{why[0].upper()}{why[1:]}."])
    if not run.has_accuracy:
        return _without_accuracy(run)
    if not run.has("total_power_w"):
        remark = "With no total power, choices cannot be ranked. Errors and currents are below."
        return Headline(question, "Total power was not measured", remarks=[remark])
    remarks = list(_remarks(run, answer))
    if answer.cheapest is None:
        return Headline(question, "No choice meets the goal", remarks=remarks)
    figures = _figures(run, answer.cheapest)
    if answer.alternative:
        what, other = answer.alternative
        figures.append((f"{saving_pct(answer):.0f} % less", f"power than {what}"))
        saved = quantity(other.power_w - answer.cheapest.power_w, "W")
        remarks.insert(0, f"It saves {saved} against {what}: {_described(run, other)}.")
    return Headline(question, run.name(answer.cheapest), figures, remarks, is_found=True)


def battery_headline(run: RunView) -> Headline | None:
    answer = run.answers.overall
    if not (answer.front and run.has("battery_days")):
        return None
    figures = (run.record.get("device") or {}).get("figures", {})
    capacity = figures.get("battery.capacity_mah")
    cell = f"a {capacity['value']:g} mAh cell" if capacity else "the cell"
    question = f"The best accuracy for {run.goal.battery_days:g} days on {cell}"
    if answer.lasting is None:
        remark = f"The longest-lived that answers is {_described(run, answer.front[0])}."
        return Headline(question, "No choice lasts that long", remarks=[remark])
    remarks = []
    if tie := answer.lasting_tie:
        remarks.append(f"Too close to call in accuracy: {_described(run, tie)}.")
    best = answer.lasting
    return Headline(question, run.name(best), _figures(run, best), remarks, is_found=True)


def subjects_table(run: RunView) -> Table | None:
    if len(run.answers.each) < 2 or not (run.has_accuracy and run.has("total_power_w")):
        return None
    rows: list[list[Cell]] = []
    for subject, answer in run.answers.each.items():
        name = subject + " (hardest)" * (subject == run.answers.hardest)
        choice = answer.cheapest
        if choice is None:
            nearest = f"; nearest is {_described(run, answer.nearest)}" if answer.nearest else ""
            rows.append([name, f"none meets the goal{nearest}", *"––––"])
            continue
        figures = [_power(run, choice), bpm(choice.error_bpm), days(choice.battery_days)]
        saving = f"{saving_pct(answer):.0f} %" if answer.nearest is not choice else "–"
        rows.append(
            [name, run.name(choice) + " (close call)" * answer.is_close_call, *figures, saving]
        )
    columns = ["Subject", "Cheapest choice", "Power", "Error", "Battery", "Saves on most accurate"]
    return Table(f"The cheapest way to {run.goal.hr_mae_bpm:g} bpm for each subject", columns, rows)


def saving_pct(answer: Answer) -> float:
    if not (answer.cheapest and answer.alternative):
        return 0.0
    return 100 * (1 - answer.cheapest.power_w / answer.alternative[1].power_w)


def _status_word(run: RunView) -> str:
    """A folder that says it is running may be that of a run which was killed."""
    return "UNFINISHED" if run.status == "running" else run.status.upper()


def _for_whom(run: RunView) -> str:
    subjects = run.answers.overall.subjects
    if len(subjects) < 2:
        return "".join(f"for {subject}" for subject in subjects)
    return "for every subject" + " with a reference" * bool(run.answers.unscored)


def _remarks(run: RunView, answer: Answer) -> Iterator[str]:
    if answer.cheapest is None:
        yield from _why_none(run, answer)
    elif answer.safest is not answer.cheapest:
        clear = f"The cheapest clear of it is {_described(run, c)}" if (c := answer.safest) else ""
        yield f"It meets the goal by less than its uncertainty. {clear or 'So do all others'}."
    for close, how in (
        (answer.ties, "in power"),
        (answer.near_misses, "against the goal, which it misses by less than its uncertainty"),
    ):
        if close:
            more = f", and {len(close) - 1} more" * (len(close) > 1)
            yield f"Too close to call {how}: {_described(run, close[0])}{more}."
    if brighter := answer.brighter_failure:
        yield f"It may have been lucky: {run.name(brighter)} has more light, and misses the goal."
    if answer.cheapest and any(math.isnan(row["hr_mae_u_bpm"]) for row in answer.cheapest.rows):
        yield "One window gives its error no uncertainty: measure for longer before relying on it."
    if unscored := run.answers.unscored:
        yield f"Accuracy was not measured for {listed(unscored)}."


def _why_none(run: RunView, answer: Answer) -> Iterator[str]:
    each = run.answers.each
    if unmeasured := [name for name in each if not each[name].choices]:
        yield f"There is no valid measurement of {listed(unmeasured)}."
    elif not answer.choices:
        yield "No choice was validly measured on all the subjects."
    elif answer.nearest is None:
        silent = [name for name in each if each[name].nearest is None] or ["all subjects at once"]
        yield f"No choice gave a heart rate for {listed(silent)}. Try more light."
    else:
        answered = f"{answer.nearest.answered_pct:.0f} % of windows"
        yield (
            f"The nearest is {_described(run, answer.nearest)}, answering {answered} where the "
            f"goal asks for {run.goal.hr_answered_pct:g} %."
        )


def _without_accuracy(run: RunView) -> Headline:
    columns = [("total_power_w", "W", "total power")]
    columns += [(f"{r}_current_a", "A", f"{RAIL_NAMES[r]} current") for r in run.rails]
    figures = []
    for column, unit, label in [*columns, ("noise_a", "A", "noise, rms")]:
        if values := sorted(row[column] for row in run.valid if row[column] > 0):
            ends = dict.fromkeys(quantity(value, unit) for value in (values[0], values[-1]))
            figures.append((" to ".join(ends), label))
    remark = (
        "There was no reference to score against, or no window of it could be scored, so no "
        "choice is recommended. This report shows current, noise and signal quality."
    )
    question = f"{counted(len(run.points), 'point')} measured"
    return Headline(question, "Accuracy was not measured", figures, [remark])


def _power(run: RunView, choice: Choice) -> str:
    return "over " * ("processor" in run.lacks) + quantity(choice.power_w, "W")


def _figures(run: RunView, choice: Choice) -> list[tuple[str, str]]:
    worst, sensor = choice.least_accurate, quantity(choice.costliest["sensor_power_w"], "W")
    share = (
        "at the battery rail" if "battery" in run.rails else f"in all; the sensor takes {sensor}"
    )
    whose = f"on {worst['subject']}, " * (len(choice.rows) > 1)
    windows = counted(int(worst["hr_windows"]), "window")
    figures = [
        (_power(run, choice), share),
        (bpm(choice.error_bpm), f"error {whose}over {windows}"),
    ]
    if choice.battery_days > 0:
        figures.append((days(choice.battery_days), "of battery, modelled"))
    return figures


def _described(run: RunView, choice: Choice) -> str:
    life = f", {days(choice.battery_days)}" * (choice.battery_days > 0)
    return f"{run.name(choice)} ({_power(run, choice)}, {bpm(choice.error_bpm)}{life})"
