"""What the gate needs of a run, read from a run folder or from an accepted baseline."""

import contextlib
import dataclasses
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ppg_rig.config.device_file import Figures
from ppg_rig.errors import InputError
from ppg_rig.gate import seeded
from ppg_rig.output import replacing
from ppg_rig.store.columns import COST_COLUMNS, RAILS, Row
from ppg_rig.store.folder import Record, RunFolder
from ppg_rig.text import read_text

BASELINE_NAME = "baseline.json"
PHASES_NAME = "phases.json"
FORMAT_VERSION = 1
_LARGEST_BYTES = 200_000_000
_RECORD_KEYS = (
    *("status", "reason", "simulated", "started", "instruments", "benches", "ppg_rig_version"),
    *("firmware", "reference", "subjects", "core_sha256", "compiler", "cost", "kind"),
)
_TEXT_COLUMNS = ("point", "subject", "method", "codec", "status", "reason", "bench")
_ROW_COLUMNS = (*_TEXT_COLUMNS, "total_power_w", "battery_days", *COST_COLUMNS)
_RAIL_COLUMNS = (
    *("current_a", "voltage_v", "shutdown_a", "shutdown_drift_a", "range_a", "aperture_s"),
    *("u_scatter_a", "u_gain_a", "u_offset_a", "u_sampling_a"),
)
# These are the same in all rows of a point, so a baseline has them in the first alone.
_POINT_COLUMNS = (
    *("duration_s", "chip_rate_hz", "photocurrent_a", "noise_a"),
    *(f"{rail}_{column}" for rail in RAILS for column in _RAIL_COLUMNS),
)


@dataclass(frozen=True)
class Snapshot:
    """`record` is run.json, or a part of it. `seeded_version` is None without seeded scores."""

    path: Path
    record: Record
    rows: Sequence[Row]
    scores: seeded.Scores = field(default_factory=dict)
    seeded_version: int | None = None
    phase_rows: Sequence[Row] = ()

    @cached_property
    def points(self) -> dict[str, list[Row]]:
        return _grouped(self.rows, "point")

    @cached_property
    def phases(self) -> dict[str, list[Row]]:
        return _grouped(self.phase_rows, "phase")

    @cached_property
    def figures(self) -> Figures:
        given = self.record.get("device", {}).get("figures", {})
        values = {key.replace(".", "_"): figure["value"] for key, figure in given.items()}
        known = {each.name for each in dataclasses.fields(Figures)}
        return Figures(**{name: value for name, value in values.items() if name in known})

    @property
    def is_simulated(self) -> bool:
        return bool(self.record["simulated"])

    @property
    def counting_compiler(self) -> str | None:
        compiler = self.record.get("cost", {}).get("compiler")
        return str(compiler) if compiler else None

    def instruments(self, bench: str) -> dict[str, str]:
        """Of the named bench, in a run that several shared."""
        benches = self.record.get("benches") or {}
        own = benches.get(bench, {}) if len(benches) > 1 else self.record
        return dict(own.get("instruments") or {})

    def case_of(self, row: Row) -> seeded.Case:
        return seeded.case_of(row, self.points[row["point"]][0], self.record)

    def cases(self) -> set[seeded.Case]:
        return {self.case_of(row) for row in valid(self.rows)}


def valid(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if row["status"] == "ok"]


def read_snapshot(path: Path) -> Snapshot:
    """`path` is a run folder, the folder of an accepted baseline, or its baseline.json."""
    folder = RunFolder(path)
    file = path if path.name == BASELINE_NAME else path / BASELINE_NAME
    if not path.exists():
        raise InputError(f"there is no run or baseline {path}")
    if not folder.record_path.is_file() and not file.is_file():
        raise InputError(
            f"{path} is neither a run folder nor a baseline: it has no run.json or {BASELINE_NAME}"
        )
    with damage_reported(path):
        snapshot = _of_run(folder) if folder.record_path.is_file() else _of_baseline(file)
        # Whatever is wrong with the content is to show now, not after a night's measuring.
        _ = snapshot.figures, snapshot.is_simulated, snapshot.counting_compiler, snapshot.phases
        _ = snapshot.cases(), snapshot.instruments(""), str(snapshot.record["status"])
    return snapshot


