"""The report and the closing table of firmware tests, from their folder alone."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ppg_rig.gate.present import aligned
from ppg_rig.gate.stored import report_sections
from ppg_rig.phases.result import COVERAGE_FACTOR, QUANTITIES
from ppg_rig.phases.units import shown
from ppg_rig.reports.charts import Axis, Chart, Series
from ppg_rig.reports.sections import Section, Table, write_sections
from ppg_rig.store.columns import Row
from ppg_rig.store.folder import Record, RunFolder
from ppg_rig.store.phases_file import WHY_PARTIAL, read_phase_rows

_HEADINGS = ("phase", "rail", "duration", *(each.words for each in QUANTITIES.values()))
_MARGIN_NOTE = "± is twice the standard uncertainty, for about 95 %."


def write_report(folder: RunFolder) -> None:
    record, rows = folder.record(), read_phase_rows(folder.path)
    lead = f"{_headline(record)}. {_MARGIN_NOTE} Energy is at the meter's terminals."
    if record["simulated"]:
        lead += " No hardware was measured: every figure comes from a scripted device."
    sections = report_sections(folder)  # The gate's verdict comes first.
    if rows:
        sections["phases"] = Section(
            "Phases",
            tables=[Table("Figures", _HEADINGS, [_cells(row) for row in rows])],
            problem=" ".join(f"{refusal}." for refusal in _refusals(rows)),
        )
    if charts := list(_charts(folder, rows)):
        shading = "The shaded time is the phase. The meter reads on until longest_s has passed."
        sections["readings"] = Section("Readings", summary=shading, charts=charts)
    sections["run"] = Section("Run", tables=[Table("Record", ("item", "value"), _facts(record))])
    write_sections(folder.report_path, f"{record['label']} firmware tests", lead, sections)


def closing_lines(folder: RunFolder) -> list[str]:
    record, rows = folder.record(), read_phase_rows(folder.path)
    lines = [f"{_headline(record)}."]
    if rows:
        table = aligned([_HEADINGS, *map(_cells, rows)])
        lines = [f"{_headline(record)}. {_MARGIN_NOTE}", *table, *_refusals(rows)]
    return [*lines, f"Report: {folder.report_path}"]


def summary(folder: RunFolder) -> dict[str, object]:
    """The same for programs."""
    record = folder.record()
    return {
        **{key: record[key] for key in ("label", "simulated", "status", "firmware")},
        "phases": read_phase_rows(folder.path),
        "folder": str(folder.path),
        "report": str(folder.report_path),
    }


def _headline(record: Record) -> str:
    revision, reason = record["firmware"]["revision"], record["reason"].partition("\n")[0]
    if record["status"] == "partial":
        reason = reason or WHY_PARTIAL
    firmware = f"firmware {revision}" if revision else "firmware"
    headline = f"{record['label']} run of {firmware}, {record['status']}"
    return f"{headline}: {reason}" if reason else headline


def _facts(record: Record) -> list[tuple[str, str]]:
    firmware = record["firmware"]
    return [
        ("bench", record["bench"]["name"]),
        ("started", record["started"]),
        ("firmware revision", firmware["revision"] or "not given"),
        ("firmware image, SHA-256", firmware["image_sha256"] or "not given"),
        *((f"meter of {rail.upper()}", text) for rail, text in record["instruments"].items()),
    ]


def _cells(row: Row) -> list[str]:
    figures = ["refused", *[""] * len(QUANTITIES)]
    if row["status"] == "ok":
        figures = [shown(row["duration_s"], "s")] + [
            shown(row[key], unit, COVERAGE_FACTOR * row[u_key])
            for key, (_, u_key, unit) in QUANTITIES.items()
        ]
    return [row["phase"], row["rail"].upper(), *figures]


def _refusals(rows: list[Row]) -> list[str]:
    reasons = {row["phase"]: row["reason"] for row in rows if row["status"] != "ok"}
    return [f"{phase} is refused: {reason}" for phase, reason in reasons.items()]


def _charts(folder: RunFolder, rows: list[Row]) -> Iterator[Chart]:
    for row in rows:
        path = folder.path / "readings" / Path(row["readings"] or "").name
        try:
            times_s, current_a = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
        except (OSError, ValueError):
            continue  # A phase that did not end has no readings.
        title = f"{row['phase']} on {row['rail'].upper()}"
        yield Chart(
            title if row["status"] == "ok" else f"{title} (refused)",
            Axis("Time since the phase began", "s"),
            Axis("Current at the meter", "A", low=0.0, prefixed=True),
            [Series("", times_s, current_a)],
            shaded_x=[(0.0, row["duration_s"])] if row["duration_s"] else (),
        )
