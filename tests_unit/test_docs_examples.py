"""The manual's examples work. Simulated benches and small files stand in for the user's own."""

import contextlib
import json
import re
import shlex
import shutil
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ppg_rig
from ppg_rig.cli import COMMANDS, main, parser_for
from ppg_rig.config import sweep_file
from ppg_rig.config.bench_file import read_bench
from ppg_rig.config.device_bench_file import read_device_bench
from ppg_rig.config.device_file import read_device
from ppg_rig.sim.physiology import Physiology, synthesise
from support.bench import SIMULATED_BENCH_TEXT, write_sweep
from support.docs import PAGES, ROOT
from support.logs import kit_log

# These take minutes, never end, or hold a placeholder, so they are only parsed. `reproduce` and
# `sim` have tests of their own.
ONLY_PARSED = re.compile(r"ppg-rig (reproduce|sim) |\$|\b[A-Z]{3,}\b")
BLOCK = r"^```(python|toml)\n(.*?)^```"
LINE = r"^(?:    )?(?:\.venv/bin/)?((?:ppg-rig [a-z]|pytest tests_hil)(?:\\\n|[^\n])*)"
# What completes an example that shows only part of a bench file.
REST_OF_BENCH = {
    "[sensor]": 'port = "COM5"',
    "[rails.vdd]": 'meter = "GPIB0::1::INSTR"\nvoltage_v = 1.8',
    "[rails.vled]": 'meter = "GPIB0::2::INSTR"\nvoltage_v = 5.0',
}


def examples(page):
    """Each Python block, TOML block and command line, with its kind, in the page's order."""
    text = page.read_text(encoding="utf-8")
    for kind, block, line in re.findall(f"{BLOCK}|{LINE}", text, re.DOTALL | re.MULTILINE):
        if kind:
            yield kind, block
        elif line.startswith("pytest") or line.split()[1] in COMMANDS:
            yield line.split()[0], line.replace("\\\n", " ")


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """A folder with the files that the examples name."""
    folder = tmp_path_factory.mktemp("desk")
    shutil.copytree(ROOT / "examples", folder / "examples")
    shutil.copytree(ROOT / "tests_hil", folder / "tests_hil")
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
    (folder / "lab.toml").write_text(SIMULATED_BENCH_TEXT)
    for own, other in (("vdd", "[rails.vled]"), ("vled", "[rails.vdd]")):
        one_meter = SIMULATED_BENCH_TEXT.replace(other, f"{other}\nmetered = false")
        (folder / f"{own}.toml").write_text(one_meter)
    sweep = write_sweep(folder, duration_s=60)
    ppg_rig.run_sweep(ppg_rig.RunOptions(sweep=sweep, out=folder / "stored"))
    return folder


def check_toml(text, folder):
    keys, path = tomllib.loads(text).keys(), folder / "example.toml"
    if keys & {"processor", "accelerometer", "radio", "regulator", "battery"}:
        read = read_device
    elif "device" in keys and "sensor" not in keys:
        read = read_device_bench
        # Commands are looked for, and the revision's is run, as the file is read.
        stand_in = json.dumps([sys.executable, "--version"])
        text = re.sub(r"(?m)^(flash|reset|revision) = \[.*", lambda m: f"{m[1]} = {stand_in}", text)
        if image := tomllib.loads(text)["device"].get("image"):
            (folder / image).parent.mkdir(exist_ok=True)
            (folder / image).touch()
    elif keys & {"sensor", "rails", "reference"}:
        read = read_bench
        text += "".join(
            f"{name}\n{rest}\n" for name, rest in REST_OF_BENCH.items() if name not in text
        )
    else:
        read = sweep_file.read_sweep
        if "sample_rate_hz" not in keys:
            text = (folder / "sweep.toml").read_text() + text
    path.write_text(text, encoding="utf-8")
    read(path)


def words_of(line):
    return shlex.split(re.split(r" [&|>]", line)[0], comments=True)[1:]


def run_command(line, folder):
    arguments = words_of(line)
    options = parser_for(arguments[:1]).parse_args(arguments)
    if ONLY_PARSED.search(line.partition("#")[0]):
        return
    for word in arguments:
        is_input = word.startswith("runs/") and Path(word) != getattr(options, "out", None)
        if is_input and not (folder / word).exists():
            shutil.copytree(folder / "stored", folder / word)
    assert main(arguments) == 0, line


def run_pytest(line, pytester):
    # The conformance suite has tests of its own, on every simulated instrument.
    only_collected = ["--collect-only"] if "conformance" in line else []
    options = ["--import-mode=importlib", "-p", "no:cacheprovider", *only_collected]
    assert pytester.runpytest_inprocess(*words_of(line), *options).ret == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_work(page, desk, pytester, monkeypatch):
    monkeypatch.setattr(sweep_file, "DEFAULT_SWEEP_FILE", desk / "sweep.toml")
    for folder in ("runs", "baseline"):
        shutil.rmtree(desk / folder, ignore_errors=True)
    with contextlib.chdir(desk):
        for kind, text in examples(page):
            if kind == "toml":
                check_toml(text, desk)
            elif kind == "python":
                exec(compile(text, str(page), "exec"), {})
            elif kind == "pytest":
                run_pytest(text, pytester)
            else:
                run_command(text, desk)
