"""Judge a run against a baseline: current, processor cost, radio bytes, accuracy and noise.

Exit code: 0 unchanged or better; 1 worse, or cannot tell; 2 bad input; 3 nothing could be compared.

examples:
  ppg-rig compare baseline runs/tonight
  ppg-rig compare runs/monday runs/tuesday --margin current_pct=5 --markdown comment.md
"""

import argparse
import json
from pathlib import Path

from ppg_rig.exit_codes import exit_code_of_gate
from ppg_rig.gate import present
from ppg_rig.gate.compare import Gate
from ppg_rig.gate.margins import read_margins
from ppg_rig.gate.reading import read_snapshot
from ppg_rig.gate.stored import store_result, write_text
from ppg_rig.options import ARGUMENTS, flag
from ppg_rig.output import check_output
from ppg_rig.store.folder import Record, RunFolder
from ppg_rig.store.phases_file import PHASES
from ppg_rig.store.versioned import damage_reported


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("base", type=Path, metavar="BASE", help="a run folder, or a baseline")
    parser.add_argument("new", type=Path, metavar="NEW", help="a run folder")
    for name in ("margin", "drift_pct"):
        parser.add_argument(flag(name), **ARGUMENTS[name])
    parser.add_argument("--junit", type=Path, metavar="FILE", help="write JUnit XML")
    parser.add_argument("--markdown", type=Path, metavar="FILE", help="write a short summary")
    parser.add_argument("--report", action="store_true", help="add the result to NEW's report")


def run(options: argparse.Namespace) -> int:
    margins = read_margins(options.margin, options.drift_pct)
    outputs = [(options.junit, present.junit), (options.markdown, present.markdown)]
    for path, _ in outputs:
        if path:
            check_output(path, source=options.base)
    gate, new = Gate(read_snapshot(options.base), margins), read_snapshot(options.new)
    with damage_reported(f"{options.base} or {options.new}"):
        result = gate.compare(new)
    for path, form in outputs:
        if path:
            write_text(path, form(result))
    if options.report:
        _add_to_report(RunFolder(options.new), result)
    print(json.dumps(result) if options.json else "\n".join(present.terminal_lines(result)))
    return exit_code_of_gate(result)


def _add_to_report(folder: RunFolder, result: Record) -> None:
    # Imported late, since most comparisons draw nothing.
    from ppg_rig.phases import report as phases_report
    from ppg_rig.present import report as sweep_report

    holds_phases = folder.record().get("kind") == PHASES
    store_result(folder, result)
    (phases_report if holds_phases else sweep_report).write_report(folder)
