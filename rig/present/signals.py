"""What light buys, and how good the other estimates are."""

from collections.abc import Sequence
from operator import itemgetter

from ppg_rig.answers.front import pareto_front
from ppg_rig.present.scatter import by_subject, cloud, cost_axis, markers
from ppg_rig.present.view import RunView
from ppg_rig.present.words import RAIL_NAMES, listed, quantity
from ppg_rig.reports.charts import Axis, Chart, Rule, Series
from ppg_rig.reports.sections import Section
from ppg_rig.store.columns import Row


def light_section(run: RunView) -> Section | None:
    if not run.rails:
        return None
    rail = run.rails[-1]
    x = f"{rail}_current_a"
    x_axis = Axis(f"Mean {RAIL_NAMES[rail]} current", "A", log=True, prefixed=True)
    captures = list({(row["point"], row["subject"]): row for row in run.valid}.values())
    charts = []
    if run.has_accuracy:
        y_axis = Axis("Windows answered", "%", low=-4, high=104)
        series = cloud(run, run.valid, x, "hr_answered_pct", faint=True)
        rules = [Rule("goal", y=run.goal.hr_answered_pct)]
        charts.append(Chart("How often the method answers", x_axis, y_axis, series, rules))
    figures = [("snr_db", "Signal quality", Axis("Pulse over noise", "dB"))]
    if not run.has_accuracy:
        figures += [
            ("noise_a", "Noise", Axis("Noise, rms", "A", log=True, prefixed=True)),
            ("photocurrent_a", "Signal level", Axis("Photocurrent", "A", log=True, prefixed=True)),
        ]
    charts += [
        Chart(title, x_axis, y_axis, cloud(run, captures, x, column, faint=True))
        for column, title, y_axis in figures
        if run.has(column)
    ]
    notes = [
        "Noise is read from the floor of the spectrum's upper half. At low rates a strong pulse's "
        "harmonics fold into that, so there signal quality reads too low."
    ]
    title = "What light buys" if run.has_accuracy else "Noise and signal quality"
    return Section(title, _silence(run, rail), charts=charts, notes=notes) if charts else None


def _silence(run: RunView, rail: str) -> str:
    """What too little light costs each subject."""
    findings = []
    for subject in run.answers.each:
        own = [row for row in run.valid if row["subject"] == subject and row["hr_windows"] > 0]
        seldom = [row for row in own if row["hr_answered_pct"] < run.goal.hr_answered_pct]
        if seldom:
            most = quantity(max(row[f"{rail}_current_a"] for row in seldom), "A")
            findings.append(
                f"{subject} ({len(seldom)} of {len(own)} rows, with up to {most} on "
                f"{RAIL_NAMES[rail]})"
            )
    if not findings:
        return ""
    return f"A heart rate was found too seldom for {listed(findings)}."


def other_estimates_section(run: RunView) -> Section | None:
    if not (run.has("rr_windows") or run.has("beat_f1")):
        return None
    x, x_axis = cost_axis(run)
    breathing = [r for r in run.valid if r["rr_answered_pct"] >= run.goal.hr_answered_pct]
    beats = [row for row in run.valid if row["beat_f1"] >= run.goal.hr_answered_pct / 100]
    charts = [
        Chart(title, x_axis, Axis("Mean error", unit, log=True), _fronts(run, rows, x, column))
        for title, unit, rows, column in (
            ("Breathing rate", "breaths a minute", breathing, "rr_mae_per_min"),
            ("Beat intervals", "ms", beats, "interval_mae_ms"),
        )
        if any(row[column] >= 0 for row in rows)
    ]
    share = run.goal.hr_answered_pct
    note = (
        f"Each subject's own Pareto front, over rows that answer {share:g} % of breathing windows, "
        f"or that find beats with an F1 score of {share / 100:g}. The table of rows has the rest."
    )
    problem = "" if charts else "No row answered often enough to be drawn."
    return Section("Breathing and beats", charts=charts, notes=[note], problem=problem)


def _fronts(run: RunView, rows: Sequence[Row], x: str, y: str) -> list[Series]:
    series = []
    for name, style, own in by_subject(run, rows):
        front = [own[i] for i in pareto_front([r[x] for r in own], [r[y] for r in own])]
        series.append(markers(run, name, front, x, itemgetter(y), style=style, line=True))
    return series
