"""How a run's figures were made, and what was assumed."""

from collections.abc import Iterator

from ppg_rig.answers.answers import COVERAGE, MODEL_UNCERTAINTY
from ppg_rig.answers.choices import known
from ppg_rig.present.view import RunView
from ppg_rig.present.words import RAIL_NAMES, is_triggered, listed
from ppg_rig.reports.sections import Cell, Section, Table

_MOST_BENCHES = 20
_DIGEST_DIGITS = 16
_SAME_VOLTAGE_V = 0.05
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


def method_section(run: RunView) -> Section:
    record = run.record
    kind = record.get("reference") or "none"
    tables = [Table("Bench and software", ["What", "Which"], list(_identities(run)))]
    if kind in ("played", "replay") and record.get("subjects"):
        tables.append(_optics(run, with_level=kind == "played"))
    if run.device_figures and run.has("radio_bytes_per_s"):
        rows = [
            [key, f"{figure['value']:g}", figure["origin"]]
            for key, figure in run.device_figures.items()
            if key.startswith("battery") or not run.is_whole_board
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
        ("Bench", listed(benches, most=_MOST_BENCHES)),
        ("Input files", ", ".join(file for file in files if file)),
        ("Started", record.get("started")),
        ("Time on the bench's clock", bench_time_s and f"{bench_time_s / 60:,.1f} min"),
        ("Simulator's seed", record.get("seed")),
        ("ppg-rig", record.get("ppg_rig_version")),
        ("C core, SHA-256", (record.get("core_sha256") or "")[:_DIGEST_DIGITS]),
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
            "A method estimates once for each window of the signal, and may decline to. Error is "
            "the mean absolute error over the windows that it answered. A choice "
            "meets the goal if, on each subject, its row is valid, errs by at most "
            f"{run.goal.hr_mae_bpm:g} bpm and answers {run.goal.hr_answered_pct:g} % of windows."
        )
        yield (
            f"Too close to call means within {COVERAGE} standard uncertainties. Where two choices "
            f"differ in a modelled part, {100 * MODEL_UNCERTAINTY:g} % of that difference is "
            "assumed as its uncertainty."
        )
    if run.has("reference_offset_s"):
        offset_s = max(abs(known(row["reference_offset_s"])) for row in run.valid)
        yield f"The log's clock was up to {offset_s:.2f} s from the bench's; that was taken out."
    if run.is_simulated and any(map(is_triggered, run.valid)):
        yield (
            "Rates below 8 Hz are single frames triggered at random times. The chip's idle current "
            "between them is undocumented, so the simulator's figure for it is assumed."
        )
    if run.is_whole_board:
        yield _battery_note(run)
    elif len(run.rails) == 1:
        yield f"Only {RAIL_NAMES[run.rails[0]]} was metered: the second pass is missing."
    if run.has("cycles_per_minute") and not run.is_whole_board:
        yield (
            "Instructions were counted on an emulated Cortex-M4F, once for each method or codec "
            "and rate, on a synthetic pulse. Cycles and energy are modelled from them. The radio "
            "is taken to lose no packet."
        )


def _battery_note(run: RunView) -> str:
    rail_v = max(known(row["battery_voltage_v"]) for row in run.valid)
    note = (
        f"One meter at {rail_v:.3g} V stood in for the battery, so the power is the whole board's."
    )
    cell = run.device_figures.get("battery.voltage_v")
    if cell and abs(cell["value"] - rail_v) > _SAME_VOLTAGE_V:
        note += (
            f" Battery life takes that power from a cell of {cell['value']:g} V; if yours has "
            "another voltage, give it in a device file."
        )
    return note
