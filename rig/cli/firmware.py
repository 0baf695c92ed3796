"""Write the bridge's firmware as a sketch folder that the Arduino IDE opens.

example:
  ppg-rig firmware ppg_bridge_sketch
"""

import argparse
import json
import re
import shutil
from pathlib import Path

from ppg_rig.core.build import FIRMWARE_DIR
from ppg_rig.errors import InputError

_SKETCH = FIRMWARE_DIR / "ports" / "arduino" / "ppg_bridge_arduino.ino"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")


def run(options: argparse.Namespace) -> int:
    folder: Path = options.folder.resolve()
    if not re.fullmatch(r"\w[\w.-]{0,62}", folder.name, re.ASCII):
        raise InputError(
            f"the Arduino IDE cannot open a sketch named {folder.name!r}: use letters, digits "
            "and underscores"
        )
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{options.folder} is already there; name a new or empty folder")
    folder.mkdir(parents=True, exist_ok=True)
    for source in (FIRMWARE_DIR / "bridge").glob("*.[ch]"):
        shutil.copyfile(source, folder / source.name)
    # The IDE wants the sketch to bear its folder's name.
    sketch = shutil.copyfile(_SKETCH, folder / f"{folder.name}.ino")
    if options.json:
        print(json.dumps({"sketch": str(sketch)}))
    else:
        print(f"Open {sketch} in the Arduino IDE, check the pins at its top, and upload it.")
    return 0
