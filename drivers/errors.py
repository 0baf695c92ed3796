"""Errors raised by instruments and links."""

import importlib
import importlib.metadata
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
        raise InputError(f"{purpose} needs {module}; {how_to_install(extra)}") from error


def how_to_install(extra: str) -> str:
    """The project is on no registry, so outside a clone the extra's packages must be named."""
    marker = f'extra == "{extra}"'
    own = (line for line in importlib.metadata.requires("ppg-rig") or () if marker in line)
    packages = " ".join(f'"{line.partition(";")[0].strip()}"' for line in own)
    return f'run: pip install {packages} (or, in a clone of ppg-rig: pip install ".[{extra}]")'
