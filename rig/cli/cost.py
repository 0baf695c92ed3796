"""Count what a method or codec costs on a Cortex-M4F, in an emulator.

Without --method, --codec or --core, every built-in method and codec is counted. --rate sets the
synthetic subject's rate; it never resamples a FILE.

examples:
  ppg-rig cost --method spectral --rate 8
  ppg-rig cost night.csv --core my_method.c
"""

import argparse
import dataclasses
import json
import sys
from typing import NamedTuple

from ppg_rig.cli.codec_options import add_level_option, at_level, read_for_codec
from ppg_rig.cli.cores import add_core_option
from ppg_rig.cli.reading import add_reading_options, read_as_asked
from ppg_rig.codecs.table import Codec, codecs, find_codec
from ppg_rig.core.binding import Input
from ppg_rig.core.team import AnyMethod, TeamMethod, methods_with
from ppg_rig.cost.cycles import CYCLE_MODEL
from ppg_rig.cost.figures import Cost
from ppg_rig.cost.image import CostUnavailable
from ppg_rig.cost.measure import measure_cost
from ppg_rig.cost.stand_in import stand_in_recording
from ppg_rig.errors import InputError, RigError
from ppg_rig.exit_codes import EXIT_BAD_INPUT, EXIT_FAILED_CHECK
from ppg_rig.recording import Recording
from ppg_rig.status import status

DEFAULT_RATE_HZ = 25.0
# Each figure's heading, on two lines.
COLUMNS = {
    "instructions_per_estimate": ("instructions", "an estimate"),
    "instructions_per_minute": ("instructions", "a minute"),
    "cycles_per_minute": ("cycles", "a minute"),
    "ram_bytes": ("RAM,", "bytes"),
    "stack_bytes": ("of it stack,", "bytes"),
    "flash_bytes": ("flash,", "bytes"),
}


class _Counted(NamedTuple):
    subject: AnyMethod | Codec
    recording: Recording
    cost: Cost


def add_arguments(parser: argparse.ArgumentParser) -> None:
    synthetic = f"default: a synthetic subject at --rate, or else {DEFAULT_RATE_HZ:g} Hz"
    parser.add_argument("file", nargs="?", metavar="FILE", help=synthetic)
    parser.add_argument("--method", action="append", default=[], help="may repeat")
    parser.add_argument("--codec", action="append", default=[], help="may repeat")
    add_level_option(parser)
    add_core_option(parser)
    parser.add_argument("--window", type=float, metavar="S", help="default: the method's own")
    parser.add_argument("--step", type=float, metavar="S", help="default: the method's own")
    add_reading_options(parser)


def run(options: argparse.Namespace) -> int:
    subjects, recordings = _subjects(options), _Recordings(options)
    counted: list[_Counted] = []
    refusals: list[RigError] = []
    with status("counting") as show:
        for number, subject in enumerate(subjects, 1):
            show(f"counting {subject.name}, {number} of {len(subjects)}")
            recording = recordings.of(subject)
            try:
                cost = measure_cost(subject, recording, options.window, options.step)
            except RigError as error:
                if len(subjects) == 1 or isinstance(error, CostUnavailable):
                    raise
                refusals.append(error)
            else:
                counted.append(_Counted(subject, recording, cost))

    if counted:
        print("\n".join(map(_as_json, counted)) if options.json else _as_table(counted))
    differing = [subject.name for subject, _, cost in counted if not cost.matches_host]
    for problem in (*refusals, *(f"{name}: results differ from the host's" for name in differing)):
        print(f"ppg-rig: {problem}", file=sys.stderr)
    if refusals:
        return EXIT_BAD_INPUT
    return EXIT_FAILED_CHECK if differing else 0


def _subjects(options: argparse.Namespace) -> list[AnyMethod | Codec]:
    known = methods_with(options.core)
    method_names, codec_names = options.method, options.codec
    if not method_names and not codec_names:
        # Each once, without its variants and levels.
        method_names = [name for name in known if ":" not in name]
        if options.core:
            method_names = [name for name in method_names if isinstance(known[name], TeamMethod)]
        else:
            codec_names = [name for name in codecs() if ":" not in name]
    for name in method_names:
        if name not in known:
            raise InputError(f"no method {name!r}; choose from {', '.join(known)}, or a --codec")
    chosen = [at_level(find_codec(name), options.level) for name in codec_names]
    if options.level and not any(codec.model_based for codec in chosen):
        raise InputError("--level is for --codec template or de")
    if not method_names and (options.window is not None or options.step is not None):
        raise InputError("--window and --step are for methods; a codec is counted by the minute")
    return [*(known[name] for name in method_names), *chosen]


class _Recordings:
    """What each subject is counted on. A file is read once for each form that is asked of it."""

    def __init__(self, options: argparse.Namespace) -> None:
        self._options = options
        self._read: dict[tuple[Input, bool], Recording] = {}

    def of(self, subject: AnyMethod | Codec) -> Recording:
        if isinstance(subject, Codec):
            form = Input(0), not subject.model_based
        else:
            form = subject.inputs, False
        if form not in self._read:
            self._read[form] = self._make(*form)
        return self._read[form]

    def _make(self, inputs: Input, counts: bool) -> Recording:
        file, rate_hz = self._options.file, self._options.rate
        if file is None:
            return stand_in_recording(inputs, DEFAULT_RATE_HZ if rate_hz is None else rate_hz)
        if counts:
            return read_for_codec(file, self._options, counts=True)
        return read_as_asked(file, self._options, inputs)


def _as_json(counted: _Counted) -> str:
    subject, recording, cost = counted
    return json.dumps(
        {
            "codec" if isinstance(subject, Codec) else "method": subject.name,
            "rate_hz": recording.rate_hz,
            "input": recording.name,
            **dataclasses.asdict(cost),
            "ram_bytes": cost.ram_bytes,
            "cycle_model": CYCLE_MODEL,
        }
    )


def _as_table(rows: list[_Counted]) -> str:
    width = max(len(row.subject.name) for row in rows)

    def line(name: str, cells: list[str], note: str = "") -> str:
        return f"{name:<{width}}{''.join(f'{cell:>14}' for cell in cells)}  {note}".rstrip()

    lines = [line("", [heading[part] for heading in COLUMNS.values()]) for part in (0, 1)]
    for subject, recording, cost in rows:
        cells = [f"{getattr(cost, figure):,}" for figure in COLUMNS]
        lines.append(line(subject.name, cells, f"{recording.name}, {recording.rate_hz:.4g} Hz"))
    lines.append(f"Emulated Cortex-M4F; {rows[0].cost.compiler}")
    lines.append(f"Cycles are modelled: {CYCLE_MODEL}.")
    return "\n".join(lines)
