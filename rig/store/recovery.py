"""What a kill, a power cut or a full disk leaves in a run folder, and how to go on from there."""

import contextlib
import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import filelock

from ppg_rig.errors import InputError, RigError
from ppg_rig.measure.capture import Capture
from ppg_rig.output import replacing
from ppg_rig.store.columns import Row
from ppg_rig.store.folder import FORMAT_VERSION, Record, RunFolder


class FolderInUse(InputError):
    pass


@contextlib.contextmanager
def sole_writer(folder: RunFolder, *, keep_if_empty: bool = True) -> Iterator[None]:
    """The operating system holds the lock, so it dies with its holder. A folder that the rig named
    is not kept empty, or each try at a dead bench would leave one."""
    lock = filelock.FileLock(_lock_path(folder), timeout=0)
    try:
        folder.path.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise FolderInUse(f"another run is writing to {folder.path}") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder.path}: {error.strerror}") from error
    try:
        yield
    finally:
        lock.release()
        if not keep_if_empty:
            _remove_if_empty(folder)


@contextlib.contextmanager
def closed_by(close: Callable[[BaseException | None], None]) -> Iterator[None]:
    """Calls it however the block ends, with the error that ended it."""
    try:
        yield
    except BaseException as error:
        # On a full disk the first error is the one to show.
        with contextlib.suppress(OSError, RigError):
            close(error)
        raise
    close(None)


def keep_spare(folder: RunFolder, record: Record) -> None:
    """run.json is replaced all through a run. Should a power cut tear it, this copy, written once,
    still says which sweep and bench the captures belong to."""
    path = _spare_path(folder)
    if _parsed(path) is None:
        with replacing(path) as scratch:
            scratch.write_text(json.dumps({"format_version": FORMAT_VERSION} | record), "utf-8")


def earlier_record(folder: RunFolder) -> Record | None:
    """None if no run has got as far as a record or a capture."""
    if _parsed(folder.record_path) is not None:
        return folder.record()
    if not folder.captured() and not (folder.points_path.exists() and _has_rows(folder)):
        _check_is_ours(folder)
        return None
    return _parsed(_spare_path(folder)) or folder.record()


def remove_leftovers(folder: RunFolder) -> None:
    for place in (folder.path, folder.captures_path):
        for scratch in place.glob(".ppg-rig-*.part"):
            scratch.unlink()
    if not folder.holds_run:
        _spare_path(folder).unlink(missing_ok=True)


def _remove_if_empty(folder: RunFolder) -> None:
    with contextlib.suppress(OSError):
        if set(folder.path.iterdir()) <= {_lock_path(folder)}:
            _lock_path(folder).unlink(missing_ok=True)
            folder.path.rmdir()


def sound_capture(folder: RunFolder, point: str) -> Capture | None:
    """A damaged one is set aside, so that its point counts as not measured."""
    if not folder.has_capture(point):
        return None
    try:
        return folder.capture(point)
    except InputError as error:
        if error.__cause__ is None:  # It is whole, but of a newer format.
            raise
        path = folder.captures_path / f"{point}.npz"
        path.replace(path.with_suffix(".damaged"))
        return None


def whole_points(rows: Iterable[Row]) -> dict[str, list[Row]]:
    """By point, without one whose rows were cut short."""
    points: dict[str, list[Row]] = {}
    for row in rows:
        points.setdefault(row["point"], []).append(row)
    most = max(map(len, points.values()), default=0)
    return {point: own for point, own in points.items() if len(own) == most}


def _lock_path(folder: RunFolder) -> Path:
    return folder.path / ".lock"


def _spare_path(folder: RunFolder) -> Path:
    return folder.path / ".run-spare.json"


def _has_rows(folder: RunFolder) -> bool:
    return folder.points_path.read_bytes().strip(b"\0\n").count(b"\n") > 0


def _check_is_ours(folder: RunFolder) -> None:
    """A run.json that cannot be read is written anew only where a run made its folders."""
    if folder.holds_run and not folder.captures_path.is_dir():
        folder.record()


def _parsed(path: Path) -> Record | None:
    try:
        return dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return None
