"""The main chart: power against error, with one Pareto front over settings, methods and codecs."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ppg_rig.answers.answers import COVERAGE, Answer
from ppg_rig.answers.choices import Choice
from ppg_rig.present.scatter import Group, by_chain, by_subject, cloud, cost_axis, markers, thinned
from ppg_rig.present.view import RunView
from ppg_rig.reports.charts import Axis, Chart, Rule, Series
from ppg_rig.store.columns import Row

_HEIGHT_PX = 340
_LEAST_ERROR_BPM = 0.001  # a logarithmic axis has no place for none
_ROOM_BELOW, _ROOM_ABOVE = 1.5, 2.5  # factors; the goal's label needs room above it
_BLACK = 6  # its place among the charts' colours
_SILENT_STRIP = 0.13  # of the axis, above every error


def main_chart(run: RunView) -> tuple[Chart, str] | None:
    """The chart, and how to read it."""
    if not run.valid:
        return None
    return _error_chart(run) if run.has_accuracy else _quality_chart(run)


def _quality_chart(run: RunView) -> tuple[Chart, str]:
    x, x_axis = cost_axis(run)
    y_axis, series = Axis("Pulse over noise", "dB"), cloud(run, run.valid, x, "snr_db")
    chart = Chart("Signal quality and its cost", x_axis, y_axis, series, height_px=_HEIGHT_PX)
    return chart, "Each marker is a row. One in which no pulse rose above the noise has none."


def _error_chart(run: RunView) -> tuple[Chart, str]:
    x, x_axis = cost_axis(run)
    goal_bpm = max(run.goal.hr_mae_bpm, _LEAST_ERROR_BPM)
    scored = [row for row in run.valid if row["hr_windows"] > 0]
    errors = [goal_bpm, *(_error(row) for row in scored if row["hr_mae_bpm"] >= 0)]
    low, top = min(errors) / _ROOM_BELOW, max(errors) * _ROOM_ABOVE
    high, series = top, list(_all_rows(run, scored, x))
    rules = [Rule(f"goal: {run.goal.hr_mae_bpm:g} bpm", y=goal_bpm)]
    if silent := [row for row in scored if math.isnan(row["hr_mae_bpm"])]:
        high = top * (top / low) ** _SILENT_STRIP
        series += _silent_rows(run, silent, x, top, high, {each.name for each in series})
        rules.append(Rule("above: no answer at all", y=top))
    has_hollow = any(row["hr_answered_pct"] < run.goal.hr_answered_pct for row in scored)
    if has_hollow:
        legend = "hollow: answers too seldom"
        series.append(Series(legend, [], [], line=False, markers=True, hollow=True, style=_BLACK))
    series += _fronts(run)
    ticks = _ticks(low, top)
    y_axis = Axis("Mean heart-rate error", "bpm", log=True, low=low, high=high, ticks=ticks)
    chart = Chart("Power against error", x_axis, y_axis, series, rules, height_px=_HEIGHT_PX)
    return chart, " ".join(_guide(run, has_hollow))


def _guide(run: RunView, has_hollow: bool) -> Iterator[str]:
    yield "Lower left is better. Each marker is one setting and method on one subject."
    if has_hollow:
        least_pct = run.goal.hr_answered_pct
        yield f"Hollow ones gave a heart rate in under {least_pct:g} % of windows, and cannot win."
    yield "The Pareto front joins the choices that nothing beats on both axes."
    if len(run.subjects) > 1:
        yield "Each is placed by its worst subject, so easier subjects lie below it."
    yield f"Bars are {COVERAGE} standard uncertainties; those of power cover the metered part only."


def _groups(run: RunView, rows: Sequence[Row]) -> list[Group]:
    """With one subject, the colours are free to tell methods and codecs apart."""
    return by_subject(run, rows) if len(run.subjects) > 1 else by_chain(run, rows)


def _error(row: Row) -> float:
    return float(max(row["hr_mae_bpm"], _LEAST_ERROR_BPM))


def _ticks(low: float, high: float) -> list[float]:
    """None in the strip above the scale."""
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
    multiples = (1,) if len(decades) > 4 else (1, 3)
    return [m * 10.0**decade for decade in decades for m in multiples if m * 10.0**decade < high]


def _all_rows(run: RunView, rows: Sequence[Row], x: str) -> Iterator[Series]:
    least_pct = run.goal.hr_answered_pct
    for name, style, own in _groups(run, thinned(rows, x, _error)):
        often = [row for row in own if row["hr_answered_pct"] >= least_pct]
        seldom = [row for row in own if row["hr_answered_pct"] < least_pct]
        yield markers(run, name, often, x, _error, style=style, faint=True, **_bars(often))
        yield markers(run, "", seldom, x, _error, style=style, faint=True, hollow=True)


def _silent_rows(
    run: RunView, rows: Sequence[Row], x: str, bottom: float, top: float, named: set[str]
) -> Iterator[Series]:
    """In a strip above the scale, a lane for each colour. The `named` are in the legend."""
    groups = _groups(run, thinned(rows, x, lambda _: 1.0))
    lanes = np.geomspace(bottom, top, len(groups) + 2)[1:-1].tolist()
    for (name, style, own), lane in zip(groups, lanes, strict=True):
        places, keys = [row[x] for row in own], run.keys(own)
        yield Series(
            "" if name in named else name,
            places,
            [lane] * len(own),
            line=False,
            markers=True,
            faint=True,
            hollow=True,
            style=style,
            keys=keys,
        )


def _fronts(run: RunView) -> Iterator[Series]:
    answer = run.answers.overall
    if answer.front:
        yield from _front(run, answer, "Pareto front", _BLACK)
    else:
        # Some subject defeats every choice; the others still have their own.
        for name, style, _ in by_subject(run, run.valid):
            if name in run.answers.each and run.answers.each[name].front:
                yield from _front(run, run.answers.each[name], f"Pareto front of {name}", style)
    if answer.cheapest:
        yield _choices(run, "the answer", [answer.cheapest], style=_BLACK, ringed=True)


def _front(run: RunView, answer: Answer, name: str, style: int) -> Iterator[Series]:
    """Steps, since nothing lies between two choices."""
    front = answer.front
    powers_w = np.repeat([choice.power_w for choice in front], 2)[1:]
    errors = np.repeat([_error(choice.least_accurate) for choice in front], 2)[:-1]
    yield Series(name, powers_w, errors, style=style)
    yield _choices(run, "", front, style=style, **_bars([c.least_accurate for c in front]))


def _choices(run: RunView, name: str, choices: Sequence[Choice], **look: Any) -> Series:
    rows = [choice.least_accurate for choice in choices]
    powers_w, errors = [choice.power_w for choice in choices], list(map(_error, rows))
    return Series(name, powers_w, errors, line=False, markers=True, keys=run.keys(rows), **look)


def _bars(rows: Sequence[Row]) -> dict[str, Any]:
    return {
        "x_error": [COVERAGE * row["total_power_u_w"] for row in rows],
        "y_error": [COVERAGE * row["hr_mae_u_bpm"] for row in rows],
    }