def write_baseline(snapshot: Snapshot, file: Path) -> None:
    """A line for each row, so that version control shows what a new baseline changes."""
    record = {key: snapshot.record[key] for key in _RECORD_KEYS if key in snapshot.record}
    for key in ("bench", "sweep"):
        record[key] = {k: v for k, v in snapshot.record.get(key, {}).items() if k != "text"}
    figures = snapshot.record.get("device", {}).get("figures", {})
    record["device"] = {"figures": {key: {"value": f["value"]} for key, f in figures.items()}}
    measured = [c for c in _POINT_COLUMNS if any(math.isfinite(row[c]) for row in snapshot.rows)]
    columns = [*_ROW_COLUMNS, *measured]
    rows = [
        [_short(column, row[column]) for column in (_ROW_COLUMNS if place else columns)]
        for point_rows in snapshot.points.values()
        for place, row in enumerate(point_rows)
    ]
    scores = seeded.as_record(snapshot.scores) | {"inputs_version": snapshot.seeded_version}
    content = {
        "format_version": FORMAT_VERSION,
        "record": record,
        "columns": columns,
        "rows": rows,
        "seeded": scores,
        "phases": list(snapshot.phase_rows),
    }
    with replacing(file) as scratch:
        scratch.write_bytes(f"{_laid_out(content, 3)}\n".encode())


def read_versioned(file: Path) -> Record:
    content = json.loads(read_text(file, _LARGEST_BYTES))
    if content["format_version"] > FORMAT_VERSION:
        raise InputError(f"{file} was written by a newer ppg-rig; upgrade to read it")
    return dict(content)


def read_phase_rows(folder: Path) -> list[Row]:
    file = folder / PHASES_NAME
    return list(read_versioned(file)["rows"]) if file.is_file() else []


@contextlib.contextmanager
def damage_reported(path: Path | str) -> Iterator[None]:
    """JSON of the wrong shape raises any of these."""
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{path} is damaged: {cause}") from error


def _of_run(folder: RunFolder) -> Snapshot:
    file = folder.path / seeded.FILE_NAME
    scores = read_versioned(file) if file.is_file() else {"rows": [], "inputs_version": None}
    return Snapshot(
        folder.path,
        folder.record(),
        folder.rows(),
        seeded.from_record(scores),
        scores["inputs_version"],
        read_phase_rows(folder.path),
    )


def _of_baseline(file: Path) -> Snapshot:
    content = read_versioned(file)
    rows = []
    for cells in content["rows"]:
        given = dict(zip(content["columns"], cells, strict=False))
        numbers = {
            column: math.nan if given.get(column) is None else float(given[column])
            for column in (*_ROW_COLUMNS[len(_TEXT_COLUMNS) :], *_POINT_COLUMNS)
        }
        rows.append({column: str(given[column]) for column in _TEXT_COLUMNS} | numbers)
    scores = content["seeded"]
    return Snapshot(
        file.parent,
        content["record"],
        rows,
        seeded.from_record(scores),
        scores["inputs_version"],
        content["phases"],
    )


def _grouped(rows: Iterable[Row], column: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[column], []).append(row)
    return groups


def _short(column: str, value: str | float) -> str | float | None:
    """No more digits than can matter to a verdict."""
    if isinstance(value, str):
        return value
    if not math.isfinite(value):
        return None
    if value.is_integer():
        return int(value)
    is_uncertainty = "_u_" in column or column.endswith("drift_a")
    is_compared_exactly = column.endswith(("rate_hz", "range_a", "aperture_s"))
    return value if is_compared_exactly else float(f"{value:.{3 if is_uncertainty else 6}g}")


def _laid_out(content: Any, depth: int) -> str:
    """JSON that breaks lines between rows and between keys, down to `depth`."""
    if depth and isinstance(content, dict) and content:
        items = (f"{json.dumps(k)}: {_laid_out(v, depth - 1)}" for k, v in content.items())
        return "{\n" + ",\n".join(items) + "\n}"
    if depth and isinstance(content, list) and content and isinstance(content[0], list | dict):
        return "[\n" + ",\n".join(_laid_out(row, 0) for row in content) + "\n]"
    return json.dumps(content, separators=(",", ":"))
