"""Who may import whom."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# The modules and packages of rig/, from the bottom up. Each may import only from lower lines.
LAYERS = [
    "drivers firmware_c reports",
    "errors",
    "exit_codes label options output recording status stopping text",
    "beat_match subjects",
    "core files",
    "accuracy codecs",
    "config radio",
    "measure sim",
    "bench cost store",
    "answers energy health",
    "check score",
    "gate",
    "plan present",
    "adaptive farm history phases",
    "run",
    "imported reproduce",
    "cli plugin",
    "__main__",
]
LAYER_OF = {name: layer for layer, names in enumerate(LAYERS) for name in names.split()}


def own_imports(folder):
    """Each file, with each name that it imports from this project, less `ppg_rig.`."""
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                names = [f"{node.module}.{alias.name}" for alias in node.names]
            else:
                names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            for name in names:
                if name.startswith("ppg_rig"):
                    yield path.relative_to(ROOT), name.removeprefix("ppg_rig.")


def imports_from(folder, *prefixes):
    return [(path, name) for path, name in own_imports(folder) if name.startswith(prefixes)]


@pytest.mark.parametrize("folder", ["drivers", "reports"])
def test_drivers_and_reports_import_nothing_from_the_rest(folder):
    imports = list(own_imports(folder))
    assert imports
    assert imports == imports_from(folder, f"{folder}.")


def test_imports_within_the_rig_go_one_way():
    upward = []
    for path, name in own_imports("rig"):
        importer, imported = Path(path.parts[1]).stem, name.partition(".")[0]
        assert {importer, imported} <= LAYER_OF.keys(), "give a new module its place in LAYERS"
        if imported != importer and LAYER_OF[imported] >= LAYER_OF[importer]:
            upward.append((path, name))
    assert upward == []


@pytest.mark.parametrize("folder", ["rig/measure", "rig/check", "rig/score", "rig/run"])
def test_measurement_code_does_not_know_of_the_simulator(folder):
    assert imports_from(folder, "sim.") == []


def test_the_simulator_shares_no_table_with_the_drivers_or_the_datasheet_model():
    # It needs these only to say where it listens, and to take a driver's place on a link.
    allowed = imports_from("rig/sim", "drivers.catalogue.", "drivers.host.", "drivers.errors.")
    assert imports_from("rig/sim", "drivers.", "measure.") == allowed
