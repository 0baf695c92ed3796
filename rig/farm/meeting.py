"""A temporary folder through which the controller and its workers agree. pytest-xdist's own
messages stop when a run is interrupted, which is when they matter most."""

import contextlib
import json
import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import filelock

from ppg_rig.errors import BenchError, InputError, RigError
from ppg_rig.output import replacing

# A meter that does not answer is tried again before its rail is given up.
_SWITCH_OFF_S = 120


@dataclass(frozen=True)
class Meeting:
    """The first worker that collects a test of the rig makes the folder."""

    path: Path

    def call(self) -> None:
        self.path.mkdir(mode=0o700, exist_ok=True)

    def end(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)

    def name_run_folder(self, folder: Path) -> None:
        (self.path / "folder").write_bytes(bytes(folder.resolve()))

    def run_folder(self) -> Path:
        return Path(os.fsdecode((self.path / "folder").read_bytes()))

    def name_points(self, worker: str, points: list[str]) -> None:
        with replacing(self.path / f"{worker}.selected") as scratch:
            scratch.write_text("\n".join(points), encoding="utf-8")

    def selected_points(self) -> set[str]:
        paths = self.path.glob("*.selected")
        return {point for path in paths for point in path.read_text("utf-8").split()}

    @contextlib.contextmanager
    def attending(self, worker: str) -> Iterator[None]:
        """Held for as long as a worker has a bench."""
        with filelock.FileLock(self.path / f"{worker}.attends"):
            if self.must_stop:
                raise KeyboardInterrupt
            yield

    def claim(self, point: str) -> filelock.BaseFileLock:
        """Two tests of one point may go to two workers."""
        return filelock.FileLock(self.path / f"{point}.point")

    @property
    def must_stop(self) -> bool:
        return (self.path / "stop").exists()

    def stop_workers(self, workers: list[str]) -> None:
        """Returns once each has let go of its bench."""
        (self.path / "stop").touch()
        for worker in workers:
            try:
                with filelock.FileLock(self.path / f"{worker}.attends", timeout=_SWITCH_OFF_S):
                    pass
            except filelock.Timeout:
                self.tell(worker, BenchError(f"{worker} hangs, so its bench MAY STILL BE ON"))

    def tell(self, worker: str, error: BaseException) -> None:
        content = {"text": str(error), "is_bench": isinstance(error, BenchError)}
        with replacing(self.path / f"{worker}.error") as scratch:
            scratch.write_text(json.dumps(content), encoding="utf-8")

    def error(self) -> RigError | None:
        """All that went wrong, as one."""
        told = [json.loads(path.read_bytes()) for path in sorted(self.path.glob("*.error"))]
        kind = BenchError if any(each["is_bench"] for each in told) else InputError
        return kind("; ".join(dict.fromkeys(each["text"] for each in told))) if told else None
