"""Energy against accuracy for wearable pulse sensors.

The names here are the public Python interface; docs/python.md describes them. They are imported on
first use, because pytest loads this package in every test run.
"""

import importlib
from typing import Any

_HOMES = {
    "BenchError": "errors",
    "DeviceFailed": "phases.result",
    "InputError": "errors",
    "PhaseRefused": "phases.result",
    "RigError": "errors",
    "ReadOptions": "files",
    "Recording": "recording",
    "RunFolder": "store.folder",
    "RunOptions": "options",
    "analyse": "core.estimates",
    "open_device": "phases.run",
    "read_recording": "files",
    "run_sweep": "run.sweep",
    "summarise_current": "files",
    "team_methods": "core.team",
    "try_codec": "codecs.trial",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
