"""Write a starter that passes at once on the simulator. No file is ever overwritten.

example:
  ppg-rig init power && cd power
  pytest
  ppg-rig run --bench bench.toml --sweep sweep.toml
"""

import argparse
import json
import os
from importlib.resources import files
from pathlib import Path

from ppg_rig.errors import InputError

# What is written, from where in the package, and what it is.
_STARTER = {
    "test_power.py": ("starter/test_power.py.txt", "a firmware test, for pytest"),
    "firmware.toml": ("starter/firmware.toml", "its bench: your device, on meters alone"),
    "bench.toml": ("config/simulated_bench.toml", "a bench with the sensor, for sweeps"),
    "sweep.toml": ("starter/sweep.toml", "a short sweep"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", nargs="?", default=Path())


def run(options: argparse.Namespace) -> int:
    folder: Path = options.folder
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder")
    if taken := [name for name in _STARTER if os.path.lexists(folder / name)]:
        raise InputError(f"{folder} already has {', '.join(taken)}; nothing was written")
    folder.mkdir(parents=True, exist_ok=True)
    for name, (source, _) in _STARTER.items():
        with (folder / name).open("xb") as file:
            file.write(files("ppg_rig").joinpath(source).read_bytes())
    if options.json:
        print(json.dumps({"folder": str(folder), "files": list(_STARTER)}))
        return 0
    for name, (_, meaning) in _STARTER.items():
        print(f"{folder / name}: {meaning}")
    print(f"\nBoth benches are SIMULATED until you edit them. In {folder}, run:")
    print("  pytest\n  ppg-rig run --bench bench.toml --sweep sweep.toml")
    return 0
