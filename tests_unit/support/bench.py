"""Simulated benches for tests, with the simulator's insides in reach."""

import contextlib
import dataclasses
import subprocess
import sys
import time

from ppg_rig.bench import Bench
from ppg_rig.config.bench_file import SIMULATED_BENCH_FILE, read_bench
from ppg_rig.drivers.host import Host
from ppg_rig.measure.mean_current import mean_current
from ppg_rig.measure.validity import problems
from ppg_rig.sim.bench import SimulatedBench

SIMULATED_BENCH_TEXT = SIMULATED_BENCH_FILE.read_text()


def bench_spec(*, unit=1, meter="keithley2450", link="bridge", rails=None, **changes):
    """The default simulated bench; `rails` maps a rail's name to changes of its own."""
    spec = read_bench(None)
    changed = {n: dataclasses.replace(r, **(rails or {}).get(n, {})) for n, r in spec.rails.items()}
    simulator = dataclasses.replace(spec.simulator, unit=unit, meter=meter)
    changes = {"sensor": dataclasses.replace(spec.sensor, link=link)} | changes
    return dataclasses.replace(spec, rails=changed, simulator=simulator, **changes)


@contextlib.contextmanager
def simulator(*, seed=0, faults=None, **changes):
    """Yields the running simulator, and a Host on its clock."""
    with SimulatedBench(bench_spec(**changes), seed, list((faults or {}).items())) as sim:
        yield sim, Host(sim.server, timeout_s=sim.spec.timeout_s, libraries=sim.libraries)


@contextlib.contextmanager
def simulated_bench(**arguments):
    """Yields the simulator, and a Bench that is switched on and talks to it."""
    with simulator(**arguments) as (sim, host), Bench(sim.spec, host, sim.play).switched_on() as on:
        yield sim, on


def judged(capture):
    """Each rail's mean current, and the capture's problems as one text."""
    currents = {name: mean_current(capture, name) for name in capture.rails}
    return currents, "; ".join(problems(capture, currents))


def assert_true_to_the_simulator(sim, capture):
    """The point is valid, and each current is within three standard uncertainties."""
    currents, problems = judged(capture)
    assert problems == "", problems
    for name, current in currents.items():
        true_a = sim.true_current_a(name)
        assert abs(current.current_a - true_a) < 3 * current.u_a, f"{name}: {current}, {true_a} A"


def outputs_on(sim):
    with sim.server.paused():
        return [c.output_on for meter in sim.meters.values() for c in meter.channels].count(True)


def link_bench_file(folder, link, more=""):
    """The default simulated bench with another link; `more` goes under [sensor]."""
    path = folder / f"{link}.toml"
    path.write_text(SIMULATED_BENCH_TEXT.replace("[sensor]", f'[sensor]\nlink = "{link}"\n{more}'))
    return path


def write_sweep(folder, name="sweep.toml", tables="", **keys):
    """Values are TOML text or numbers."""
    keys = {"sample_rate_hz": 25, "led_current_ma": 4.9, "integration_us": 58.7} | keys
    keys = {"duration_s": 10, "subjects": '["typical"]'} | keys
    path = folder / name
    lines = [f"{key} = {value}" for key, value in keys.items() if value is not None]
    path.write_text("\n".join([*lines, tables]), encoding="utf-8")
    return path


@contextlib.contextmanager
def served_bench(folder, *arguments, name="served.toml"):
    """Runs `ppg-rig sim` and yields its bench file."""
    path = folder / name
    command = [sys.executable, "-m", "ppg_rig", "sim", "--write-bench", path, *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: path.exists() or process.poll() is not None)
            assert process.poll() is None
            yield path
        finally:
            process.terminate()


def wait_until(condition, longest_s=120):
    deadline_s = time.monotonic() + longest_s
    while not condition():
        assert time.monotonic() < deadline_s, "waited in vain"
        time.sleep(0.02)
