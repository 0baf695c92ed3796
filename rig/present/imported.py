"""What a reader must know of a run that was made from a kit's logs."""

import contextlib
from collections.abc import Iterator

from ppg_rig.errors import RigError
from ppg_rig.measure.capture import Logs
from ppg_rig.measure.validity import LARGEST_RELATIVE_U
from ppg_rig.present.view import RunView
from ppg_rig.present.words import RAIL_NAMES, counted, listed, quantity
from ppg_rig.reports.run_page import Banner
from ppg_rig.reports.sections import Cell, Section, Table
from ppg_rig.store.folder import IMPORTED


def import_banners(run: RunView) -> Iterator[Banner]:
    if run.record.get("kind") != IMPORTED:
        return
    parts = sorted({row["bench"].split()[0] for row in run.rows if row["bench"]})
    text = (
        f"Made from logs of a kit ({listed(parts)}) and a meter, not on a bench. Settings are "
        "from each log's header, and the rate was not measured closely."
    )
    terms = [f"{rail}_u_{term}_a" for rail in run.rails for term in ("gain", "offset")]
    bare = [row for row in run.valid if not any(row[term] >= 0 for term in terms)]
    if bare:
        where = "" if len(bare) == len(run.valid) else " at some points"
        text += f" The current's uncertainty{where} is the log's scatter alone."
    yield Banner("IMPORTED", text)
    rough = {
        row["point"]
        for row in run.valid
        if not row["sensor_power_u_w"] <= LARGEST_RELATIVE_U * row["sensor_power_w"]
    }
    if rough:
        text = (
            f"At {counted(len(rough), 'point')} its standard uncertainty is unknown, or over "
            f"{100 * LARGEST_RELATIVE_U:g} %. Do not size a battery from those."
        )
        yield Banner("THE CURRENT IS ROUGH", text, is_alarm=True)


def import_section(run: RunView) -> Section | None:
    if run.record.get("kind") != IMPORTED:
        return None
    logs = _logs(run)
    files: list[list[Cell]] = [
        [
            own.kit_file,
            run.setting_name(run.points[point]),
            f"{run.points[point]['duration_s']:,.1f}",
            run.points[point]["reference"],
            rail.file,
            f"{rail.start_s:.4g} to {rail.start_s + rail.duration_s:.4g}",
            f"{RAIL_NAMES[name]}, {rail.voltage_v:g} V",
            quantity(rail.current_a, "A"),
        ]
        for point, own in logs.items()
        for name, rail in own.rails.items()
    ]
    columns = ["Kit's log", "Setting", "Length (s)", "Reference", "Current log", "Part (s)"]
    concerned: dict[str, list[str]] = {}
    for own in logs.values():
        for note in own.notes:
            concerned.setdefault(note, []).append(own.kit_file)
    notes = [
        note if len(names) == len(logs) else f"For {listed(names)}: {note}"
        for note, names in concerned.items()
    ]
    summary = (
        "The logs of a point are not aligned in time: its current is taken to be that of its "
        "setting, at the voltage that the user gave. A meter that reads only now and then misses "
        "the LED's pulses, and no figure here can show that."
    )
    table = Table("The files of each point", [*columns, "Rail", "Mean"], files)
    return Section("The logs, and what was assumed", summary, [table], notes=notes)


def _logs(run: RunView) -> dict[str, Logs]:
    """The section on problems lists the captures that cannot be read."""
    found = {}
    for point in run.points:
        with contextlib.suppress(RigError, OSError):
            if logs := run.folder.capture(point).logs:
                found[point] = logs
    return found
