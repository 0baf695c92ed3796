"""As a firmware team meets it: pytest and ppg-rig in a folder of their own."""

import hashlib
import json
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ppg_rig import DeviceFailed, RunFolder, RunOptions, open_device
from ppg_rig.config.device_bench_file import read_device_bench
from ppg_rig.measure.instruments import Supplies
from ppg_rig.store.phases_file import read_phase_rows
from support.bench import served_bench
from support.scripted import outputs_on, scripted_device, watched_simulators, write_bench

TWO_TESTS = """
def test_sleep(rig_device):
    with rig_device.phase("sleep", peak_ma=0.05):
        rig_device.wait(10)

def test_sampling(rig_device):
    rig_device.send("sample")
    rig_device.wait(1)
    with rig_device.phase("sampling", peak_ma=5, longest_s=30):
        rig_device.wait(30)
"""


@pytest.fixture
def run_pytest(pytester, monkeypatch):
    """In this process, with no other plugin."""
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    return lambda *arguments: pytester.runpytest_inprocess("-p", "ppg_rig.plugin", *arguments)


def plain_pytest(folder, *arguments):
    command = [sys.executable, "-m", "pytest", "-p", "no:hypothesispytest", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)


def test_the_starter_passes_beside_a_teams_own_drivers_and_reports(tmp_path, cli):
    assert cli("init", tmp_path)[0] == 0
    assert len((tmp_path / "test_power.py").read_text().splitlines()) <= 10
    for name in ("drivers", "reports", "rig"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("OURS = True\n")
    (tmp_path / "test_theirs.py").write_text(
        "def test_theirs(rig_device):\n"
        "    import drivers, reports, rig\n"
        "    assert drivers.OURS and reports.OURS and rig.OURS\n"
    )
    done = plain_pytest(tmp_path, "--junitxml=junit.xml", "--strict-markers")
    assert done.returncode == 0, done.stdout
    assert "2 passed" in done.stdout
    assert re.search(r"SIMULATED.*\n.*\nsleep +VDD +10 s +[\d.]+ ± [\d.]+ µA", done.stdout)
    junit = ElementTree.parse(tmp_path / "junit.xml")
    properties = {each.get("name"): each.get("value") for each in junit.iter("property")}
    assert properties["bench"] == "SIMULATED"
    # 1.5 mA, and 8 mA for 2 ms 133 times a second, for 8 s at 3 V.
    assert float(properties["sending.vdd.energy_j"]) == pytest.approx(0.08707, rel=0.01)
    assert len(list(tmp_path.glob("runs/*/report.html"))) == 1


def test_the_starters_sweep_runs_and_records_the_firmware_that_its_bench_names(tmp_path, cli):
    cli("init", tmp_path)
    (tmp_path / "app.hex").write_bytes(b"image")
    with (tmp_path / "bench.toml").open("a") as bench:
        bench.write('[device]\nimage = "app.hex"\nrevision = "abc123"')
    files = "--bench", tmp_path / "bench.toml", "--sweep", tmp_path / "sweep.toml"
    assert cli("run", *files, "--out", tmp_path / "run")[0] == 0
    assert {row["status"] for row in RunFolder(tmp_path / "run").rows()} == {"ok"}
    firmware = {"revision": "abc123", "image_sha256": hashlib.sha256(b"image").hexdigest()}
    assert RunFolder(tmp_path / "run").record()["firmware"] == firmware


def test_init_overwrites_nothing(tmp_path, cli):
    (tmp_path / "sweep.toml").write_text("mine")
    code, _, error = cli("init", tmp_path)
    assert (code, "already has sweep.toml" in error) == (2, True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"sweep.toml": "mine"}
    assert cli("init", tmp_path / "sweep.toml")[0] == 2


def test_the_plugin_is_idle_in_a_run_that_does_not_use_it(tmp_path):
    (tmp_path / "test_other.py").write_text("""
import signal, sys, threading

def test_other():
    assert "ppg_rig.plugin" in sys.modules
    assert len([name for name in sys.modules if name.startswith("ppg_rig")]) <= 4
    assert not {"numpy", "scipy", "pandas", "pyvisa", "serial", "jinja2"} & set(sys.modules)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    assert threading.active_count() == 1
""")
    done = plain_pytest(tmp_path, "-q", "-p", "no:cacheprovider", "-p", "no:benchmark")
    assert done.returncode == 0, done.stdout
    assert "ppg" not in done.stdout + done.stderr
    assert {path.name for path in tmp_path.iterdir()} <= {"test_other.py", "__pycache__"}


def test_a_bad_bench_file_ends_pytest_with_one_message(pytester, run_pytest):
    pytester.makepyfile(TWO_TESTS)
    result = run_pytest(f"--rig-bench={write_bench(pytester.path, voltage_v=9)}")
    assert result.ret == 2
    result.assert_outcomes(errors=1)
    result.stderr.fnmatch_lines(["ppg-rig: *voltage_v must be*"])
    assert "raise " not in result.stdout.str()


def test_an_option_for_many_benches_is_not_passed_over(pytester, run_pytest):
    pytester.makepyfile(TWO_TESTS)
    result = run_pytest("--rig-worker-bench=lab.toml")
    assert (result.ret, "is for sweeps" in result.stderr.str()) == (2, True)


def test_a_failed_flash_shows_in_junit(pytester, run_pytest):
    pytester.makepyfile(TWO_TESTS)
    flash = json.dumps([sys.executable, "-S", "-c", "raise SystemExit(7)"])
    bench = write_bench(pytester.path, f"flash = {flash}")
    assert run_pytest(f"--rig-bench={bench}", "--junitxml=junit.xml").ret == 3
    (error,) = ElementTree.parse("junit.xml").iter("error")
    assert "failed with exit code 7" in error.text


def test_a_bench_that_dies_in_the_first_test_ends_the_run_and_may_still_be_on(
    pytester, run_pytest, monkeypatch
):
    pytester.makepyfile(f"""
from ppg_rig import BenchError

def test_first(rig_device):
    raise BenchError("gone")
{TWO_TESTS}""")
    switch_off = Supplies.switch_off
    monkeypatch.setattr(Supplies, "switch_off", lambda self: [*switch_off(self), "vdd"])
    result = run_pytest("--no-summary")
    assert result.ret == 3
    result.assert_outcomes(failed=1)
    result.stderr.fnmatch_lines(["ppg-rig: gone; and VDD MAY STILL BE ON*"])


def test_a_test_that_is_named_alone_keeps_the_starters_bench(pytester, run_pytest, cli):
    cli("init", pytester.path)
    write_bench(pytester.path, voltage_v=9)
    with Path("test_power.py").open("a") as file:
        file.write(TWO_TESTS)
    assert "voltage_v must be" in run_pytest("test_power.py::test_sleep").stderr.str()


@pytest.mark.parametrize(
    ("error", "code", "status"),
    [("KeyboardInterrupt", 2, "partial"), ("BenchError('gone')", 3, "failed")],
)
def test_pytest_switches_off_when_it_is_cut_short(pytester, run_pytest, error, code, status):
    pytester.makepyfile(f"""
from ppg_rig import BenchError

def test_first(rig_device):
    with rig_device.phase("first"):
        raise {error}
{TWO_TESTS}""")
    with watched_simulators() as started:
        result = pytester.inline_run("-p", "ppg_rig.plugin", "--rig-out=run", no_reraise_ctrlc=True)
    assert result.ret == code
    assert not outputs_on(started[0])
    assert RunFolder("run").record()["status"] == status
    assert not read_phase_rows(Path("run"))


def test_phases_are_gated_against_an_accepted_baseline(pytester, run_pytest, cli):
    def gated(*arguments):
        return run_pytest("--rig-baseline=baseline", "--rig-sim-seed=1", *arguments)

    pytester.makepyfile(test_power=TWO_TESTS)
    run_pytest("--rig-out=good").assert_outcomes(passed=2)
    assert cli("accept", "good", "baseline")[0] == 0
    assert gated("--rig-out=same").ret == 0

    leaky = gated("--rig-out=leaky", "--rig-sim-fault=vdd-leak=1e-7")
    leaky.assert_outcomes(passed=1, failed=1)
    leaky.stdout.fnmatch_lines(["worse: sleep: VDD mean current: *µA*"])
    assert "worse" in Path("leaky/report.html").read_text(encoding="utf-8")
    assert [cli("compare", "baseline", new)[0] for new in ("same", "leaky")] == [0, 1]
    code, out, _ = cli("history", "good", "same", "leaky", "--json")
    assert (code, "sleep" in out) == (0, True)
    assert cli("accept", "leaky", "next")[0] == 0

    assert gated("-k", "sleep", "--rig-out=part").ret == 0
    code, _, error = cli("accept", "part", "next")
    assert (code, "a test was left out" in error) == (2, True)
    pytester.makepyfile(test_power=TWO_TESTS.replace("def test_sampling", "def sampling"))
    missing = gated()
    assert missing.ret == 1
    missing.stdout.fnmatch_lines(["*sampling*missing*"])


def test_a_gated_run_in_which_no_test_used_the_bench_is_not_green(pytester, run_pytest):
    pytester.makepyfile(f"def test_other(): pass\n{TWO_TESTS}")
    result = run_pytest("--rig-baseline=baseline", "-k", "other")
    assert (result.ret, "nothing could be compared" in result.stderr.str()) == (3, True)
    assert run_pytest("--rig-baseline=baseline", "--collect-only").ret == 0


def test_a_script_is_gated_too(tmp_path):
    def sleep(out, **options):
        with (
            scripted_device(tmp_path, out=out, **options) as (_, device),
            device.phase("sleep", peak_ma=0.05),
        ):
            device.wait(10)

    sleep("good")
    with pytest.raises(DeviceFailed, match="worse"):
        sleep("worse", baseline=tmp_path / "good", sim_fault=["device-current=1.03"])


def test_a_served_device_is_measured_in_real_time(tmp_path):
    bench = write_bench(tmp_path, 'revision = "r7"', boot_s=0.5)
    with (
        served_bench(tmp_path, "--bench", bench) as served,
        open_device(RunOptions(bench=served, out=tmp_path / "run")) as device,
    ):
        device.send("sample")
        device.expect("sampling")
        with device.phase("sampling", peak_ma=5, longest_s=3) as sampling:
            device.wait(1.5)
    assert abs(sampling.mean_current_a - 90e-6) < 3 * sampling.mean_current_u_a + 0.5e-6
    record = json.loads((tmp_path / "run" / "run.json").read_text())
    assert (record["label"], record["firmware"]["revision"]) == ("SIMULATED", "r7")


def test_the_manuals_examples_work(pytester, run_pytest, cli):
    page = (Path(__file__).parents[2] / "docs" / "firmware-tests.md").read_text(encoding="utf-8")
    (tests, _), (bench,) = (
        re.findall(rf"```{kind}\n(.*?)```", page, re.DOTALL) for kind in ("python", "toml")
    )
    cli("init", pytester.path)
    assert tests.startswith(Path("test_power.py").read_text())
    Path("test_power.py").write_text(tests)
    run_pytest().assert_outcomes(passed=2)

    Path("build").mkdir()
    Path("build/zephyr.hex").touch()
    for program in ("git", "pyocd"):
        bench = bench.replace(f'["{program}"', f'[{json.dumps(sys.executable)}, "-V"')
    Path("lab.toml").write_text(bench)
    assert read_device_bench(Path("lab.toml")).flash.words[-1].endswith("zephyr.hex")
