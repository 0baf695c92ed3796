"""The end of a run on a terminal, and the same for programs."""

import math
from collections.abc import Iterator
from dataclasses import asdict

from ppg_rig.answers.answers import Answer
from ppg_rig.answers.choices import CHOICE_COLUMNS, Choice
from ppg_rig.gate.present import aligned
from ppg_rig.present.banners import banners
from ppg_rig.present.headline import headlines, subjects_table
from ppg_rig.present.view import RunView
from ppg_rig.reports.run_page import Headline

_STATUSES = ("ok", "invalid", "unsupported")
_POWER_COLUMNS = (
    *("total_power_w", "total_power_u_w", "sensor_power_w", "processor_power_w", "radio_power_w"),
    *("power_lacks", "battery_days"),
)


def lines(run: RunView) -> Iterator[str]:
    counts = ", ".join(f"{run.counts[s]} {s}" for s in _STATUSES if run.counts[s]) or "none"
    yield f"{run.label} run, {run.status}. Rows: {counts}"
    yield from _warnings(run)
    for found in headlines(run):
        yield from ["", *_headline_lines(found)]
    if table := subjects_table(run):
        yield from ["", *aligned([table.columns, *table.shown_rows()])]
    yield from ["", f"Report: {run.folder.report_path}"]


def record(run: RunView) -> dict[str, object]:
    answers = run.answers
    return {
        "label": run.label,
        "simulated": run.is_simulated,
        "status": run.status,
        "folder": str(run.folder.path),
        "report": str(run.folder.report_path),
        "rows": {status: run.counts[status] for status in _STATUSES},
        "warnings": _warnings(run),
        "goal": asdict(run.goal),
        "accuracy_measured": run.has_accuracy,
        "answer": _answer_record(answers.overall),
        "hardest_subject": answers.hardest if run.has_accuracy else None,
        "subjects": {name: _answer_record(answer) for name, answer in answers.each.items()},
    }


def _warnings(run: RunView) -> list[str]:
    return [f"{banner.label}: {banner.text}" for banner in banners(run)]


def _headline_lines(found: Headline) -> Iterator[str]:
    yield f"{found.question}:"
    yield f"  {found.answer}"
    yield from (f"  {value} {label}" for value, label in found.figures)
    yield from (f"  {remark}" for remark in found.remarks)


def _answer_record(answer: Answer) -> dict[str, object]:
    saving = None
    if found := answer.saving:
        saving = {"pct": found.pct, "against": found.against, "choice": _choice(found.choice)}
    return {
        "cheapest": _choice(answer.cheapest),
        "saving": saving,
        "close_call": answer.is_close_call,
        "too_close_to_call": [_choice(choice) for choice in answer.ties + answer.near_misses],
        "nearest": None if answer.cheapest else _choice(answer.nearest),
        "best_for_battery_days": _choice(answer.lasting),
    }


def _choice(choice: Choice | None) -> dict[str, object] | None:
    if choice is None:
        return None
    figures = {column: choice.costliest[column] for column in (*CHOICE_COLUMNS, *_POWER_COLUMNS)}
    figures |= {"hr_mae_bpm": choice.error_bpm, "hr_answered_pct": choice.answered_pct}
    return {
        column: None if isinstance(value, float) and not math.isfinite(value) else value
        for column, value in figures.items()
    }
