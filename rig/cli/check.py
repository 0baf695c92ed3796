"""Test a bench step by step, name the likely wiring fault, and suggest R and C for a sweep.

example:
  ppg-rig check --bench lab.toml --sweep quick.toml
"""

import argparse
import contextlib
import dataclasses
import json
from collections.abc import Generator
from pathlib import Path

from ppg_rig.bench import Bench, reach_bench
from ppg_rig.check.fixture_advice import advise
from ppg_rig.check.wiring import check_wiring
from ppg_rig.config.bench_file import read_bench
from ppg_rig.config.sweep_file import read_sweep
from ppg_rig.exit_codes import EXIT_FAILED_CHECK
from ppg_rig.health import CHECKS, Check, Health
from ppg_rig.label import any_simulated, label_of
from ppg_rig.measure.trace import open_trace
from ppg_rig.options import ARGUMENTS, flag
from ppg_rig.sim.faults import checked_faults
from ppg_rig.stopping import stop_signals_interrupt


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for name in ("bench", "sweep", "sim_seed", "sim_fault"):
        parser.add_argument(flag(name), **ARGUMENTS[name])
    trace = parser.add_argument("--trace", **ARGUMENTS["trace"])
    trace.help = "log every SCPI line and bridge frame; by default to trace.jsonl"


def run(options: argparse.Namespace) -> int:
    spec, sweep = read_bench(options.bench), read_sweep(options.sweep)
    faults = checked_faults(spec, options.sim_seed, options.sim_fault)
    checks = []
    with (
        stop_signals_interrupt(),
        open_trace(options.trace, Path()) as log,
        reach_bench(spec, options.sim_seed or 0, faults, log) as bench,
        contextlib.closing(_checks(bench)) as steps,
    ):
        for check in steps:
            checks.append(check)
            if not options.json:
                print(f"{'ok' if check.passed else 'FAILED':<7}{check.name:<18}{check.finding}")
    advice = [a for r in spec.rails.values() if r.metered and (a := advise(r, sweep.settings))]
    passed = all(check.passed for check in checks)
    simulated = bool(spec.simulator) or any_simulated(check.finding for check in checks)
    label = label_of(simulated)
    if options.json:
        record = {"label": label, "passed": passed, "checks": list(map(dataclasses.asdict, checks))}
        print(json.dumps(record | {"fixtures": list(map(dataclasses.asdict, advice))}))
    else:
        which = "The SIMULATED bench" if simulated else "The bench"
        print("", *advice, f"{which} is {'ready' if passed else 'NOT ready'}.", sep="\n")
    return 0 if passed else EXIT_FAILED_CHECK


def _checks(bench: Bench) -> Generator[Check, None, None]:
    """The wiring first; if that is sound, the health checks that precede every sweep."""
    sound = True
    with contextlib.closing(check_wiring(bench.spec, bench.host)) as steps:
        for check in steps:
            sound &= check.passed
            yield check
    if sound:
        with bench.switched_on():
            health = Health(bench)
            yield from (health.check(name) for name in CHECKS if name != "identity")
