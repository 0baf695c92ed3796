"""What went wrong in a run, and how its figures were made."""

import re
from collections.abc import Iterator, Mapping, Sequence

from ppg_rig.answers.answers import COVERAGE, MODEL_UNCERTAINTY
from ppg_rig.answers.choices import known
from ppg_rig.present.view import RunView
from ppg_rig.present.words import RAIL_NAMES, counted, is_triggered, listed
from ppg_rig.reports.sections import Cell, Section, Table
from ppg_rig.store.columns import Row

_MOST_LINES = 50
_REFERENCES = {
    "played": "Each subject's pulse was played into the simulated chip as light, and the estimates "
    "were scored against that subject's labelled beats and breaths.",
    "phantom": "A phantom pulsed at a known rate, and the estimates were scored against that. A "
    "phantom is steadier than a person, so expect larger errors on people.",
    "strap": "A person wore the sensor, and the estimates were scored against a chest strap's or "
    "an ECG's log, aligned by time.",
    "replay": "Replay: no person wore the sensor. Signal level, noise and current were measured on "
    "a still reflector at each setting; each subject's labelled pulse was then laid on those "
    "samples, and the estimates were scored against its labels.",
    "steady": "The estimates were scored against one steady heart rate that the user gave for each "
    "log. A real one wanders by a few bpm, and that counts here as error.",
    "labels": "The estimates were scored against the beats and breaths in the user's labels.",
    "mixed": "The points differ in their reference, so their errors compare only roughly.",
    "none": "There was no reference, so accuracy was not measured.",
}


def problems_section(
    run: RunView, retries: Mapping[str, Sequence[str]], unreadable: Mapping[str, str]
) -> Section:
    """`retries` and `unreadable` are by point, and come from the captures."""
    retried = {point: row for point, row in run.points.items() if row["retries"] > 0}
    repeats = sum(
        int(row["link_repeats"]) for row in run.points.values() if row["link_repeats"] > 0
    )
    summary = (
        f"Of {counted(len(run.rows), 'row')}, {run.counts['invalid']:,} invalid (measured, not to "
        f"be trusted) and {run.counts['unsupported']:,} unsupported (cannot be done). "
        f"{counted(len(retried), 'point')} retried; {counted(repeats, 'command')} repeated on the "
        "link to the chip."
    )
    health: list[list[Cell]] = [
        [
            check["name"].replace("_", " "),
            "passed" if check["passed"] else "FAILED",
            check["finding"],
        ]
        for check in run.record.get("health") or ()
    ]
    retry_rows: list[list[Cell]] = [
        [point, int(row["retries"]), "; ".join(retries.get(point, ()))]
        for point, row in retried.items()
    ]
    tables = [
        Table(
            "Invalid and unsupported rows", ["Status", "Rows", "Reason", "Points"], _reasons(run)
        ),
        Table("Retries", ["Point", "Retries", "Why"], retry_rows),
        Table("Captures that could not be read", ["Point", "Why"], list(unreadable.items())),
        Table("Health checks", ["Check", "Result", "Finding"], health),
    ]
    notes = [
        f"{table.title}: the first {_MOST_LINES} of {len(table.rows):,} are shown."
        for table in tables
        if len(table.rows) > _MOST_LINES
    ]
    notes += ["No health check was run."] * (not health)
    tables = [Table(t.title, t.columns, t.rows[:_MOST_LINES]) for t in tables if t.rows]
    return Section("Problems and checks", summary, tables, notes=notes)


def _reasons(run: RunView) -> list[list[Cell]]:
    """Reasons that differ only in their figures are one, given as it first occurs."""
    groups: dict[tuple[str, str], list[Row]] = {}
    for row in run.rows:
        if row["status"] != "ok":
            groups.setdefault((row["status"], re.sub(r"[\d.]+", "", row["reason"])), []).append(row)
    lines: list[list[Cell]] = []
    for (status, _), rows in sorted(groups.items()):
        reason = rows[0]["reason"] + " (figures vary)" * (len({r["reason"] for r in rows}) > 1)
        points = list(dict.fromkeys(row["point"] for row in rows))
        lines.append([status, len(rows), reason, listed(points, most=2)])
    return lines


