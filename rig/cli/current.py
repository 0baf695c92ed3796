"""Give the time-weighted mean current of a log, its charge, peak and battery life.
With two logs, also compare the second with the first.

Reads Keithley buffer CSV, KickStart, Nordic .ppk2 and CSV, Otii, Joulescope, and plain tables of
time and current in CSV, TSV or xlsx.

examples:
  ppg-rig current sleep.ppk2 --from 2 --to 20 --battery-mah 40 --plot
  ppg-rig current before.csv after.csv --unit mA
"""

import argparse
import json
import math
import sys

from ppg_rig.cli.plot_option import add_plot_option, plot_path, shown_names
from ppg_rig.cli.reading import add_current_options, add_reading_options
from ppg_rig.errors import InputError
from ppg_rig.files import CurrentSummary, summarise_current
from ppg_rig.files.options import reading_options
from ppg_rig.present.current_page import Comparison, describe, write_current_page


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE")
    parser.add_argument("second", nargs="?", metavar="SECOND", help="a log to compare with it")
    add_current_options(parser)
    parser.add_argument(
        "--battery-mah",
        type=float,
        default=100.0,
        metavar="MAH",
        help="usable capacity; default: %(default)g",
    )
    add_plot_option(parser, "current and charge")
    add_reading_options(parser, "the current")


def run(options: argparse.Namespace) -> int:
    if not 0 < options.battery_mah < math.inf:
        raise InputError(f"--battery-mah must be above 0, not {options.battery_mah:g}")
    files = [options.file] if options.second is None else [options.file, options.second]
    page = plot_path(options.plot, files)
    logs = [(file, _summarise(file, options)) for file in files]
    comparison = Comparison(logs[0][1], logs[1][1]) if len(logs) == 2 else None
    if page:  # first, since a reader such as `head` may cut the printing short
        named = list(zip(shown_names(files), (summary for _, summary in logs), strict=True))
        write_current_page(page, named, comparison, options.battery_mah)
    if options.json:
        _print_json(logs, comparison, options.battery_mah)
    else:
        _print_text(logs, comparison, options.battery_mah)
    if page:
        print(f"wrote {page}", file=sys.stderr)
    return 0


def _summarise(file: str, options: argparse.Namespace) -> CurrentSummary:
    return summarise_current(
        file, reading_options(options), unit=options.unit, from_s=options.from_s, to_s=options.to_s
    )


def _print_text(
    logs: list[tuple[str, CurrentSummary]], comparison: Comparison | None, battery_mah: float
) -> None:
    for file, summary in logs:
        print(file)
        for label, value in describe(summary, battery_mah).items():
            print(f"  {label:<14}{value}")
        for note in summary.notes:
            print(f"  {'note':<14}{note}")
    if comparison:
        print(comparison.verdict())


def _print_json(
    logs: list[tuple[str, CurrentSummary]], comparison: Comparison | None, battery_mah: float
) -> None:
    """A line for each log; the second also holds its change from the first."""
    records: list[dict[str, object]] = [
        {
            "file": file,
            "mean_current_a": summary.mean_current_a,
            "mean_current_u_a": summary.mean_current_u_a,
            "start_s": summary.start_s,
            "duration_s": summary.duration_s,
            "samples": summary.samples,
            "charge_c": summary.charge_c,
            "peak_current_a": summary.peak_current_a,
            "battery_mah": battery_mah,
            "battery_life_days": summary.battery_life_days(battery_mah),
            "notes": summary.notes,
        }
        for file, summary in logs
    ]
    if comparison:
        records[-1] |= {
            "change_a": comparison.change_a,
            "change_u_a": comparison.change_u_a,
            "change_pct": comparison.change_pct,
        }
    for record in records:
        unknown = [k for k, v in record.items() if isinstance(v, float) and not math.isfinite(v)]
        print(json.dumps(record | dict.fromkeys(unknown)))
