"""Finds run folders and reads their figures, quickly enough for years of nights."""

import csv
import datetime
import functools
import operator
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ppg_rig.errors import InputError
from ppg_rig.gate import seeded
from ppg_rig.gate.code import COSTS, SCORES, sensor_code
from ppg_rig.gate.differences import revision
from ppg_rig.gate.phases import charge_of, current_of
from ppg_rig.gate.sensor import NOISE_SCATTER_OF_ONE_SAMPLE, is_noise_the_sensors
from ppg_rig.gate.snapshot import valid
from ppg_rig.recording import Floats
from ppg_rig.store.columns import RAILS
from ppg_rig.store.folder import Record, RunFolder
from ppg_rig.store.phases_file import PHASES_NAME, read_phase_rows
from ppg_rig.store.versioned import damage_reported, parse_versioned
from ppg_rig.text import read_text

_DEEPEST = 3
_LARGEST_BYTES = 2_000_000_000
_CURRENT_COLUMNS = ("current_a", "u_scatter_a", "u_sampling_a")


class Figure(NamedTuple):
    """`margin` names a property of Margins. `bench` is empty for a figure of the code alone."""

    place: str
    name: str
    unit: str
    margin: str
    bench: str = ""


Reading = tuple[Figure, float, float]  # with the standard uncertainty that is new each night


@dataclass(frozen=True)
class Night:
    """`setup` names what, besides the firmware, could explain a step."""

    path: Path
    started: datetime.datetime
    revision: str
    is_simulated: bool
    setup: dict[str, str]
    figures: tuple[Figure, ...]
    values: Floats
    u: Floats


def find_runs(folders: Sequence[Path]) -> list[Path]:
    """Each folder is a run, or holds runs. One with no run in it counts as a damaged run."""
    found: dict[Path, Path] = {}
    for folder in folders:
        if not folder.exists():
            raise InputError(f"there is no folder {folder}")
        for path in list(_runs_under(folder, _DEEPEST)) or [folder]:
            found.setdefault(path.resolve(), path)
    return list(found.values())


def read_night(path: Path) -> Night:
    folder = RunFolder(path)
    try:
        with damage_reported(path):
            record = folder.record()
            readings = [*_sweep_readings(folder, record), *_phase_readings(path, record)]
            if not readings:
                raise InputError(f"{path} has no valid figure")
            figures, values, u = zip(*readings, strict=True)
            return Night(
                path,
                datetime.datetime.fromisoformat(record["started"]).astimezone(datetime.UTC),
                revision(record),
                bool(record["simulated"]),
                _setup(record),
                _shared(figures),
                np.array(values, float),
                np.array(u, float),
            )
    except (OSError, csv.Error) as error:
        raise InputError(f"{path} cannot be read: {error}") from error


def _runs_under(folder: Path, depth: int) -> Iterator[Path]:
    if any(
        (folder / name).exists() for name in ("run.json", "points.csv", PHASES_NAME, "captures")
    ):
        yield folder
    elif depth and folder.is_dir():
        for child in sorted(filter(Path.is_dir, folder.iterdir()), key=_natural_order):
            yield from _runs_under(child, depth - 1)


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name)


@functools.lru_cache(maxsize=16)
def _shared(figures: tuple[Figure, ...]) -> tuple[Figure, ...]:
    """Most nights have the same figures, and so need but one copy."""
    return figures


def _setup(record: Record) -> dict[str, str]:
    instruments = (record.get("instruments") or {}).items()
    return {
        **{f"instrument on {role}": str(identity) for role, identity in instruments},
        "bench file": (record.get("bench") or {}).get("sha256", ""),
        "sweep file": (record.get("sweep") or {}).get("sha256", ""),
        "cross-compiler": (record.get("cost") or {}).get("compiler") or "",
        "version of ppg-rig": record.get("ppg_rig_version", ""),
    }


