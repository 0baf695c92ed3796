"""JSON files that carry a `format_version`."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ppg_rig.errors import InputError
from ppg_rig.text import read_text

_LARGEST_BYTES = 200_000_000


def read_versioned(file: Path, newest_version: int) -> dict[str, Any]:
    return parse_versioned(read_text(file, _LARGEST_BYTES), file, newest_version)


def parse_versioned(text: str, file: Path | str, newest_version: int) -> dict[str, Any]:
    with damage_reported(file):
        content = json.loads(text)
        if content["format_version"] > newest_version:
            raise InputError(f"{file} was written by a newer ppg-rig; upgrade to read it")
        return dict(content)


@contextlib.contextmanager
def damage_reported(path: Path | str) -> Iterator[None]:
    """JSON of the wrong shape raises any of these."""
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{path} is damaged: {cause}") from error
