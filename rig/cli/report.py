"""Redraw a run's report, or score its stored captures again.

examples:
  ppg-rig report runs/first
  ppg-rig report runs/first --method rest --method spectral --codec none --codec lossless
  ppg-rig report runs/first --device ring.toml
"""

import argparse
import json
from pathlib import Path

from ppg_rig.cli.cores import add_core_option
from ppg_rig.errors import InputError
from ppg_rig.phases import report as phases_report
from ppg_rig.present.report import closing_lines, summary, write_report
from ppg_rig.run.abandoned import close_if_abandoned
from ppg_rig.run.rescore import add_strap_log, rescore
from ppg_rig.status import status
from ppg_rig.store.folder import RunFolder
from ppg_rig.store.phases_file import PHASES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a run folder")
    parser.add_argument(
        "--rescore", action="store_true", help="write points.csv anew; the options below imply it"
    )
    for name in ("method", "codec"):
        parser.add_argument(
            f"--{name}",
            action="append",
            default=[],
            help=f"a {name} in place of the run's; may repeat",
        )
    parser.add_argument(
        "--device", type=Path, metavar="FILE", help="a device file in place of the run's"
    )
    add_core_option(parser)
    parser.add_argument("--strap", type=Path, metavar="LOG", help="the wearer's chest-strap log")


def run(options: argparse.Namespace) -> int:
    folder = RunFolder(options.folder)
    if folder.path.is_dir():
        close_if_abandoned(folder)
    if folder.record().get("kind") == PHASES:
        return _redraw_phases(folder, options)
    if options.strap:
        add_strap_log(folder, options.strap)
    changes = options.method, options.codec, options.core, options.device
    if options.rescore or options.strap or any(changes):
        rescore(folder, *changes)
    with status("drawing the report"):
        write_report(folder)
    print(json.dumps(summary(folder)) if options.json else "\n".join(closing_lines(folder)))
    return 0


def _redraw_phases(folder: RunFolder, options: argparse.Namespace) -> int:
    changes = options.method, options.codec, options.core, options.device, options.strap
    if options.rescore or any(changes):
        raise InputError(f"{folder.path} holds firmware tests, with no captures to score again")
    phases_report.write_report(folder)
    lines = phases_report.closing_lines(folder)
    print(json.dumps(phases_report.summary(folder)) if options.json else "\n".join(lines))
    return 0
