"""The shape of the package: who imports whom, and what a wheel holds."""

import ast
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import ppg_rig
from support.bench import write_sweep

ROOT = Path(__file__).parents[1]
INSTALLED_AS = {
    "rig": "ppg_rig",
    "drivers": "ppg_rig/drivers",
    "reports": "ppg_rig/reports",
    "firmware_c": "ppg_rig/firmware_c",
}


def own_imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                names = [f"{node.module}.{alias.name}" for alias in node.names]
            else:
                names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            yield from ((path.name, name) for name in names if name.startswith("ppg_rig"))


@pytest.mark.parametrize("folder", ["drivers", "reports"])
def test_drivers_and_reports_import_nothing_from_the_rest(folder):
    imports = list(own_imports(folder))
    assert imports
    assert [pair for pair in imports if not pair[1].startswith(f"ppg_rig.{folder}.")] == []


@pytest.mark.parametrize("folder", ["rig/measure", "rig/check"])
def test_measurement_code_does_not_know_of_the_simulator(folder):
    assert [pair for pair in own_imports(folder) if pair[1].startswith("ppg_rig.sim")] == []


def test_the_simulator_shares_no_table_with_the_drivers_or_the_datasheet_model():
    # It needs these only to say where it listens, and to take a driver's place on a link.
    allowed = ("ppg_rig.drivers.catalogue.", "ppg_rig.drivers.host.", "ppg_rig.drivers.errors.")
    forbidden = ("ppg_rig.drivers", "ppg_rig.measure")
    imports = [pair for pair in own_imports("rig/sim") if pair[1].startswith(forbidden)]
    assert [pair for pair in imports if not pair[1].startswith(allowed)] == []


def test_every_public_name_exists_and_is_documented():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for name in ppg_rig.__all__:
        assert callable(getattr(ppg_rig, name))
        assert f"`{name}" in page


def test_a_wheel_holds_every_file_and_runs_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in INSTALLED_AS:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    expected = {
        f"{installed}/{path.relative_to(source / folder).as_posix()}"
        for folder, installed in INSTALLED_AS.items()
        for path in (source / folder).rglob("*.*")
    }
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path]
    subprocess.run([*build, source], check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
        wheel.extractall(site)

    program = "import sys, ppg_rig.cli as c; print(c.__file__); sys.exit(c.main())"
    arguments = ["run", "--sweep", write_sweep(tmp_path), "--out", "run"]
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith(str(site))
    assert "SIMULATED" in (tmp_path / "run/report.html").read_text(encoding="utf-8")
