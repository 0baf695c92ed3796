"""Draw each figure over many runs, and name the run and revision where a step or a creep began.

examples:
  ppg-rig history runs
  ppg-rig history runs/2026-* --only vdd --only 25Hz -o vdd.html
"""

import argparse
import json
from pathlib import Path

from ppg_rig.errors import InputError
from ppg_rig.gate.margins import read_margins
from ppg_rig.history.page import write_page
from ppg_rig.history.series import read_history
from ppg_rig.history.summary import record, terminal_lines
from ppg_rig.options import ARGUMENTS, flag
from ppg_rig.output import check_output
from ppg_rig.status import status

_DEFAULT_PAGE = Path("history.html")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folders", nargs="+", type=Path, metavar="DIR", help="a run folder, or a folder of them"
    )
    parser.add_argument(
        "-o",
        "--out",
        type=Path,
        metavar="PAGE.html",
        help=f"by default {_DEFAULT_PAGE}; none with --json",
    )
    parser.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="TEXT",
        help="keep the figures with this in their point or name; may repeat",
    )
    for name in ("margin", "drift_pct"):
        parser.add_argument(flag(name), **ARGUMENTS[name])


def run(options: argparse.Namespace) -> int:
    margins = read_margins(options.margin, options.drift_pct)
    page = options.out or (None if options.json else _DEFAULT_PAGE)
    if page:
        _check_page(page, options.folders[0])
    with status("reading") as show:
        history = read_history(options.folders, margins, options.only, show)
        if page:
            show("drawing")
            write_page(history, page)
    if options.json:
        print(json.dumps(record(history)))
    else:
        print("\n".join([*terminal_lines(history), f"Page: {page}"]))
    return 0


def _check_page(page: Path, source: Path) -> None:
    check_output(page, source=source)
    # So that a slip cannot overwrite a run's points.csv or run.json.
    if page.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"--out writes a web page, so its name must end in .html, not {page.name!r}"
        )
