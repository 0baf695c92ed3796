"""The run folder: run.json, points.csv, captures/ and report.html."""

import datetime
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from ppg_rig.errors import InputError
from ppg_rig.measure.capture import Capture
from ppg_rig.output import replacing
from ppg_rig.recording import Recording
from ppg_rig.store import points_file
from ppg_rig.store.capture_file import read_capture, write_capture
from ppg_rig.store.columns import COLUMNS, Row
from ppg_rig.store.versioned import read_versioned

FORMAT_VERSION = 1
IMPORTED = "imported"  # the `kind` in run.json of a run that was made from users' logs
Record = dict[str, Any]


def time_stamp() -> str:
    """Now, as run.json writes times."""
    return datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds")


class RunFolder:
    """Files are replaced whole, so a kill at any moment leaves one that can be read."""

    def __init__(self, path: Path | str) -> None:
        self.path = path = Path(path)
        self.record_path = path / "run.json"
        self.points_path = path / "points.csv"
        self.report_path = path / "report.html"
        self.captures_path = path / "captures"

    @property
    def holds_run(self) -> bool:
        return self.record_path.exists() or self.points_path.exists() or bool(self.captured())

    def record(self) -> Record:
        """The content of run.json."""
        try:
            return read_versioned(self.record_path, FORMAT_VERSION)
        except (FileNotFoundError, NotADirectoryError):
            problem = f"{self.path} is not a run folder: it has no run.json"
            raise InputError(problem + self._hint_at_a_run()) from None

    def rows(self) -> list[Row]:
        return points_file.read_points(self.points_path) if self.points_path.exists() else []

    def points(self) -> pd.DataFrame:
        """The content of points.csv."""
        return pd.DataFrame(self.rows(), columns=list(COLUMNS))

    def why_nothing_was_measured(self) -> str:
        reasons = (f"; {row['point']} is {row['status']}: {row['reason']}" for row in self.rows())
        return f"no point was measured validly{next(reasons, '')}"

    def captured(self) -> list[str]:
        return sorted(path.stem for path in self.captures_path.glob("*.npz"))

    def capture(self, point: str) -> Capture:
        return read_capture(self._capture_path(point))

    def recording(self, point: str) -> Recording:
        """A point's signal in counts; on a replay bench, with the first subject's pulse."""
        capture = self.capture(point) if self.has_capture(point) else None
        if not (capture and capture.frames and len(capture.frames.counts)):
            raise InputError(f"{self.path} has no signal for the point {point}")
        return capture.recording(capture.truths[0])

    def has_capture(self, point: str) -> bool:
        return self._capture_path(point).is_file()

    def write_record(self, record: Record) -> None:
        self.captures_path.mkdir(parents=True, exist_ok=True)
        content = {"format_version": FORMAT_VERSION} | record
        with replacing(self.record_path) as scratch:
            scratch.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")

    def write_capture(self, point: str, capture: Capture) -> None:
        write_capture(self._capture_path(point), capture)

    def write_rows(self, rows: Iterable[Row]) -> None:
        points_file.write_points(self.points_path, rows)

    def append_rows(self, rows: Iterable[Row]) -> None:
        points_file.append_points(self.points_path, rows)

    def _hint_at_a_run(self) -> str:
        """The usual slips name a level too deep, or a level too high."""
        if self.path.exists() and (self.path.parent / self.record_path.name).is_file():
            return f"; did you mean {self.path.parent}?"
        inside = sorted(self.path.glob(f"*/{self.record_path.name}"))
        return f"; name one of the runs in it, such as {inside[-1].parent}" if inside else ""

    def _capture_path(self, point: str) -> Path:
        return self.captures_path / f"{Path(point).name}.npz"
