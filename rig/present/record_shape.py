"""The shape of what the report reads from run.json. Any key may be absent or null."""

from typing import Any

_NUMBER = int | float
# A list stands for any number of its one item; a tuple, for a list of just those items; the key
# `str`, for any keys.
_SHAPES: dict[str, Any] = {
    "goal": {str: _NUMBER},
    "subjects": [{"name": str}],
    "health": [{"name": str, "passed": bool, "finding": str}],
    "faults": [(str, _NUMBER)],
    "adaptive": {"settings": _NUMBER, "measured_settings": _NUMBER},
    "instruments": {str: str},
    "device": {"figures": {str: {"value": _NUMBER, "origin": str}}},
    **dict.fromkeys(("bench", "sweep", "cost"), dict),
    **dict.fromkeys(("points", "bench_time_s"), _NUMBER),
    **dict.fromkeys(("reference", "core_sha256"), str),
}


def misshapen_keys(record: dict[str, Any]) -> list[str]:
    given = (key for key in _SHAPES if record.get(key) is not None)
    return [key for key in given if not _fits(record[key], _SHAPES[key])]


def _fits(value: Any, shape: Any) -> bool:
    if isinstance(shape, list):
        return isinstance(value, list) and all(_fits(item, shape[0]) for item in value)
    if isinstance(shape, tuple):
        is_as_long = isinstance(value, list) and len(value) == len(shape)
        return is_as_long and all(map(_fits, value, shape))
    if not isinstance(shape, dict):
        return isinstance(value, shape)
    if not isinstance(value, dict):
        return False
    wanted = dict.fromkeys(value, shape[str]) if str in shape else shape
    return all(_fits(value.get(key), inner) for key, inner in wanted.items())
