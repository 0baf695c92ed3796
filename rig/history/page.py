"""A history as a page: its changes, then a chart for each figure that moves."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ppg_rig.gate.differences import UNKNOWN_REVISION
from ppg_rig.history.series import History, Series
from ppg_rig.history.summary import events, lead
from ppg_rig.output import replacing
from ppg_rig.reports import charts
from ppg_rig.reports.sections import Cell, Section, Table, write_sections

_MOST_CHARTS = 120
_MOST_EVENTS = 300
_MOST_MARKERS = 120  # a longer series is a line
_MOST_RULES = 5
_REVISION_CHARACTERS = 17  # "core" and its digest
_BAND_SIGMAS = 2
_HEIGHT_PX = 180


def write_page(history: History, path: Path) -> None:
    sections = {"changes": _changes_section(history)}
    if history.passed_over:
        reasons = [[run.name, why] for run, why in history.passed_over.items()]
        table = Table("Damaged or empty", ["Run", "Reason"], reasons)
        sections["passed-over"] = Section("Runs passed over", tables=[table])
    sections |= _chart_sections(history, [each for each in history.series if not each.is_constant])
    if constant := [each for each in history.series if each.is_constant]:
        sections["constant"] = _constant_section(constant)
    heading = "History (SIMULATED)" if "SIMULATED" in history.labels else "History"
    with replacing(path) as scratch:
        write_sections(scratch, heading, lead(history), sections)


def _changes_section(history: History) -> Section:
    title, found = "Steps and creep", events(history)
    band = (
        f"In the charts, dashed lines are the fitted level ± {_BAND_SIGMAS} standard deviations. "
        "An upright line names the revision in which a change first shows, and creep is shaded."
    )
    if not found:
        return Section(title, f"No figure has stepped or crept. {band}")
    order = "The latest first"
    if len(found) > _MOST_EVENTS:
        order = f"The latest {_MOST_EVENTS} of {len(found):,}"
    columns = ["Change", "First seen in", "Revision", "Figure", "Size"]
    return Section(title, tables=[Table(order, columns, found[:_MOST_EVENTS])], notes=[band])


def _by_name(series: Iterable[Series]) -> dict[str, list[Series]]:
    kinds: dict[str, list[Series]] = {}
    for each in series:
        kinds.setdefault(_capitalised(each.figure.name), []).append(each)
    return kinds


def _capitalised(name: str) -> str:
    return name[0].upper() + name[1:]


def _constant_section(constant: Sequence[Series]) -> Section:
    rows: list[list[Cell]] = []
    for name, members in _by_name(constant).items():
        values, unit = [float(each.values[0]) for each in members], members[0].figure.unit
        where = members[0].figure.place if len(members) == 1 else f"{len(members):,} places"
        rows.append([f"{name} ({unit})" if unit else name, where, min(values), max(values)])
    table = Table("Their values", ["Figure", "Of", "Least", "Greatest"], rows)
    return Section("The same in every run", tables=[table])


def _chart_sections(history: History, moving: Sequence[Series]) -> dict[str, Section]:
    """A section for each kind of figure. The kinds share the charts, changed figures first."""
    kinds = _by_name(sorted(moving, key=lambda each: not each.trend.changes))
    most = max(map(len, kinds.values()), default=0)
    while most > 1 and sum(min(len(members), most) for members in kinds.values()) > _MOST_CHARTS:
        most -= 1
    names_bench = len({each.figure.bench for each in moving if each.figure.bench}) > 1
    sections = {}
    for number, (name, members) in enumerate(kinds.items()):
        shown = f"{most} of {len(members)} are drawn; the option --only chooses others."
        sections[f"figures-{number}"] = Section(
            name,
            summary=shown if len(members) > most else "",
            charts=[_chart(history, each, names_bench) for each in members[:most]],
        )
    return sections


def _chart(history: History, series: Series, names_bench: bool) -> charts.Chart:
    figure, changes, numbers = series.figure, series.trend.changes, series.runs + 1
    title = figure.place
    if names_bench and figure.bench:
        title += f" on {figure.bench}"
    if series.is_simulated and len(history.labels) > 1:
        title += " (SIMULATED)"
    rules = []
    for change in changes[-_MOST_RULES:]:
        revision = history.nights[series.runs[change.first]].revision
        label = change.kind if revision == UNKNOWN_REVISION else revision[:_REVISION_CHARACTERS]
        rules.append(charts.Rule(label, x=float(numbers[change.first])))
    return charts.Chart(
        title,
        charts.Axis("Run", whole=True),
        charts.Axis(_capitalised(figure.name), figure.unit, prefixed=figure.unit in ("A", "C")),
        _lines(history, series),
        rules,
        shaded_x=[(numbers[c.first - 1], numbers[c.last]) for c in changes if c.kind == "creep"],
        height_px=_HEIGHT_PX,
    )


def _lines(history: History, series: Series) -> list[charts.Series]:
    """The values, and for a noisy figure the two edges of its band."""
    numbers, trend, is_noisy = series.runs + 1, series.trend, series.figure.is_noisy
    if len(numbers) > _MOST_MARKERS:
        lines = [charts.Series("", numbers, series.values)]
    else:
        nights = [history.nights[run] for run in series.runs]
        tips = [f"{n.path.name}, {n.started:%Y-%m-%d}, {n.revision}" for n in nights]
        lines = [
            charts.Series("", numbers, series.values, line=not is_noisy, markers=True, tips=tips)
        ]
    if is_noisy:
        for sigmas in (-_BAND_SIGMAS, _BAND_SIGMAS):
            edge = trend.level + sigmas * trend.sigma
            lines.append(charts.Series("", numbers, edge, dashed=True, style=1))
    return lines
