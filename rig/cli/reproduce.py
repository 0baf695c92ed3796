"""Measure the papers' results again on public recordings, and draw ours beside theirs.

DIR holds the sets in folders named capnobase, bidmc and spc2015; docs/reproduce.md says where to
get them. What needs a missing set is left out, and the rest is still drawn.

example:
  ppg-rig reproduce --data ~/ppg-data --out papers.html
"""

import argparse
import json
import sys
from pathlib import Path

from ppg_rig.core.binding import core_library
from ppg_rig.errors import InputError
from ppg_rig.reports.sections import as_record, write_sections
from ppg_rig.reproduce.data import SETS, DataSets, expected_files
from ppg_rig.reproduce.papers import PAPERS, reproduce_section
from ppg_rig.status import status

JSON_VERSION = 1
TITLE = "The papers, measured again"
LEAD = (
    "Each method of the C core was run, as it would stream on a sensor, on public recordings: "
    "CapnoBase (Karlen et al. 2013), BIDMC (Pimentel et al. 2017) and IEEE SPC 2015 (Zhang, Pi and "
    "Liu 2015). Figures marked “paper” are quoted; all others were measured for this page."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data", required=True, type=Path, metavar="DIR", help="the folder of the sets"
    )
    parser.add_argument(
        "-o", "--out", type=Path, default="reproduce.html", help="the page; default: %(default)s"
    )
    parser.add_argument(
        "--only", action="append", choices=PAPERS, help="draw just this section; may repeat"
    )


def run(options: argparse.Namespace) -> int:
    data = _find_data(options.data)
    page = options.out / "reproduce.html" if options.out.is_dir() else options.out
    page.parent.mkdir(parents=True, exist_ok=True)
    core_library()  # a missing compiler is one error, not one for each section

    sections, names = {}, dict.fromkeys(options.only or PAPERS)
    for number, name in enumerate(names, 1):
        with status(f"measuring {name}, {number} of {len(names)}"):
            sections[name] = reproduce_section(name, data)
        if not options.json:
            print(f"{sections[name].title}\n  {sections[name].summary or 'left out'}", flush=True)
    if not any(section.tables for section in sections.values()):
        problems = dict.fromkeys(section.problem for section in sections.values())
        raise InputError(f"{options.data}: nothing could be drawn: {'; '.join(problems)}")

    write_sections(page, TITLE, LEAD, sections)
    for name, section in sections.items():
        if section.problem:
            print(f"ppg-rig: {name} is incomplete: {section.problem}", file=sys.stderr)
    if options.json:
        records = {name: as_record(section) for name, section in sections.items()}
        print(json.dumps({"version": JSON_VERSION, "page": str(page), "sections": records}))
    else:
        print(f"Page: {page}")
    return 0


def _find_data(folder: Path) -> DataSets:
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    data = DataSets(folder)
    if not any(map(data.files, SETS)):
        raise InputError(
            f"{folder}: holds none of {', '.join(map(expected_files, SETS))}; "
            "docs/reproduce.md says where to get them"
        )
    return data
