"""Serve the simulated bench in real time on 127.0.0.1, until stopped.

Its sensor looks at a phantom that beats 72 times a minute, unless a bench file says otherwise.
A meter-only bench file, such as the firmware.toml of `ppg-rig init`, serves its scripted device.

example:
  ppg-rig sim --write-bench served.toml &
  ppg-rig check --bench served.toml
"""

import argparse
import contextlib
import dataclasses
import json
import time
from pathlib import Path

from ppg_rig.config.bench_file import BenchSpec, ReferenceSpec, is_meter_only, read_bench
from ppg_rig.config.device_bench_file import DeviceBenchSpec, read_device_bench
from ppg_rig.config.rails import SimulatorSpec
from ppg_rig.config.toml_file import read_toml
from ppg_rig.drivers.catalogue import DIRECT_SPI_LINKS
from ppg_rig.errors import BenchError, InputError
from ppg_rig.options import ARGUMENTS, flag
from ppg_rig.output import replacing
from ppg_rig.sim.bench import SimulatedBench
from ppg_rig.sim.device_bench import SimulatedDeviceBench, checked_device_faults
from ppg_rig.sim.faults import checked_faults
from ppg_rig.sim.meters.catalogue import METER_TWINS
from ppg_rig.sim.served import FIRST_LINE, bench_file_text, device_bench_file_text
from ppg_rig.stopping import stop_signals_interrupt

_PHANTOM = ReferenceSpec("phantom", heart_rate_bpm=72.0, breaths_per_min=13.5)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--meter", choices=METER_TWINS, help="default: the bench file's, or keithley2450"
    )
    parser.add_argument(
        "--write-bench", type=Path, metavar="FILE", help="a bench file, there once all is ready"
    )
    parser.add_argument(
        "--bench", type=Path, metavar="FILE", help="a bench file with a [simulator] table"
    )
    for name in ("sim_seed", "sim_fault"):
        parser.add_argument(flag(name), **ARGUMENTS[name])


def run(options: argparse.Namespace) -> int:
    if options.write_bench:
        _refuse_to_overwrite(options.write_bench)
    is_device = options.bench and is_meter_only(read_toml(options.bench)[0])
    bench, text = _device_bench(options) if is_device else _sensor_bench(options)
    with contextlib.suppress(KeyboardInterrupt), stop_signals_interrupt(), bench:
        if options.write_bench:
            with replacing(options.write_bench) as scratch:
                scratch.write_text(text, encoding="utf-8")
        print(_as_json(bench.spec) if options.json else text, flush=True)
        while bench.server.is_serving:
            time.sleep(0.2)
        raise BenchError("the simulated bench stopped")
    return 0


def _refuse_to_overwrite(path: Path) -> None:
    """Only what an earlier `ppg-rig sim` wrote may go: a slip must not cost a lab its file."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name the file to write")
    held = path.read_bytes() if path.is_file() else b""
    if held and FIRST_LINE.encode() not in held:
        raise InputError(f"{path} is already there, and is no served bench; name another file")


def _sensor_bench(options: argparse.Namespace) -> tuple[SimulatedBench, str]:
    spec = _spec(options)
    faults = checked_faults(spec, options.sim_seed, options.sim_fault)
    bench = SimulatedBench(spec, options.sim_seed or 0, faults, real_time=True)
    return bench, bench_file_text(bench.spec)


def _device_bench(options: argparse.Namespace) -> tuple[SimulatedDeviceBench, str]:
    spec = read_device_bench(options.bench)
    spec = dataclasses.replace(spec, simulator=_simulator(spec, options))
    faults = checked_device_faults(spec, options.sim_seed, options.sim_fault)
    bench = SimulatedDeviceBench(spec, options.sim_seed or 0, faults, real_time=True)
    return bench, device_bench_file_text(bench.spec)


def _spec(options: argparse.Namespace) -> BenchSpec:
    spec = read_bench(options.bench)
    simulator = _simulator(spec, options)
    if spec.sensor.link in DIRECT_SPI_LINKS:
        raise InputError(
            f"{spec.source}: the link {spec.sensor.link} has no socket to serve; give this file "
            "to `ppg-rig run --bench`, or serve the bridge"
        )
    reference = _PHANTOM if spec.reference.kind == "played" else spec.reference
    return dataclasses.replace(spec, simulator=simulator, reference=reference)


def _simulator(spec: BenchSpec | DeviceBenchSpec, options: argparse.Namespace) -> SimulatorSpec:
    if spec.simulator is None:
        raise InputError(f"{spec.source} has no [simulator] table, so there is nothing to serve")
    return dataclasses.replace(spec.simulator, meter=options.meter or spec.simulator.meter)


def _as_json(spec: BenchSpec | DeviceBenchSpec) -> str:
    meters = {name: rail.address.meter for name, rail in spec.rails.items() if rail.address}
    if isinstance(spec, BenchSpec):
        return json.dumps({"label": "SIMULATED", "sensor": spec.sensor.port, "meters": meters})
    assert spec.console is not None
    return json.dumps({"label": "SIMULATED", "console": spec.console.port, "meters": meters})
