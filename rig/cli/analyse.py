"""Run a method of the C core on recordings.

Reads Maxim evaluation-kit logs, plain CSV, TSV and xlsx, WFDB, EDF, CapnoBase, BIDMC and
IEEE SPC 2015. The format is found from the content.

examples:
  ppg-rig analyse night.csv --method spectral --window 60 --step 30
  ppg-rig analyse raw.txt --rate 100 --column IR --plot
"""

import argparse
import json
import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass

from ppg_rig.cli.cores import add_core_option
from ppg_rig.cli.plot_option import add_plot_option, plot_path, shown_names
from ppg_rig.cli.reading import add_reading_options, wanted_by
from ppg_rig.core.binding import Input, Method
from ppg_rig.core.estimates import Estimates, analyse
from ppg_rig.core.team import TeamMethod, choose_method
from ppg_rig.errors import InputError
from ppg_rig.files.options import reading_options
from ppg_rig.files.recordings.formats import read_with_notes
from ppg_rig.present.recording_page import Part, draw_recording, write_recordings_page
from ppg_rig.status import status

# Quantity -> its key in the JSON, the key of each window's value, and the heading for people.
QUANTITIES = {
    "heart_rate_bpm": ("heart_rate", "bpm", "heart, bpm"),
    "respiration_per_min": ("respiration", "per_min", "breaths/min"),
    "quality": ("quality", "value", "quality"),
    "sympathetic_power": ("sympathetic", "power", "0.04-0.15 Hz"),
    "sdnn_ms": ("sdnn", "ms", "SDNN, ms"),
    "rmssd_ms": ("rmssd", "ms", "RMSSD, ms"),
    "lf_hf": ("lf_hf", "ratio", "LF/HF"),
}


@dataclass(frozen=True)
class _Result:
    text: str
    drawing: Part | None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE")
    parser.add_argument("--method", help="default: the first of --core, else rest")
    add_core_option(parser)
    parser.add_argument("--window", type=float, metavar="S", help="default: the method's own")
    parser.add_argument("--step", type=float, metavar="S", help="default: the method's own")
    add_plot_option(parser, "the signal with its beats, rates and spectrum")
    add_reading_options(parser)


def run(options: argparse.Namespace) -> int:
    method = choose_method(options.method, options.core, default="rest")
    page = plot_path(options.plot, options.files)
    results: Iterable[_Result] = (
        _analyse_file(file, name if page else None, method, options)
        for file, name in zip(options.files, shown_names(options.files), strict=True)
    )
    if page:  # first, since a reader such as `head` may cut the printing short
        results = list(results)
        write_recordings_page(page, [result.drawing for result in results if result.drawing])
    for result in results:
        print(result.text)
    if page:
        print(f"wrote {page}", file=sys.stderr)
    return 0


def _analyse_file(
    file: str, name_on_page: str | None, method: Method | TeamMethod, options: argparse.Namespace
) -> _Result:
    # A method that ignores the acceleration still gets a note from it.
    wanted = wanted_by(method.inputs | Input.ACC, labels=name_on_page is not None)
    recording, notes = read_with_notes(file, reading_options(options), wanted)
    try:
        with status(f"running {method.name} on {file}"):
            estimates = analyse(recording, method, options.window, options.step)
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
    for note in estimates.notes:  # the reader has printed its own
        print(f"{file}: note: {note}", file=sys.stderr)
    notes = [*notes, *estimates.notes]
    drawing = draw_recording(name_on_page, recording, estimates, notes) if name_on_page else None
    del recording  # a long one leaves little room for the text
    text = _as_json(file, estimates, notes) if options.json else _as_table(file, estimates)
    return _Result(text, drawing)


def _as_json(file: str, estimates: Estimates, notes: list[str]) -> str:
    record: dict[str, object] = {"file": file, "method": estimates.method}
    record |= {"heart_rate": [], "respiration": []}
    for quantity, values in estimates.values.items():
        key, value_key, _ = QUANTITIES[quantity]
        record[key] = [
            {
                "start_s": round(start_s, 6),
                "end_s": round(start_s + estimates.window_s, 6),
                value_key: float(f"{value:.7g}") if math.isfinite(value) else None,
            }
            for start_s, value in zip(estimates.starts_s.tolist(), values.tolist(), strict=True)
        ]
    record["beats_s"] = [] if estimates.beats_s is None else estimates.beats_s.round(5).tolist()
    record["notes"] = notes
    return json.dumps(record)


def _as_table(file: str, estimates: Estimates) -> str:
    beats = "" if estimates.beats_s is None else f", {len(estimates.beats_s)} beats"
    rows = [["from, s", "to, s", *(QUANTITIES[quantity][2] for quantity in estimates.values)]]
    for start_s, *values in zip(estimates.starts_s, *estimates.values.values(), strict=True):
        cells = [f"{value:.4g}" if math.isfinite(value) else "-" for value in values]
        rows.append([f"{start_s:g}", f"{start_s + estimates.window_s:g}", *cells])
    lines = ("".join(f"{cell:>14}" for cell in row) for row in rows)
    return "\n".join([f"{file}: {estimates.method}{beats}", *lines])
