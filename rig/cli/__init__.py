"""The `ppg-rig` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import difflib
import importlib
import io
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from ppg_rig.errors import InputError, RigError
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
_FIRST_STEPS = """examples:
  ppg-rig run                        sweep the simulated bench, and write a report
  ppg-rig analyse night.csv --plot   heart rate from a recording
  ppg-rig current sleep.ppk2         mean current and battery life from a log
  ppg-rig COMMAND --help             a command's options, with examples"""
_PARSER_STYLE: dict[str, Any] = {
    "formatter_class": argparse.RawDescriptionHelpFormatter,
    # A script that shortened an option would break when a later release adds a similar one.
    "allow_abbrev": False,
}


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A log's code page may lack µ, or a subject's name.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        parser = parser_for(arguments[:1])
        if not arguments:
            parser.print_help(sys.stderr)
            return EXIT_BAD_INPUT
        _check_command(arguments[0])
        options = parser.parse_args(arguments)
        return int(options.run(options))
    except RigError as error:
        _complain(str(error), error)
        return exit_code_of(error)
    except KeyboardInterrupt as interruption:
        _complain("interrupted", interruption)
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        # The reader has all it wanted, as with `| head`; keep Python's last flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _complain(f"{place}{error.strerror or error}", error)
        return EXIT_BAD_INPUT


def parser_for(chosen: Sequence[str]) -> argparse.ArgumentParser:
    """Only the chosen command is imported, so that the others cost no start-up time."""
    parser = argparse.ArgumentParser(
        prog="ppg-rig",
        description="Energy against accuracy for wearable pulse sensors.",
        epilog=_FIRST_STEPS,
        **_PARSER_STYLE,
    )
    parser.add_argument("--version", action="version", version=f"ppg-rig {version('ppg-rig')}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, **_PARSER_STYLE)
        if name in chosen:
            module = importlib.import_module(f"ppg_rig.cli.{name}")
            command.description = module.__doc__
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print for programs")
            command.set_defaults(run=module.run)
    return parser


def _check_command(word: str) -> None:
    if word in COMMANDS or word.startswith("-"):
        return
    close = difflib.get_close_matches(word.lower(), COMMANDS, n=1)
    hint = f"did you mean {close[0]}?" if close else f"the commands are {', '.join(COMMANDS)}"
    raise InputError(f"{word!r} is no command: {hint}")


def _complain(message: str, error: BaseException) -> None:
    print(f"ppg-rig: {message}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
