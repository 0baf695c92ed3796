"""A capture on disk: a NumPy .npz of its arrays, and the rest as JSON in the member `capture`."""

import dataclasses
import json
import types
import typing
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ppg_rig.errors import InputError
from ppg_rig.measure.capture import Capture
from ppg_rig.output import replacing

FORMAT_VERSION = 1
# A changed flag makes the archive ask for a password or an unknown method: a RuntimeError.
_SIGNS_OF_DAMAGE = (
    *(KeyError, ValueError, TypeError, EOFError, RuntimeError),
    *(zipfile.BadZipFile, zlib.error),
)


def write_capture(path: Path, capture: Capture) -> None:
    arrays: dict[str, Any] = {}
    outline = {"format_version": FORMAT_VERSION, **_outline(capture, "", arrays)}
    arrays["capture"] = np.frombuffer(json.dumps(outline).encode(), np.uint8)
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez_compressed(file, **arrays)


def read_capture(path: Path) -> Capture:
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            outline = json.loads(arrays["capture"].tobytes())
            if outline["format_version"] > FORMAT_VERSION:
                raise InputError(f"{path} was written by a newer ppg-rig; upgrade to read it")
            capture: Capture = _rebuilt(Capture, outline, arrays)
    except _SIGNS_OF_DAMAGE as error:
        raise InputError(f"{path} is damaged or is no capture") from error
    return capture


def _outline(value: Any, name: str, arrays: dict[str, Any]) -> Any:
    """Plain data, in which each array is replaced by the name under which it is put aside."""
    if isinstance(value, np.ndarray):
        arrays[name] = value
        return {"array": name}
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {k: _outline(v, f"{name}.{k}".lstrip("."), arrays) for k, v in value.items()}
    if isinstance(value, list):
        return [_outline(item, f"{name}.{index}", arrays) for index, item in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def _rebuilt(kind: Any, outline: Any, arrays: Any) -> Any:
    if isinstance(outline, list):
        return [_rebuilt(typing.get_args(kind)[0], item, arrays) for item in outline]
    if not isinstance(outline, dict):
        return outline
    if outline.keys() == {"array"}:
        return arrays[outline["array"]]
    if typing.get_origin(kind) in (types.UnionType, typing.Union):
        kind = typing.get_args(kind)[0]
    if typing.get_origin(kind) is dict:
        return {k: _rebuilt(typing.get_args(kind)[1], v, arrays) for k, v in outline.items()}
    fields = {field.name: field.type for field in dataclasses.fields(kind)}
    return kind(**{k: _rebuilt(fields[k], v, arrays) for k, v in outline.items() if k in fields})
