"""Benches served in real time, labgrid before them, and pytest run against them."""

import contextlib
import json
import os
import re
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

from ppg_rig.store.folder import RunFolder
from support.bench import wait_until, write_sweep
from support.kills import finished

ROOT = Path(__file__).parents[2]
LABGRID_BIN = ROOT / ".venv" / "labgrid" / "bin"
_QUICK_START = ["--assert=plain", "-pno:cacheprovider", "-pno:hypothesispytest"]


def pytest_command(*options, python=sys.executable):
    return [python, "-m", "pytest", ROOT / "tests_hil", "-q", *_QUICK_START, *options]


def run_pytest(*options, python=sys.executable, env=None):
    """Its exit code, and all that it printed."""
    command = pytest_command(*options, python=python)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    done = subprocess.run(command, **pipes, text=True, timeout=900, env=env)
    return done.returncode, done.stdout


def stop_and_resume(
    folder, bench_files, options, after_each=lambda: None, python=sys.executable, env=None
):
    """Runs a sweep on two served benches, sends pytest SIGTERM, and resumes."""
    run, currents_ma = RunFolder(folder / "run"), [2, 3, 4, 5]
    sweep = write_sweep(folder, led_current_ma=currents_ma, duration_s=3)
    options = ["-n2", f"--rig-sweep={sweep}", f"--rig-out={run.path}", "--rig-resume", *options]
    command = pytest_command(*options, python=python)
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=env) as job:
        wait_until(lambda: run.captured() or job.poll() is not None, 600)
        job.terminate()
        out = job.communicate()[0]
    assert job.returncode == 2, out
    assert (run.record()["status"], run.record()["reason"]) == ("partial", "interrupted"), out
    assert [state for path in bench_files for state in _output_states(path)] == ["0"] * 4
    after_each()

    before = finished(run)
    code, out = run_pytest(*options, python=python, env=env)
    record, rows = run.record(), run.rows()
    assert (code, record["status"], out.count("Report: ")) == (0, "complete", 1), out
    assert before.items() < finished(run).items()
    assert [row["led_current_ma"] for row in rows] == currents_ma
    assert {row["bench"] for row in rows} <= record["benches"].keys()
    for path in bench_files:
        own = record["benches"][path.stem]
        assert [check["passed"] for check in own["health"]] == [True] * 4
        assert "2450" in own["instruments"]["vdd"]
    after_each()


def _output_states(bench_file):
    for rail in tomllib.loads(bench_file.read_text())["rails"].values():
        with socket.create_connection(
            ("127.0.0.1", int(rail["meter"].split("::")[2])), 30
        ) as meter:
            meter.sendall(b":OUTP?\n")
            yield meter.recv(16).decode().strip()


def labgrid_template(served, path):
    """The bench file of every place, from one that `ppg-rig sim` wrote."""
    text = re.sub(r'port = ".*"', 'port = "labgrid:sensor"', served.read_text())
    for rail in ("vdd", "vled"):
        text = re.sub(r'meter = "TCPIP.*"', f'meter = "labgrid:{rail}"', text, count=1)
    path.write_text(text)
    return path


@contextlib.contextmanager
def labgrid_lab(folder, bench_files):
    """A coordinator and an exporter, with a place tagged rig=ppg for each bench. Yields the
    environment that leads to them, and a function that runs labgrid-client."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"127.0.0.1:{port}"
    env = os.environ | {"LG_COORDINATOR": address}
    # JSON is YAML. The coordinator reads its places from its working folder.
    (folder / "exports.yaml").write_text(json.dumps({f.stem: _exports(f) for f in bench_files}))
    (folder / "places.yaml").write_text(json.dumps({f.stem: _place(f.stem) for f in bench_files}))

    def client(*arguments):
        command = [LABGRID_BIN / "labgrid-client", *arguments]
        return subprocess.run(command, env=env, capture_output=True, text=True, check=True).stdout

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    exporter = ["-c", address, "-n", "lab", "--hostname", "127.0.0.1", "exports.yaml"]
    with _serving(folder, "labgrid-coordinator", "-l", address):
        wait_until(listens)
        with _serving(folder, "labgrid-exporter", *exporter):
            wait_until(lambda: len(client("resources").split()) >= 2 * len(bench_files))
            yield env, client


@contextlib.contextmanager
def _serving(folder, program, *arguments):
    with (
        (folder / f"{program}.log").open("w") as log,
        subprocess.Popen([LABGRID_BIN / program, *arguments], cwd=folder, stderr=log) as process,
    ):
        try:
            yield
        finally:
            process.kill()


def _exports(bench_file):
    bench = tomllib.loads(bench_file.read_text())
    port = int(bench["sensor"]["port"].rpartition(":")[2])
    sensor = {"cls": "NetworkSerialPort", "host": "127.0.0.1", "port": port, "protocol": "raw"}
    exports = {"sensor": sensor}
    for name, rail in bench["rails"].items():
        kind, url = rail["meter"].split("::", 1)
        exports[name] = {"cls": "PyVISADevice", "type": kind, "url": url, "backend": "@py"}
    return exports


def _place(name):
    match = {"exporter": "lab", "group": name, "cls": "*", "name": None, "rename": None}
    return {"tags": {"rig": "ppg"}, "matches": [match]}
