"""What went wrong in a run, and what its health checks found."""

import re
from collections.abc import Iterator

from ppg_rig.present.traces import Traces
from ppg_rig.present.view import RunView
from ppg_rig.present.words import counted, listed
from ppg_rig.reports.sections import Cell, Section, Table
from ppg_rig.store.columns import Row

_MOST_LINES = 50


def problems_section(run: RunView, traces: Traces) -> Section:
    retries: list[list[Cell]] = [
        [point, int(row["retries"]), "; ".join(traces.retries.get(point, ()))]
        for point, row in run.points.items()
        if row["retries"] > 0
    ]
    tables = [
        Table("Currents off the datasheet", *_findings(run.failures.off_datasheet)),
        Table("Errors over a limit of the sweep", *_findings(run.failures.over_limit)),
        Table(
            "Invalid and unsupported rows", ["Status", "Rows", "Reason", "Points"], _reasons(run)
        ),
        Table("Retries", ["Point", "Retries", "Why"], retries),
        Table("Captures that could not be read", ["Point", "Why"], list(traces.unreadable.items())),
        Table("Health checks", ["Check", "Result", "Finding"], _health(run)),
    ]
    notes = [
        f"{table.title}: the first {_MOST_LINES} of {len(table.rows):,} are shown."
        for table in tables
        if len(table.rows) > _MOST_LINES
    ]
    if not run.record.get("health"):
        notes.append("No health check was run.")
    shown = [Table(t.title, t.columns, t.rows[:_MOST_LINES]) for t in tables if t.rows]
    return Section("Problems and checks", " ".join(_summary(run, len(retries))), shown, notes=notes)


def _summary(run: RunView, retried: int) -> Iterator[str]:
    kinds = [
        f"{run.counts[status]:,} {meaning}"
        for status, meaning in (
            ("ok", "valid"),
            ("invalid", "invalid (measured, not to be trusted)"),
            ("unsupported", "unsupported (cannot be done)"),
        )
        if run.counts[status]
    ]
    yield f"Rows: {listed(kinds) or 'none'}."
    if failed := len(run.failures.points):
        yield f"{counted(failed, 'point')} failed."
    if retried:
        yield f"{counted(retried, 'point')} retried."
    repeats = [row["link_repeats"] for row in run.points.values() if row["link_repeats"] > 0]
    if repeats:
        yield f"{counted(int(sum(repeats)), 'command')} repeated on the link to the chip."


def _findings(by_point: dict[str, list[str]]) -> tuple[list[str], list[list[Cell]]]:
    rows: list[list[Cell]] = [[point, each] for point, own in by_point.items() for each in own]
    return ["Point", "Finding"], rows


def _health(run: RunView) -> list[list[Cell]]:
    return [
        [
            check["name"].replace("_", " "),
            "passed" if check["passed"] else "FAILED",
            check["finding"],
        ]
        for check in run.record.get("health") or ()
    ]


def _reasons(run: RunView) -> list[list[Cell]]:
    """Reasons that differ only in their figures are one, given as it first occurs."""
    groups: dict[tuple[str, str], list[Row]] = {}
    for row in run.rows:
        if row["status"] != "ok":
            groups.setdefault((row["status"], re.sub(r"[\d.]+", "", row["reason"])), []).append(row)
    lines: list[list[Cell]] = []
    for (status, _), rows in sorted(groups.items()):
        reason = rows[0]["reason"]
        if any(row["reason"] != reason for row in rows):
            reason += " (figures vary)"
        points = list(dict.fromkeys(row["point"] for row in rows))
        lines.append([status, len(rows), reason, listed(points, most=2)])
    return lines
