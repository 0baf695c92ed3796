"""The manual's examples run, its links lead somewhere, and its tables leave nothing out."""

import contextlib
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ppg_rig
from ppg_rig.cli import COMMANDS, main, parser_for
from ppg_rig.config.bench_file import read_bench
from ppg_rig.config.device_file import read_device
from ppg_rig.config.sweep_file import read_sweep
from ppg_rig.options import ARGUMENTS, flag
from ppg_rig.sim.faults import FAULTS
from ppg_rig.sim.physiology import Physiology, synthesise
from ppg_rig.store.columns import COLUMNS, RAILS
from support.bench import write_sweep
from support.logs import kit_log

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# These need hardware, the public data sets or minutes, or never end; they are only parsed.
ONLY_PARSED = re.compile(r"--bench|--data|ppg-rig sim|ppg-rig run(?!.*--sweep)|\$|\b[A-Z]{3,}\b")


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def examples(page):
    """Each Python block, TOML block and `ppg-rig` line, with its kind, in the page's order."""
    pattern = (
        r"^```(python|toml)\n(.*?)^```|^(?:    )?(?:\.venv/bin/)?(ppg-rig [a-z](?:\\\n|[^\n])*)"
    )
    text = page.read_text(encoding="utf-8")
    for kind, block, line in re.findall(pattern, text, re.DOTALL | re.MULTILINE):
        if kind or line.split()[1] in COMMANDS:
            yield (kind, block) if kind else ("command", line.replace("\\\n", " "))


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """A folder with the files that the examples name."""
    folder = tmp_path_factory.mktemp("desk")
    shutil.copytree(ROOT / "examples", folder / "examples")
    shutil.copytree(ROOT / "tests_hil/sweeps", folder / "tests_hil/sweeps")
    shutil.copy(ROOT / "examples/crossings.c", folder / "my_method.c")
    pulse = synthesise(Physiology(), 70, 32, seed=1)
    table = pd.DataFrame({"time_s": pulse.sample_times_s(), "ppg": np.round(9e4 - 900 * pulse.ppg)})
    for name in ("night", "pulse", "ecg", "run", "samples", "counts", "kit-log"):
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "raw.txt").write_text(table.rename(columns={"ppg": "IR"})["IR"].to_csv(index=False))
    current = pd.DataFrame({"time_s": np.arange(30), "current": 1e-3 + 1e-5 * np.sin(range(30))})
    for name in ("sleep.ppk2", "before.csv", "after.csv"):
        current.to_csv(folder / name, index=False)
    for name in ("bright", "dim"):
        (folder / f"{name}.csv").write_text(kit_log(table["ppg"][:600]), newline="")
        current.to_csv(folder / f"{name}.ppk2", index=False)
    sweep = write_sweep(folder, duration_s=60)
    ppg_rig.run_sweep(ppg_rig.RunOptions(sweep=sweep, out=folder / "stored"))
    return folder


def check_toml(text, folder):
    (path := folder / "example.toml").write_text(text, encoding="utf-8")
    keys = tomllib.loads(text).keys()
    if "sample_rate_hz" in keys:
        read_sweep(path)
    elif "rails" in keys and keys & {"sensor", "simulator"} and "device" not in keys:
        read_bench(path)
    elif keys & {"processor", "radio", "battery"}:
        read_device(path)


def run_command(line, folder):
    arguments = shlex.split(re.split(r" [&|>]", line)[0], comments=True)[1:]
    options = parser_for(arguments[:1]).parse_args(arguments)
    if ONLY_PARSED.search(line.partition("#")[0]):
        return
    for word in arguments:
        is_input = word.startswith("runs/") and Path(word) != getattr(options, "out", None)
        if is_input and not (folder / word).exists():
            shutil.copytree(folder / "stored", folder / word)
    assert main(arguments) == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_work(page, desk):
    shutil.rmtree(desk / "runs", ignore_errors=True)
    with contextlib.chdir(desk):
        for kind, text in examples(page):
            if kind == "toml":
                check_toml(text, desk)
            elif kind == "python":
                exec(compile(text, str(page), "exec"), {})
            else:
                run_command(text, desk)


def test_every_link_leads_to_a_file_and_heading():
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.MULTILINE)
                anchors = [re.sub(r"[^\w\- ]", "", text).replace(" ", "-") for text in headings]
                assert anchor in anchors, f"{page.name}: {target}#{anchor}"


def test_every_page_is_linked_to():
    links = {
        (page.parent / target).resolve()
        for page in PAGES
        for target in re.findall(r"\]\(([^)#]+\.md)", page.read_text("utf-8"))
    }
    assert [page.name for page in PAGES[1:] if page not in links] == []


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("simulator.md", list(FAULTS)),
        ("sweeps.md", [flag(name) for name in ARGUMENTS]),
        ("run-folder.md", [re.sub(f"^({'|'.join(RAILS)})_(?!days)", "RAIL_", c) for c in COLUMNS]),
    ],
    ids=["faults", "options", "columns"],
)
def test_the_tables_are_complete(page, names):
    assert [name for name in names if not re.search(f"`{name}[` ]", text_of(page))] == []
