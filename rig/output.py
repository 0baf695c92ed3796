"""Writes a command's output file so that a failure destroys nothing."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ppg_rig.errors import InputError

# Windows replaces no file that is open, and a virus scanner opens each new one for a moment.
_WAITS_FOR_READERS_S = (0.05, 0.2, 1.0)


class WriteDenied(InputError):
    """As on Windows while a spreadsheet has the file open."""


def write_error(path: Path, error: OSError) -> InputError:
    message = f"cannot write {path}: {error.strerror}"
    if isinstance(error, PermissionError):
        return WriteDenied(f"{message}; is it read-only, or open in another program?")
    return InputError(message)


def check_output(out: Path, *, source: Path) -> None:
    """Before any work is done."""
    if out.is_dir():
        raise InputError(f"{out} is a folder; name the file to write")
    if not out.parent.is_dir():
        raise InputError(f"cannot write {out}: there is no folder {out.parent}")
    if out.exists() and source.exists() and out.samefile(source):
        raise InputError(f"{out} is the input; name another file to write")


@contextmanager
def replacing(out: Path) -> Iterator[Path]:
    """Gives a path to write to, which takes the place of `out` only once it is whole."""
    if out.exists() and not out.is_file():  # a pipe or a device
        yield out
        return
    out = out.resolve()
    scratch = out.with_name(f".ppg-rig-{os.getpid()}.part")
    try:
        yield scratch
        # Or a power cut could leave the new name on an empty file.
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        _replace_patiently(scratch, out)
        _sync_folder(out.parent)
    except OSError as error:
        raise write_error(out, error) from error
    finally:
        scratch.unlink(missing_ok=True)


def _replace_patiently(scratch: Path, out: Path) -> None:
    for wait_s in _WAITS_FOR_READERS_S:
        with suppress(PermissionError):
            scratch.replace(out)
            return
        time.sleep(wait_s)
    scratch.replace(out)


def _sync_folder(folder: Path) -> None:
    """So that the new name outlasts a power cut. Windows cannot open a folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
