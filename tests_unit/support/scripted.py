"""Meter-only benches for tests, and the truth about what their scripted devices drew."""

import contextlib
import math
import re
from unittest import mock

import numpy as np

from ppg_rig import RunOptions, open_device
from ppg_rig.config.device_bench_file import STARTER_FOLDER
from ppg_rig.phases import run
from ppg_rig.sim.device_bench import SimulatedDeviceBench

STARTER_BENCH = (STARTER_FOLDER / "firmware.toml").read_text()


def write_bench(folder, device="", more="", name="firmware.toml", **keys):
    """The starter's bench. A key's first value is replaced by this TOML; None removes it."""
    text = STARTER_BENCH.replace("[device]\n", f"[device]\n{device}\n") + more
    for key, value in keys.items():
        line = "" if value is None else f"{key} = {value}"
        text, count = re.subn(rf"(?m)^{key} = .*", lambda _, line=line: line, text, count=1)
        assert count, key
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@contextlib.contextmanager
def watched_simulators():
    """Yields a list of the simulators that runs start meanwhile."""
    started = []

    def start(*arguments):
        started.append(SimulatedDeviceBench(*arguments))
        return started[-1]

    with mock.patch.object(run, "SimulatedDeviceBench", start):
        yield started


@contextlib.contextmanager
def scripted_device(folder, bench=None, out="run", **options):
    """Yields the simulator, and the device as a test sees it."""
    options = RunOptions(bench=bench, out=folder / out, **options)
    with watched_simulators() as started, open_device(options) as device:
        yield started[0], device


def outputs_on(sim):
    return [c.output_on for meter in sim.meters.values() for c in meter.channels].count(True)


def true_charge_c(sim, from_s, to_s, rail="vdd"):
    """Added up from the script's loads, with no use of the simulator's circuit."""
    visits, charge_c = sim.device.visits, 0.0
    for visit, left_s in zip(visits, [*(v.began_s for v in visits[1:]), math.inf], strict=True):
        if load := visit.loads.get(rail):
            left_s = min(left_s, to_s)
            charge_c += load.steady_a * max(left_s - max(visit.began_s, from_s), 0)
            if load.pulse_a:
                starts_s = np.arange(visit.began_s, left_s, load.period_s)
                overlaps_s = np.minimum(starts_s + load.pulse_s, to_s) - starts_s.clip(from_s)
                charge_c += load.pulse_a * overlaps_s.clip(0).sum()
    return charge_c


def last_stay_s(sim, state):
    """When the device last entered a state, and when it left."""
    visits = sim.device.visits
    index = max(index for index, visit in enumerate(visits) if visit.state == state)
    return visits[index].began_s, visits[index + 1].began_s


def errors_in_u(folder, seed, meter="keithley2450"):
    """A random load, fixture, meter and night. Gives each figure's error over its uncertainty, by
    kind of phase. The capacitor is not what the bench file says."""
    rng = np.random.default_rng(seed)
    series_ohm, capacitance_uf = [(0, 0), (10, 100), (10, 220), (47, 470), (100, 470)][seed % 5]
    rate_hz = rng.choice([8, 25, 50, 100, rng.uniform(5, 200)])
    lasts_s = rng.uniform(1, 2)
    load = f"current_ma = {rng.uniform(0.02, 1)}\npulse_ma = 4\nrate_hz = {rate_hz}\npulse_ms = 1\n"
    script = f"[simulator.states.busy]\n{load}[simulator.states.job]\n{load}"
    script += f'says = "begun"\nsays_at_end = "done"\nlasts_s = {lasts_s}\nthen = "sleep"\n'
    fixture = {"series_ohm": series_ohm, "capacitance_uf": capacitance_uf}
    # On a coarser range the meter's offset would hide all other errors.
    fixture["current_limit_ma"] = 10
    bench = write_bench(folder, more=script, meter=f'"{meter}"\nunit = {seed}', **fixture)
    errors = {}

    def note(phase, from_s, to_s):
        true_c = true_charge_c(sim, from_s, to_s)
        errors[phase.name] = (
            (phase.charge_c - true_c) / phase.charge_u_c,
            (phase.mean_current_a - true_c / (to_s - from_s)) / phase.mean_current_u_a,
        )

    def block(name, command=None, **options):
        with device.phase(name, longest_s=3, **options) as phase:
            from_s = sim.world.now_s
            if command:
                device.send(command)
            device.wait(rng.uniform(2.5, 3))
            to_s = sim.world.now_s
        note(phase, from_s, to_s)

    with scripted_device(folder, bench, f"run{seed}", sim_seed=seed) as (sim, device):
        with sim.server.paused():
            sim.rails["vdd"].set_fixture(series_ohm, rng.uniform(0.6, 1.2) * capacitance_uf / 1e6)
        device.wait(1)
        block("sleep", peak_ma=0.05)
        block("whole job", "job")
        phase = device.between("between lines", "begun", "done", send="job", longest_s=2.1)
        note(phase, *last_stay_s(sim, "job"))
        block("step at the start", "busy")
        block("steady pulses")
    return errors
