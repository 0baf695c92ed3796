"""Finds run folders and reads their figures, quickly enough for years of nights."""

import datetime
import functools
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
from ppg_rig.history.cells import Cells, numbers, read_cells
from ppg_rig.recording import Floats
from ppg_rig.store.columns import RAILS
from ppg_rig.store.folder import IMPORTED, Record, RunFolder
from ppg_rig.store.phases_file import PHASES, PHASES_NAME, read_phase_rows
from ppg_rig.store.versioned import damage_reported, parse_versioned
from ppg_rig.text import read_text

_DEEPEST = 3
_LARGEST_BYTES = 2_000_000_000
_CURRENT_COLUMNS = ("current_a", "u_scatter_a", "u_sampling_a")
_CODE_COLUMNS = ("method", "codec", "chip_rate_hz")
_COLUMNS = (
    *("point", "status", "bench", "noise_a", "duration_s", *_CODE_COLUMNS, *COSTS),
    *(f"{rail}_{column}" for rail in RAILS for column in _CURRENT_COLUMNS),
)


class Figure(NamedTuple):
    """`margin` names a property of Margins. `bench` is empty for a figure of the code alone."""

    place: str
    name: str
    unit: str
    margin: str
    bench: str = ""

    @property
    def is_noisy(self) -> bool:
        """The others are exact: they change only with the code."""
        return self.margin in ("current", "noise")


class Readings(NamedTuple):
    """`u` is the standard uncertainty that is new each night. Nights with the same `figures`
    mostly share one tuple of them."""

    figures: tuple[Figure, ...]
    values: Floats
    u: Floats


@dataclass(frozen=True)
class Night:
    """`setup` names what, besides the firmware, could explain a step."""

    path: Path
    started: datetime.datetime
    revision: str
    label: str
    setup: dict[str, str]
    readings: list[Readings]

    @property
    def is_simulated(self) -> bool:
        return self.label == "SIMULATED"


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
            readings = [*_sweep_readings(folder, record), _phase_readings(path, record)]
            if not any(each.figures for each in readings):
                raise InputError(f"{path} has no valid figure")
            return Night(
                path,
                datetime.datetime.fromisoformat(record["started"]).astimezone(datetime.UTC),
                revision(record),
                _label(record),
                _setup(record),
                readings,
            )
    except OSError as error:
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
    """So that night-9 comes before night-10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name)


def _label(record: Record) -> str:
    if record["simulated"]:
        return "SIMULATED"
    return IMPORTED if record.get("kind") == IMPORTED else "measured"


def _setup(record: Record) -> dict[str, str]:
    instruments = (record.get("instruments") or {}).items()
    return {
        **{f"instrument on {role}": str(identity) for role, identity in instruments},
        "bench file": (record.get("bench") or {}).get("sha256", ""),
        "sweep file": (record.get("sweep") or {}).get("sha256", ""),
        "cross-compiler": (record.get("cost") or {}).get("compiler") or "",
        "version of ppg-rig": record.get("ppg_rig_version", ""),
    }


def _sweep_readings(folder: RunFolder, record: Record) -> Iterator[Readings]:
    if record.get("kind") == PHASES:
        return
    cells = read_cells(folder.points_path, _COLUMNS)
    is_whole = len(set(cells["point"])) >= record.get("points", 0)
    if record["status"] == "complete" and not (is_whole or record.get("adaptive")):
        raise ValueError("points.csv lacks some of the run's points")
    yield from _point_readings(_first_valid(cells, ["point"]), record)
    yield _cost_readings(_first_valid(cells, _CODE_COLUMNS))
    if (file := folder.path / seeded.FILE_NAME).is_file():
        yield _seeded_readings(read_text(file, _LARGEST_BYTES))


def _first_valid(cells: Cells, columns: Sequence[str]) -> Cells:
    """Of the valid rows that are alike in these columns, the first."""
    firsts: dict[tuple[str, ...], int] = {}
    keys = zip(*(cells[column].tolist() for column in columns), strict=True)
    for row, (key, status) in enumerate(zip(keys, cells["status"].tolist(), strict=True)):
        if status == "ok":
            firsts.setdefault(key, row)
    rows = np.array(list(firsts.values()), int)
    return {column: texts[rows] for column, texts in cells.items()}


def _point_readings(cells: Cells, record: Record) -> Iterator[Readings]:
    places = tuple(zip(cells["point"].tolist(), cells["bench"].tolist(), strict=True))
    for rail in RAILS:
        if any(cells[f"{rail}_current_a"]):
            current_a, *terms_a = (numbers(cells[f"{rail}_{name}"]) for name in _CURRENT_COLUMNS)
            figures = _point_figures(places, f"{rail.upper()} current", "current")
            yield Readings(figures, current_a, np.hypot(*np.nan_to_num(terms_a)))
    if is_noise_the_sensors(record):
        noise_a = numbers(cells["noise_a"])
        samples = numbers(cells["duration_s"]) * numbers(cells["chip_rate_hz"])
        u_a = noise_a * NOISE_SCATTER_OF_ONE_SAMPLE / np.sqrt(samples)
        yield Readings(_point_figures(places, "sensor noise", "noise"), noise_a, u_a)


@functools.lru_cache(maxsize=64)
def _point_figures(
    places: tuple[tuple[str, str], ...], name: str, margin: str
) -> tuple[Figure, ...]:
    return tuple(Figure(point, name, "A", margin, bench) for point, bench in places)


def _cost_readings(cells: Cells) -> Readings:
    values = {}
    for row, rate_hz in enumerate(numbers(cells["chip_rate_hz"]).tolist()):
        place = sensor_code(cells["method"][row], cells["codec"][row], rate_hz)
        for column, described in COSTS.items():
            if column in cells and cells[column][row]:
                values[Figure(place, *described)] = float(cells[column][row])
    return _exact(values)


def _exact(values: dict[Figure, float]) -> Readings:
    return Readings(tuple(values), np.array(list(values.values())), np.zeros(len(values)))


@functools.lru_cache(maxsize=4)
def _seeded_readings(text: str) -> Readings:
    """The text changes only with the code."""
    content = parse_versioned(text, seeded.FILE_NAME, seeded.FORMAT_VERSION)
    values = {
        Figure(str(case), *SCORES[name]): value
        for case, scores in seeded.from_record(content).items()
        for name, value in scores.items()
    }
    return _exact(values)


def _phase_readings(path: Path, record: Record) -> Readings:
    bench = (record.get("bench") or {}).get("name", "")
    figures, values, u = [], [], []
    for row in valid(read_phase_rows(path)):
        for name, unit, quantity in (
            ("mean current", "A", current_of(row)),
            ("charge", "C", charge_of(row)),
        ):
            name_on_rail = f"{row['rail'].upper()} {name}"
            figures.append(Figure(row["phase"], name_on_rail, unit, "current", bench))
            values.append(quantity.value)
            u.append(quantity.u_random)
    return Readings(tuple(figures), np.array(values, float), np.array(u, float))
