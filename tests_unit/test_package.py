"""The public names, and what a wheel holds."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import ppg_rig
from support.bench import write_sweep

ROOT = Path(__file__).parents[1]
INSTALLED_AS = {
    "rig": "ppg_rig",
    "drivers": "ppg_rig/drivers",
    "reports": "ppg_rig/reports",
    "firmware_c": "ppg_rig/firmware_c",
}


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