def _sweep_readings(folder: RunFolder, record: Record) -> Iterator[Reading]:
    """Only the cells that are needed become numbers, which `RunFolder.rows` cannot offer."""
    if record.get("kind") == "phases":
        return
    text = read_text(folder.points_path, _LARGEST_BYTES)
    lines = text.split("\n")[:-1]
    header, *rows = csv.reader(lines) if '"' in text else (line.split(",") for line in lines)
    if any(len(row) != len(header) for row in rows):
        raise ValueError("the lines of points.csv differ in length")
    index = {name: place for place, name in enumerate(header)}
    point_at, status_at = index["point"], index["status"]
    is_whole = len({row[point_at] for row in rows}) >= record.get("points", 0)
    if record["status"] == "complete" and not (is_whole or record.get("adaptive")):
        raise ValueError("points.csv lacks some of the run's points")
    rows = [row for row in rows if row[status_at] == "ok"]
    yield from _point_readings({row[point_at]: row for row in rows[::-1]}, index, record)
    yield from _cost_readings(rows, index)
    yield from _seeded_readings(folder.path / seeded.FILE_NAME)


def _point_readings(
    firsts: dict[str, list[str]], index: dict[str, int], record: Record
) -> Iterator[Reading]:
    rows = list(firsts.values())[::-1]

    def column(name: str) -> Floats:
        return np.array([float(row[index[name]] or "nan") for row in rows])

    places = tuple((row[index["point"]], row[index["bench"]]) for row in rows)
    for rail in RAILS:
        if any(row[index[f"{rail}_current_a"]] for row in rows):
            current_a, *u_a = (column(f"{rail}_{name}") for name in _CURRENT_COLUMNS)
            figures = _figures(places, f"{rail.upper()} current", "current")
            yield from zip(
                figures, current_a.tolist(), np.hypot(*np.nan_to_num(u_a)).tolist(), strict=True
            )
    if is_noise_the_sensors(record):
        noise_a = column("noise_a")
        samples = column("duration_s") * column("chip_rate_hz")
        u = noise_a * NOISE_SCATTER_OF_ONE_SAMPLE / np.sqrt(samples)
        figures = _figures(places, "sensor noise", "noise")
        yield from zip(figures, noise_a.tolist(), u.tolist(), strict=True)


@functools.lru_cache(maxsize=64)
def _figures(places: tuple[tuple[str, str], ...], name: str, margin: str) -> list[Figure]:
    return [Figure(point, name, "A", margin, bench) for point, bench in places]


def _cost_readings(rows: list[list[str]], index: dict[str, int]) -> Iterator[Reading]:
    code_of = operator.itemgetter(*(index[name] for name in ("method", "codec", "chip_rate_hz")))
    for (method, codec, rate_hz), row in {code_of(row): row for row in rows}.items():
        place = sensor_code(method, codec, float(rate_hz or "nan"))
        for column, described in COSTS.items():
            if column in index and row[index[column]]:
                yield Figure(place, *described), float(row[index[column]]), 0.0


def _seeded_readings(file: Path) -> Sequence[Reading]:
    return _parsed_seeded(read_text(file, _LARGEST_BYTES)) if file.is_file() else ()


@functools.lru_cache(maxsize=4)
def _parsed_seeded(text: str) -> list[Reading]:
    """The text changes only with the code."""
    content = parse_versioned(text, seeded.FILE_NAME, seeded.FORMAT_VERSION)
    return [
        (Figure(str(case), *SCORES[name]), value, 0.0)
        for case, scores in seeded.from_record(content).items()
        for name, value in scores.items()
    ]


def _phase_readings(path: Path, record: Record) -> Iterator[Reading]:
    bench = (record.get("bench") or {}).get("name", "")
    for row in valid(read_phase_rows(path)):
        rail = row["rail"].upper()
        for name, unit, of in (("mean current", "A", current_of), ("charge", "C", charge_of)):
            figure, quantity = (
                Figure(row["phase"], f"{rail} {name}", unit, "current", bench),
                of(row),
            )
            yield figure, float(quantity.value), quantity.u_random
