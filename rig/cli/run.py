"""Measure a sweep, on the simulated bench or a real one, and write a run folder with its report.

example:
  ppg-rig run --bench lab.toml --sweep quick.toml --out runs/first
"""

import argparse
import json
import sys

from ppg_rig.exit_codes import EXIT_BENCH_FAILED, EXIT_FAILED_CHECK
from ppg_rig.gate.present import terminal_lines
from ppg_rig.options import ARGUMENTS, RunOptions, flag
from ppg_rig.present.report import closing_lines, summary
from ppg_rig.run.sweep import run_sweep

_MOST_FAILURES_SHOWN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for name, argument in ARGUMENTS.items():
        parser.add_argument(flag(name), **argument)


def run(options: argparse.Namespace) -> int:
    outcome = run_sweep(RunOptions(**{name: getattr(options, name) for name in ARGUMENTS}))
    failures, gate = outcome.failures, outcome.gate
    if options.json:
        print(json.dumps(summary(outcome.folder) | {"failures": failures, "gate": gate}))
    else:
        for failure in failures[:_MOST_FAILURES_SHOWN]:
            print(f"FAILED {failure}")
        if len(failures) > _MOST_FAILURES_SHOWN:
            print(f"... and {len(failures) - _MOST_FAILURES_SHOWN} more; --json lists all")
        print("\n".join(closing_lines(outcome.folder)))
        if gate:
            print("\n".join(["", *terminal_lines(gate)]))
    if gate and gate["counts"]["worse"]:
        return EXIT_FAILED_CHECK
    if outcome.measured_nothing:
        print(f"ppg-rig: {outcome.folder.why_nothing_was_measured()}", file=sys.stderr)
        return EXIT_BENCH_FAILED
    return EXIT_FAILED_CHECK if failures else 0
