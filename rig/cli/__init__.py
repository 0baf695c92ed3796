"""The `ppg-rig` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version

from ppg_rig.errors import RigError
from ppg_rig.exit_codes import EXIT_BAD_INPUT, EXIT_INTERRUPTED, exit_code_of

COMMANDS = {
    "run": "measure a sweep, on the simulated bench or a real one",
    "init": "write a starter: a firmware test, benches and a sweep",
    "check": "test a bench's wiring step by step, and suggest its R and C",
    "report": "redraw a run's report, or score its captures again",
    "compare": "judge a run against a baseline",
    "accept": "make a run the new baseline",
    "history": "draw each figure over many runs, and find steps and creep",
    "sim": "serve the simulated bench in real time",
    "firmware": "write the bridge's firmware as an Arduino sketch",
    "analyse": "run a method of the C core on recordings",
    "cost": "count what a method or codec costs on a Cortex-M4F",
    "compress": "write the bytes that a sensor would send for a recording",
    "expand": "rebuild a waveform from those bytes",
    "reproduce": "measure the papers' results again on public recordings",
    "current": "mean current, charge and battery life from a log",
    "import": "add a kit's log and a current log to a run, as one point",
}


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A log's code page may lack µ, or a subject's name.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options = parser_for(arguments[:1]).parse_args(arguments)
        return int(options.run(options))
    except RigError as error:
        print(f"ppg-rig: {error}", file=sys.stderr)
        return exit_code_of(error)
    except KeyboardInterrupt:
        print("ppg-rig: interrupted", file=sys.stderr)
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        # The reader has all it wanted, as with `| head`; keep Python's last flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"ppg-rig: {place}{error.strerror or error}", file=sys.stderr)
        return EXIT_BAD_INPUT


def parser_for(chosen: Sequence[str]) -> argparse.ArgumentParser:
    """Only the chosen command is imported, so that the others cost no start-up time."""
    parser = argparse.ArgumentParser(
        prog="ppg-rig", description="Energy against accuracy for wearable pulse sensors."
    )
    parser.add_argument("--version", action="version", version=f"ppg-rig {version('ppg-rig')}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        if name in chosen:
            module = importlib.import_module(f"ppg_rig.cli.{name}")
            command.description = module.__doc__
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print for programs")
            command.set_defaults(run=module.run)
    return parser
