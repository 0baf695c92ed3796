"""Errors raised by instruments and links."""

import importlib
from types import ModuleType


class RigError(Exception):
    """Base of every error whose message is meant for the user as it stands."""


class BenchError(RigError):
    """An instrument or a link failed, or is not what the bench file says."""


class UnsupportedSetting(RigError):
    """The chip cannot do what was asked."""


class LinkLost(BenchError):
    """A link dropped or an instrument lost its settings. Connecting again may cure it."""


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
