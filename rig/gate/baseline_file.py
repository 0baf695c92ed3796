"""baseline.json: what the gate needs of an accepted run, small enough to commit."""

import json
import math
from pathlib import Path
from typing import Any

from ppg_rig.gate import seeded
from ppg_rig.gate.snapshot import Snapshot
from ppg_rig.output import replacing
from ppg_rig.store.columns import COST_COLUMNS, RAILS, Row
from ppg_rig.store.folder import Record
from ppg_rig.store.phases_file import checked_phase_rows
from ppg_rig.store.versioned import read_versioned

BASELINE_NAME = "baseline.json"
FORMAT_VERSION = 1
_RECORD_KEYS = (
    *("status", "reason", "simulated", "started", "instruments", "benches", "ppg_rig_version"),
    *("firmware", "reference", "subjects", "core_sha256", "compiler", "cost", "kind"),
)
_TEXT_COLUMNS = ("point", "subject", "method", "codec", "status", "reason", "bench")
_NUMBER_COLUMNS = ("total_power_w", "battery_days", *COST_COLUMNS)
_ROW_COLUMNS = (*_TEXT_COLUMNS, *_NUMBER_COLUMNS)
_RAIL_COLUMNS = (
    *("current_a", "voltage_v", "shutdown_a", "shutdown_drift_a", "range_a", "aperture_s"),
    *("u_scatter_a", "u_gain_a", "u_offset_a", "u_sampling_a"),
)
# These are the same in all rows of a point, so a baseline has them in the first alone.
_POINT_COLUMNS = (
    *("duration_s", "chip_rate_hz", "photocurrent_a", "noise_a"),
    *(f"{rail}_{column}" for rail in RAILS for column in _RAIL_COLUMNS),
)
_FIGURE_DIGITS, _UNCERTAINTY_DIGITS = 6, 3
_LEVELS_LAID_OUT = 3


def write_baseline(snapshot: Snapshot, file: Path) -> None:
    """A line for each row, so that version control shows what a new baseline changes."""
    measured = [c for c in _POINT_COLUMNS if any(math.isfinite(row[c]) for row in snapshot.rows)]
    columns = [*_ROW_COLUMNS, *measured]
    rows = []
    for first, *others in snapshot.points.values():
        rows.append([_short(column, first[column]) for column in columns])
        rows += ([_short(column, row[column]) for column in _ROW_COLUMNS] for row in others)
    content = {
        "format_version": FORMAT_VERSION,
        "record": _short_record(snapshot.record),
        "columns": columns,
        "rows": rows,
        "seeded": seeded.as_record(snapshot.scores) | {"inputs_version": snapshot.seeded_version},
        "phases": list(snapshot.phase_rows),
    }
    with replacing(file) as scratch:
        # As bytes, so that the lines end alike on every system.
        scratch.write_bytes(f"{_laid_out(content, _LEVELS_LAID_OUT)}\n".encode())


def read_baseline(file: Path) -> Snapshot:
    """Call it within `damage_reported`."""
    content = read_versioned(file, FORMAT_VERSION)
    return Snapshot(
        file.parent,
        content["record"],
        [_row(dict(zip(content["columns"], cells, strict=False))) for cells in content["rows"]],
        seeded.from_record(content["seeded"]),
        content["seeded"]["inputs_version"],
        checked_phase_rows(content["phases"]),
    )


def _row(given: Row) -> Row:
    numbers = {
        column: math.nan if given.get(column) is None else float(given[column])
        for column in (*_NUMBER_COLUMNS, *_POINT_COLUMNS)
    }
    return {column: str(given[column]) for column in _TEXT_COLUMNS} | numbers


def _short_record(record: Record) -> Record:
    """run.json without the input files' texts."""
    short = {key: record[key] for key in _RECORD_KEYS if key in record}
    for file in ("bench", "sweep"):
        short[file] = {key: value for key, value in record.get(file, {}).items() if key != "text"}
    figures = record.get("device", {}).get("figures", {})
    short["device"] = {"figures": {key: {"value": each["value"]} for key, each in figures.items()}}
    return short


def _short(column: str, value: str | float) -> str | float | None:
    """No more digits than can matter to a verdict."""
    if isinstance(value, str):
        return value
    if not math.isfinite(value):
        return None
    if value.is_integer():
        return int(value)
    if column.endswith(("rate_hz", "range_a", "aperture_s")):  # These are compared exactly.
        return value
    is_uncertainty = "_u_" in column or column.endswith("drift_a")
    digits = _UNCERTAINTY_DIGITS if is_uncertainty else _FIGURE_DIGITS
    return float(f"{value:.{digits}g}")


def _laid_out(content: Any, depth: int) -> str:
    """JSON that breaks lines between rows and between keys, down to `depth`."""
    if depth and isinstance(content, dict) and content:
        items = (f"{json.dumps(k)}: {_laid_out(v, depth - 1)}" for k, v in content.items())
        return "{\n" + ",\n".join(items) + "\n}"
    if depth and isinstance(content, list) and content and isinstance(content[0], list | dict):
        return "[\n" + ",\n".join(_laid_out(row, 0) for row in content) + "\n]"
    return json.dumps(content, separators=(",", ":"))
