"""A history for programs, for a terminal and as a page."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ppg_rig.gate.judge import Outcome, Verdict
from ppg_rig.gate.present import plain
from ppg_rig.history.changes import Change
from ppg_rig.history.series import History, Series, title
from ppg_rig.output import replacing
from ppg_rig.reports import charts
from ppg_rig.reports.sections import Section, Table, write_sections
from ppg_rig.store.folder import Record

FORMAT_VERSION = 1
_MOST_CHARTS, _MOST_LINES, _MOST_ROWS = 120, 20, 300
_MOST_MARKERS = 120
_BAND_SIGMAS = 2


def record(history: History) -> Record:
    """`run` and `runs` are places in the list of runs."""
    runs = [
        {
            "path": str(night.path),
            "started": night.started.isoformat(),
            "revision": night.revision,
            "simulated": night.is_simulated,
        }
        for night in history.nights
    ]
    figures = [
        {
            **_figure_record(series),
            "runs": series.runs.tolist(),
            "values": series.values.tolist(),
            "level": float(series.trend.level[-1]),
            "sigma": float(series.trend.sigma[-1]),
        }
        for series in history.series
    ]
    return {
        "format_version": FORMAT_VERSION,
        "label": _label(history),
        "runs": runs,
        "passed_over": [{"path": str(p), "reason": why} for p, why in history.passed_over.items()],
        "changes": _change_records(history),
        "figures": figures,
    }


def terminal_lines(history: History) -> Iterator[str]:
    rows = _event_rows(history)
    yield _lead(history)
    for kind, began, revision, what, size in rows[:_MOST_LINES]:
        yield plain(f"{kind} from {began}, revision {revision}: {what}: {size}")
    if len(rows) > _MOST_LINES:
        yield f"... and {len(rows) - _MOST_LINES} earlier ones; --json lists all"
    if not rows:
        yield "No step and no creep."
    yield from (plain(f"Passed over: {why}") for why in history.passed_over.values())


def write_page(history: History, path: Path) -> None:
    rows = _event_rows(history)
    columns = ["Change", "First seen in", "Revision", "Figure", "Size"]
    more = f" (of {len(rows)})" * (len(rows) > _MOST_ROWS)
    sections = {
        "changes": Section(
            "Steps and creep",
            summary="" if rows else "No figure has stepped or crept.",
            tables=[Table(f"The latest first{more}", columns, rows[:_MOST_ROWS])] if rows else [],
        )
    }
    if history.passed_over:
        reasons = [[path.name, why] for path, why in history.passed_over.items()]
        table = Table("Damaged or empty", ["Run", "Reason"], reasons)
        sections["passed-over"] = Section("Runs passed over", tables=[table])
    sections |= _chart_sections(history)
    heading = "History" + " (SIMULATED)" * any(night.is_simulated for night in history.nights)
    lead = (
        f"{_lead(history)} Dashed lines are the band: the fitted level ± two standard deviations."
    )
    with replacing(path) as scratch:
        write_sections(scratch, heading, lead, sections)


def _label(history: History) -> str:
    labels = {"SIMULATED" if night.is_simulated else "measured" for night in history.nights}
    return " and ".join(sorted(labels))


def _lead(history: History) -> str:
    first, last = history.nights[0].started, history.nights[-1].started
    return (
        f"{_label(history)} runs: {len(history.nights)}, from {first:%Y-%m-%d} to {last:%Y-%m-%d}; "
        f"figures: {len(history.series)}."
    )


def _figure_record(series: Series) -> Record:
    figure = series.figure
    return {
        "place": figure.place,
        "figure": figure.name,
        "unit": figure.unit,
        "bench": figure.bench or None,
        "simulated": series.is_simulated,
    }


def _change_records(history: History) -> list[Record]:
    records = [_change_record(history, s, c) for s in history.series for c in s.trend.changes]
    return sorted(records, key=lambda each: each["run"])


def _change_record(history: History, series: Series, change: Change) -> Record:
    run = int(series.runs[change.first])
    night, earlier = history.nights[run], history.nights[series.runs[change.first - 1]]
    is_better = (change.after > change.before) == series.higher_is_better
    return {
        "kind": change.kind,
        "outcome": str(Outcome.BETTER if is_better else Outcome.WORSE),
        **_figure_record(series),
        "run": run,
        "last_run": int(series.runs[change.last]),
        "path": str(night.path),
        "started": night.started.isoformat(),
        "revision": night.revision,
        "revision_before": earlier.revision,
        "also_changed": [k for k, text in night.setup.items() if earlier.setup.get(k) != text],
        "before": float(change.before),
        "after": float(change.after),
    }


def _event_rows(history: History) -> list[list[str]]:
    """One row for all the places at which a figure changed alike in one run, the latest first."""
    events: dict[tuple[object, ...], list[Record]] = {}
    for change in reversed(_change_records(history)):
        key = tuple(change[name] for name in ("run", "kind", "outcome", "figure"))
        events.setdefault(key, []).append(change)
    return [_event_row(changes) for changes in events.values()]


def _event_row(changes: list[Record]) -> list[str]:
    largest = max(changes, key=lambda c: abs(c["after"] - c["before"]) / (abs(c["before"]) or 1))
    verdict = Verdict(Outcome(largest["outcome"]), largest["before"], largest["after"], 0, 0)
    size = verdict.describe(largest["unit"])
    if largest["kind"] == "creep":
        size += f" by run {largest['last_run'] + 1}"
    if largest["also_changed"]:
        size += f"; also changed then: {', '.join(largest['also_changed'])}"
    others = f" and {len(changes) - 1} more" * (len(changes) > 1)
    day, name = largest["started"][:10], Path(largest["path"]).name
    revision, before = largest["revision"], largest["revision_before"]
    return [
        f"{largest['outcome']}: {largest['kind']}",
        f"run {largest['run'] + 1} ({name}, {day})",
        f"{revision} ({'as before' if revision == before else f'after {before}'})",
        f"{largest['figure']} of {largest['place']}{others}",
        size,
    ]


def _chart_sections(history: History) -> dict[str, Section]:
    """A section for each kind of figure. The kinds share the charts, changed figures first."""
    kinds: dict[str, list[Series]] = {}
    for series in sorted(history.series, key=lambda each: not each.trend.changes):
        kinds.setdefault(series.figure.name, []).append(series)
    most = max(map(len, kinds.values()))
    while most > 1 and sum(min(len(members), most) for members in kinds.values()) > _MOST_CHARTS:
        most -= 1
    benches = {(s.figure.bench, s.is_simulated) for s in history.series if s.figure.bench}
    sections = {}
    for number, (name, members) in enumerate(kinds.items()):
        shown = f"{most} of {len(members)} are drawn; the option --only chooses others."
        sections[f"figures-{number}"] = Section(
            name[0].upper() + name[1:],
            summary=shown if len(members) > most else "",
            charts=[_chart(history, each, len(benches) > 1) for each in members[:most]],
        )
    return sections


def _chart(history: History, series: Series, names_bench: bool) -> charts.Chart:
    figure, trend, runs = series.figure, series.trend, series.runs + 1
    nights = [history.nights[run] for run in series.runs] if len(runs) <= _MOST_MARKERS else []
    tips = [f"{night.path.name}, {night.started:%Y-%m-%d}, {night.revision}" for night in nights]
    is_noisy, has_markers = bool(np.any(trend.sigma)), bool(nights) and bool(np.any(trend.sigma))
    lines = [
        charts.Series(
            "", runs, series.values, line=not has_markers, markers=bool(nights), tips=tips or None
        )
    ]
    for side in (-_BAND_SIGMAS, _BAND_SIGMAS) if is_noisy else ():
        edge = trend.level + side * trend.sigma
        lines.append(charts.Series("", runs, edge, dashed=True, style=1))
    rules = [
        charts.Rule(history.nights[series.runs[c.first]].revision[:17], x=float(runs[c.first]))
        for c in trend.changes[-5:]
    ]
    label = "SIMULATED " * series.is_simulated
    bench = f" ({label}{figure.bench})" if names_bench else ""
    return charts.Chart(
        title(figure) + bench,
        charts.Axis("Run"),
        charts.Axis(figure.name, figure.unit, prefixed=figure.unit in ("A", "C")),
        lines,
        rules,
        shaded_x=[(runs[c.first - 1], runs[c.last]) for c in trend.changes if c.kind == "creep"],
        height_px=180,
    )
