"""Keeps two runs on one computer off the same instruments."""

import contextlib
import hashlib
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import filelock

from ppg_rig.errors import BenchError


@contextlib.contextmanager
def locked(addresses: Iterable[str]) -> Iterator[None]:
    """The operating system holds these locks, so they die with their holder."""
    with contextlib.ExitStack() as stack:
        for address in sorted(set(addresses)):
            name = hashlib.sha256(address.lower().encode()).hexdigest()[:16]
            path = Path(tempfile.gettempdir(), f"ppg-rig-{name}.lock")
            try:
                # Writable by all, since the other run may be another user's.
                stack.enter_context(filelock.FileLock(path, timeout=0, mode=0o666))
            except filelock.Timeout:
                raise BenchError(f"{address} is in use by another run on this computer") from None
        yield
