"""Other people's libraries report a damaged file through many unrelated exceptions."""

from collections.abc import Iterator
from contextlib import contextmanager

from ppg_rig.errors import InputError


@contextmanager
def read_by_library(kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"is not a readable {kind}: {error or type(error).__name__}") from error
