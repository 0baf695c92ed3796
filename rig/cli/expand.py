"""Rebuild a waveform from a stream's bytes alone, as a CSV with the columns time_s and ppg.

A cut or damaged stream gives what comes before the damage, with a warning.

example:
  ppg-rig expand night.ppgz -o rebuilt.csv
"""

import argparse
import json
import sys
from pathlib import Path

import pandas as pd

from ppg_rig.codecs.header import LONGEST_HEADER_BYTES, read_header
from ppg_rig.codecs.stream import DEFAULT_MAX_SAMPLES, expand
from ppg_rig.errors import InputError
from ppg_rig.output import check_output, replacing
from ppg_rig.status import status


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a stream written by compress")
    parser.add_argument(
        "-o", "--out", required=True, type=Path, metavar="CSV", help="the table to write"
    )
    parser.add_argument(
        "--max-samples",
        type=int,
        default=DEFAULT_MAX_SAMPLES,
        metavar="N",
        help="refuse a stream that holds more; default: %(default)s",
    )


def run(options: argparse.Namespace) -> int:
    check_output(options.out, source=options.file)
    try:
        with options.file.open("rb") as file, status("expanding"):
            # The header first, so that a large file of another kind is never read.
            start = file.read(LONGEST_HEADER_BYTES)
            read_header(start)
            expanded = expand(start + file.read(), options.max_samples)
    except InputError as error:
        raise InputError(f"{options.file}: {error}") from error

    recording = expanded.recording
    table = pd.DataFrame({"time_s": recording.sample_times_s(), "ppg": recording.ppg})
    with replacing(options.out) as scratch, status(f"writing {len(table):,} rows"):
        table.to_csv(scratch, index=False, float_format="%.12g", compression=None)

    if expanded.damage:
        warning = f"{expanded.damage}; recovered the first {recording.duration_s:.1f} s"
        print(f"ppg-rig: warning: {options.file}: {warning}", file=sys.stderr)
    if options.json:
        record = {
            "file": str(options.file),
            "rate_hz": recording.rate_hz,
            "samples": len(table),
            "duration_s": recording.duration_s,
            "damage": expanded.damage,
        }
        print(json.dumps(record))
    else:
        print(f"{options.out}: {recording.duration_s:.1f} s at {recording.rate_hz:g} Hz")
    return 0
