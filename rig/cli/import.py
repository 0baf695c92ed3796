"""Make one point of a run from an evaluation kit's log and a log of its current, and draw the
run's report. Repeat it with the same --out for each setting that you logged.

examples:
  ppg-rig import dim.csv dim.ppk2 --voltage 3.7 --bpm 72 --from 5 --out runs/kit
  ppg-rig import kit.csv a.csv b.csv --rail vdd --voltage 1.8 --rail vled --voltage 5 --out runs/own
"""

import argparse
import json
import math
from collections.abc import Iterator
from pathlib import Path

from ppg_rig.cli.cores import add_core_option
from ppg_rig.cli.reading import add_current_options, add_reading_options
from ppg_rig.errors import InputError
from ppg_rig.exit_codes import EXIT_FAILED_CHECK
from ppg_rig.files.options import reading_options
from ppg_rig.imported.currents import CurrentLog, Metering, read_rails
from ppg_rig.imported.kit_capture import Wearer, kit_capture, read_kit
from ppg_rig.imported.point import Scoring, add_point
from ppg_rig.present.report import closing_lines, summary
from ppg_rig.present.words import RAIL_NAMES, chain_name, quantity
from ppg_rig.store.columns import RAILS, Row
from ppg_rig.store.folder import RunFolder

_MODES = {"on": True, "off": False}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kit_log", type=Path, metavar="KIT_LOG")
    parser.add_argument("current_logs", type=Path, nargs="+", metavar="CURRENT_LOG")
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="the run folder")

    add = parser.add_argument_group("the kit").add_argument
    add("--kit-column", metavar="NAME", help="the pulse, such as LEDC2; default: the first lit")
    add("--low-power", choices=_MODES, help="the mode, which the header seldom shows")
    add("--wearer", default=Wearer.name, metavar="NAME", help="who wore it; the row's subject")
    add = parser.add_argument_group("the reference").add_mutually_exclusive_group().add_argument
    add("--bpm", type=float, help="a steady heart rate")
    add("--strap", type=Path, metavar="LOG", help="a chest strap's log")
    add("--labels", type=Path, metavar="FILE", help="default: NAME.labels.csv beside the kit's log")

    group = parser.add_argument_group("the current")
    add = group.add_argument
    add("--voltage", required=True, action="append", type=float, metavar="V", help="for each log")
    add("--rail", action="append", type=str.lower, choices=RAILS, help="default: battery")
    add_current_options(group)
    add("--meter-pct", type=float, metavar="PCT", help="the meter's accuracy, in %% of the reading")
    add("--meter-ua", type=float, metavar="UA", help="and its fixed part, in µA")
    add_reading_options(parser, "the current")

    group = parser.add_argument_group("scoring, for every point in the folder")
    add = group.add_argument
    add("--method", action="append", default=[], help="may repeat; at first spectral and rest")
    add("--codec", action="append", default=[], help="may repeat; at first none")
    add_core_option(group)
    add("--device", type=Path, metavar="FILE", help="processor, radio and battery figures")
    add("--goal-bpm", type=float, metavar="BPM", help="the error to stay within; at first 2")
    add("--goal-days", type=float, metavar="DAYS", help="the battery life to reach; at first 30")


def run(options: argparse.Namespace) -> int:
    logs, scoring, wearer = _current_logs(options), _scoring(options), _wearer(options)
    kit = read_kit(options.kit_log, options.kit_column, _MODES.get(options.low_power))
    capture = kit_capture(options.kit_log, kit, wearer, *read_rails(logs, _metering(options)))
    folder = RunFolder(options.out)
    point = add_point(folder, capture, scoring)

    assert capture.logs is not None
    notes = capture.logs.notes
    own = [row for row in folder.rows() if row["point"] == point]
    problems = list(dict.fromkeys(row["reason"] for row in own if row["status"] != "ok"))
    if options.json:
        print(json.dumps(summary(folder) | {"point": point, "notes": notes, "failures": problems}))
    else:
        lines = [f"Added {point}", *_figures(own), *(f"  note: {note}" for note in notes)]
        lines += [f"  NOT USABLE: {problem}" for problem in problems]
        print("\n".join([*lines, "", *closing_lines(folder)]))
    return EXIT_FAILED_CHECK if any(row["status"] == "invalid" for row in own) else 0


def _figures(rows: list[Row]) -> Iterator[str]:
    for rail, name in RAIL_NAMES.items():
        mean_a, u_a = rows[0][f"{rail}_current_a"], rows[0][f"{rail}_current_u_a"]
        if mean_a > 0:
            yield f"  {name}: {quantity(mean_a, 'A')}, standard uncertainty {quantity(u_a, 'A')}"
    for row in rows:
        rate = f"{row['hr_mean_bpm']:.1f} bpm" if row["hr_mean_bpm"] > 0 else "no heart rate"
        yield f"  {chain_name(row)}: {rate}"


def _current_logs(options: argparse.Namespace) -> list[CurrentLog]:
    paths = options.current_logs
    rails = options.rail or ["battery"]
    if not len(paths) == len(rails) == len(options.voltage):
        raise InputError(
            "give --voltage once for each current log, in their order; and with two logs, "
            "--rail vdd and --rail vled too"
        )
    return list(map(CurrentLog, rails, paths, options.voltage))


def _metering(options: argparse.Namespace) -> Metering:
    return Metering(
        options=reading_options(options),
        unit=options.unit,
        from_s=options.from_s,
        to_s=options.to_s,
        gain_pct=options.meter_pct,
        offset_ua=options.meter_ua,
    )


def _wearer(options: argparse.Namespace) -> Wearer:
    name = options.wearer.strip()
    if not name or not name.isprintable():
        raise InputError(f"--wearer must be one line of text, not {name!r}")
    return Wearer(name=name, steady_bpm=options.bpm, strap=options.strap, labels=options.labels)


def _scoring(options: argparse.Namespace) -> Scoring:
    asked = {"hr_mae_bpm": options.goal_bpm, "battery_days": options.goal_days}
    goal = {key: value for key, value in asked.items() if value is not None}
    if not all(0 < value < math.inf for value in goal.values()):
        raise InputError("--goal-bpm and --goal-days must be above 0")
    return Scoring(
        methods=options.method,
        codecs=options.codec,
        cores=options.core,
        device=options.device,
        goal=goal,
    )
