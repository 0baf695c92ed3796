"""The measured currents: against each setting, and how sure they are."""

import statistics
from collections.abc import Sequence

from ppg_rig.answers.answers import COVERAGE
from ppg_rig.present.view import RunView
from ppg_rig.present.words import RAIL_NAMES, SETTINGS, in_sentence, quantity, setting_value
from ppg_rig.reports.charts import Axis, Chart, Series
from ppg_rig.reports.sections import Cell, Section, Table
from ppg_rig.store.columns import BUDGET_TERMS, Row

_TERMS = {
    "scatter": "Scatter of the readings",
    "gain": "Meter's gain",
    "offset": "Meter's offset",
    "sampling": "Dead time and the window's ends",
    "baseline": "Drift of the shutdown current",
}
_WIDE_RATIO = 20  # a setting that spans more gets a logarithmic axis


def currents_section(run: RunView) -> Section | None:
    anchor = run.featured
    if not (anchor and run.rails):
        return None
    charts, tables = [], []
    for column in run.varied:
        rows = _along(run, anchor, column)
        if len(rows) < 2:
            continue
        if isinstance(rows[0][column], str | bool):
            tables.append(_table(run, rows, column))
        else:
            charts.append(_chart(run, rows, column))
    if not (charts or tables):
        return None
    note = (
        f"One setting varies at a time; the others stay at {run.setting_name(anchor)}. Bars are "
        f"{COVERAGE} standard uncertainties, mostly shorter than a marker."
    )
    return Section("Current against each setting", tables=tables, charts=charts, notes=[note])


def _along(run: RunView, anchor: Row, column: str) -> list[Row]:
    """A row for each value of one setting, with the others as in `anchor`."""
    held = [other for other in (*run.varied, "subject") if other != column]
    rows = [row for row in run.valid if all(str(row[c]) == str(anchor[c]) for c in held)]
    rows = [row for row in rows if setting_value(row, column) != "–"]
    return sorted({row[column]: row for row in rows}.values(), key=lambda row: row[column])


def _chart(run: RunView, rows: Sequence[Row], column: str) -> Chart:
    label, unit = SETTINGS[column]
    values, series = [row[column] for row in rows], []
    for style, rail in enumerate(run.rails):
        name = RAIL_NAMES[rail]
        currents_a = [row[f"{rail}_current_a"] for row in rows]
        bars_a = [COVERAGE * row[f"{rail}_current_u_a"] for row in rows]
        series.append(
            Series(name, values, currents_a, line=False, markers=True, style=style, y_error=bars_a)
        )
        if run.has(f"{rail}_model_a"):
            model_a = [row[f"{rail}_model_a"] for row in rows]
            series.append(Series(f"{name}, datasheet", values, model_a, dashed=True, style=style))
    is_wide = 0 < _WIDE_RATIO * values[0] < values[-1]
    x_axis = Axis(label, unit or "count", log=is_wide, low=None if is_wide else 0)
    y_axis = Axis("Mean current", "A", log=is_wide, low=None if is_wide else 0, prefixed=True)
    return Chart(f"Against {in_sentence(label)}", x_axis, y_axis, series, height_px=200)


def _table(run: RunView, rows: Sequence[Row], column: str) -> Table:
    label = SETTINGS[column][0]
    cells = [
        [setting_value(row, column), *(quantity(row[f"{r}_current_a"], "A") for r in run.rails)]
        for row in rows
    ]
    columns = [label, *(RAIL_NAMES[rail] for rail in run.rails)]
    return Table(f"Against {in_sentence(label)}", columns, cells)


def budget_section(run: RunView) -> Section | None:
    row = run.featured
    if not (row and run.rails):
        return None

    def line(label: str, column: str) -> list[Cell]:
        return [label, *(quantity(row[f"{rail}_{column}"], "A") for rail in run.rails)]

    rows: list[list[Cell]] = [
        line("Mean current", "current_a"),
        *(line(_TERMS[term], f"u_{term}_a") for term in BUDGET_TERMS),
        line("Combined standard uncertainty", "current_u_a"),
        line("Meter's range", "range_a"),
        ["Time seen by the meter", *(_pct(row[f"{rail}_seen_pct"]) for rail in run.rails)],
    ]
    rows = [cells for cells in rows if any(cell != "–" for cell in cells[1:])]
    table = Table(
        f"At {run.setting_name(row)}", ["Term", *(RAIL_NAMES[r] for r in run.rails)], rows
    )
    shares = [
        100 * row[f"{rail}_current_u_a"] / row[f"{rail}_current_a"]
        for row in run.valid
        for rail in run.rails
        if row[f"{rail}_current_a"] > 0 and row[f"{rail}_current_u_a"] >= 0
    ]
    summary = ""
    if shares:
        summary = (
            f"A mean current's standard uncertainty is typically {statistics.median(shares):.2g} % "
            f"of it, and at most {max(shares):.2g} %."
        )
    notes = [
        "The maker gives gain and offset as one limit, so those two add in full; the rest add in "
        "quadrature. points.csv has these terms for every row.",
    ]
    if not run.is_whole_board:
        notes.append("The modelled parts of total power are far less certain than this.")
    return Section("Uncertainty budget", summary, [table], notes=notes)


def _pct(share_pct: float) -> str:
    return f"{share_pct:.1f} %" if share_pct > 0 else "–"
