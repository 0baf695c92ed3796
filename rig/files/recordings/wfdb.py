"""PhysioNet's WFDB records, through the wfdb package."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ppg_rig.errors import InputError, import_extra
from ppg_rig.files.foreign import read_by_library
from ppg_rig.files.limits import check_samples
from ppg_rig.files.recordings.signals import from_signals
from ppg_rig.files.recordings.wanted import Wanted
from ppg_rig.files.source import Source
from ppg_rig.files.tables.headings import parse_heading
from ppg_rig.recording import Floats, Labels, Recording

# The record's name and number of signals, then a signal's file and format, or a segment.
_HEADER = re.compile(
    rb"(#.*\n|\r?\n)*[\w-]+(/\d+ \d+ .*\n|[ \t]+\d+\b.*\n(#.*\n)*\S+\.[a-z]+\s+\d)"
)
_BEAT_SYMBOLS = set("NLRBAaJSVrFejnE/fQ")


def is_record(source: Source) -> bool:
    return _header(source) is not None


def read(source: Source, wanted: Wanted) -> Recording:
    wfdb = import_extra("wfdb", "formats", "reading WFDB records")
    header = _header(source)
    if header is None or header.suffix != ".hea":
        raise InputError("is a WFDB header, which is read only under a name that ends in .hea")
    name = str(header.absolute().with_suffix(""))
    with read_by_library("WFDB record"):
        check_samples(wfdb.rdheader(name).sig_len or 0)
        # One frame, for the names and units: only then are a record's segments merged.
        first = wfdb.rdrecord(name, sampto=1 if wfdb.rdheader(name).sig_len else None)

        def load(channel: int) -> tuple[Floats, float]:
            record = wfdb.rdrecord(name, channels=[channel], smooth_frames=False)
            samples = np.asarray(record.e_p_signal[0], float)
            if wanted.counts and record.adc_gain and record.baseline:  # segments may differ in them
                samples = np.round(samples * record.adc_gain[0] + record.baseline[0])
            return samples, record.fs * record.samps_per_frame[0]

        named = zip(first.sig_name, first.units, strict=True)
        headings = [parse_heading(signal or "", unit or "") for signal, unit in named]
        recording = from_signals(source, wanted, headings, load)
        if wanted.labels and header.with_suffix(".atr").is_file():
            return _with_marked_beats(recording, wfdb.rdann(name, "atr"), first.fs)
    return recording


def _header(source: Source) -> Path | None:
    """The file itself, or the header beside a file of samples."""
    if source.path.suffix.lower() == ".dat":
        return source.beside(f"{source.path.stem}.hea")
    return source.path if _HEADER.match(source.head[:4096]) else None


def _with_marked_beats(recording: Recording, marks: Any, frame_rate_hz: float) -> Recording:
    is_beat = [symbol in _BEAT_SYMBOLS for symbol in marks.symbol]
    beats_s = marks.sample[is_beat] / (marks.fs or frame_rate_hz)
    return replace(recording, labels=Labels(beats_s=beats_s)) if len(beats_s) else recording