def method_section(run: RunView) -> Section:
    record = run.record
    kind = record.get("reference") or "none"
    tables = [Table("Bench and software", ["What", "Which"], list(_identities(run)))]
    if kind in ("played", "replay") and record.get("subjects"):
        tables.append(_optics(run, with_level=kind == "played"))
    figures = (record.get("device") or {}).get("figures", {})
    if figures and run.has("radio_bytes_per_s"):
        rows = [
            [key, f"{figure['value']:g}", figure["origin"]]
            for key, figure in figures.items()
            if key.startswith("battery") or "battery" not in run.rails
        ]
        tables.append(Table("The device's figures", ["Key", "Value", "Origin"], rows))
    summary = _REFERENCES.get(kind, f"The reference was: {kind}.")
    return Section("How it was measured", summary, tables, notes=list(_method_notes(run)))


def _identities(run: RunView) -> Iterator[list[Cell]]:
    record = run.record
    for role, identity in (record.get("instruments") or {}).items():
        part, space, of_bench = role.partition(" ")
        name = f"{RAIL_NAMES[part]} meter" if part in RAIL_NAMES else part.capitalize()
        yield [name + space + of_bench, identity]
    benches = list(dict.fromkeys(row["bench"] for row in run.rows if row["bench"]))
    bench_time_s, cost = record.get("bench_time_s"), record.get("cost") or {}
    files = [(record.get(key) or {}).get("file") for key in ("bench", "sweep", "device")]
    for what, which in (
        ("Bench", listed(benches, most=20)),
        ("Input files", ", ".join(filter(None, files))),
        ("Started", record.get("started")),
        ("Time on the bench's clock", bench_time_s and f"{bench_time_s / 60:,.1f} min"),
        ("Simulator's seed", record.get("seed")),
        ("ppg-rig", record.get("ppg_rig_version")),
        ("C core, SHA-256", (record.get("core_sha256") or "")[:16]),
        ("Host compiler", record.get("compiler")),
        ("Cortex-M4F compiler", cost.get("compiler")),
        ("Cycle model", cost.get("compiler") and cost.get("cycle_model")),
    ):
        if which not in (None, ""):
            yield [what, str(which)]


def _optics(run: RunView, *, with_level: bool) -> Table:
    columns = {"photocurrent_ua_per_ma": "Photocurrent (µA per mA)"} if with_level else {}
    columns["pulse_pct"] = "Pulse (% of the light)"
    rows = [
        [
            subject["name"],
            "recorded" if subject.get("recording_sha256") else "synthetic",
            *(subject.get(key, "–") for key in columns),
        ]
        for subject in run.record["subjects"]
    ]
    return Table("The subjects' optics, all assumed", ["Subject", "Pulse", *columns.values()], rows)


def _method_notes(run: RunView) -> Iterator[str]:
    if run.has_accuracy:
        yield (
            "Error is the mean absolute error over the windows that the method answered. A choice "
            "meets the goal if, on each subject, its row is valid, errs by at most "
            f"{run.goal.hr_mae_bpm:g} bpm and answers {run.goal.hr_answered_pct:g} % of windows."
        )
        yield (
            f"Too close to call means within {COVERAGE} standard uncertainties. Where two choices "
            f"differ in a modelled part, {MODEL_UNCERTAINTY:.0%} of that difference is assumed as "
            "its uncertainty."
        )
    if run.has("reference_offset_s"):
        offset_s = max(abs(known(row["reference_offset_s"])) for row in run.valid)
        yield f"The log's clock was up to {offset_s:.2f} s from the bench's; that was taken out."
    if run.is_simulated and any(map(is_triggered, run.valid)):
        yield (
            "Rates below 8 Hz are single frames triggered at random times. The chip's idle current "
            "between them is undocumented, so the simulator's figure for it is assumed."
        )
    if "battery" in run.rails:
        yield "One meter stood in for the battery, so the power is that of the whole board."
    elif len(run.rails) == 1:
        yield f"Only {RAIL_NAMES[run.rails[0]]} was metered: the second pass is missing."
    if run.has("cycles_per_minute"):
        yield (
            "Instructions were counted on an emulated Cortex-M4F, once for each method or codec "
            "and rate, on a synthetic pulse. Cycles and energy are modelled from them. The radio "
            "is taken to lose no packet."
        )
