"""`ppg-rig firmware`. `make check-arduino` compiles what it writes."""

import json
import re
from pathlib import Path

import pytest

from ppg_rig.drivers.catalogue import LinkAddress


def test_the_sketch_has_its_folders_name_all_it_includes_and_our_default_baud(cli, tmp_path):
    code, out, _ = cli("firmware", tmp_path / "new" / "my_bridge", "--json")
    sketch = Path(json.loads(out)["sketch"])
    assert (code, sketch.parent.name, sketch.name) == (0, "my_bridge", "my_bridge.ino")
    for file in sketch.parent.iterdir():
        for included in re.findall(r'#include "(.*)"', file.read_text()):
            assert (sketch.parent / included).is_file()
    assert f"SERIAL_BAUD = {LinkAddress.baud};" in sketch.read_text()


@pytest.mark.parametrize(("name", "message"), [("mine", "already there"), ("a b", "cannot open")])
def test_an_edited_sketch_or_an_impossible_name_is_refused(cli, tmp_path, name, message):
    edited = tmp_path / "mine" / "mine.ino"
    edited.parent.mkdir()
    edited.write_text("my pins")
    code, _, error = cli("firmware", tmp_path / name)
    assert (code, edited.read_text()) == (2, "my pins")
    assert message in error
