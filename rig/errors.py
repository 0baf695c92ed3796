"""The errors that a caller can expect. Only the command line turns them into exit codes."""

import importlib
from types import ModuleType

from ppg_rig.drivers.errors import BenchError, RigError, UnsupportedSetting

__all__ = ["BenchError", "InputError", "RigError", "UnsupportedSetting", "import_extra"]


class InputError(RigError):
    """A file, an option or an argument is wrong, or a tool that it needs is missing."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f'{purpose} needs {module}; in a checkout of ppg-rig run: pip install ".[{extra}]"'
        ) from error
