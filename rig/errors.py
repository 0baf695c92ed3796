"""The errors that a caller can expect. Only the command line turns them into exit codes."""

from ppg_rig.drivers.errors import (
    BenchError,
    InputError,
    RigError,
    UnsupportedSetting,
    how_to_install,
    import_extra,
)

__all__ = [
    "BenchError",
    "InputError",
    "RigError",
    "UnsupportedSetting",
    "how_to_install",
    "import_extra",
]
