"""The CapnoBase respiratory-rate benchmark (Karlen et al. 2013), as MATLAB 7.3 or as CSV."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ppg_rig.errors import InputError, import_extra
from ppg_rig.files.foreign import read_by_library
from ppg_rig.files.limits import check_samples
from ppg_rig.files.recordings.wanted import Wanted
from ppg_rig.files.source import Source
from ppg_rig.files.tables.headings import find_column, parse_heading
from ppg_rig.files.tables.separators import split_row
from ppg_rig.recording import Floats, Labels, Recording
from ppg_rig.text import read_text

RATE_HZ = 300.0
_SIGNALS = ("pleth", "ecg", "co2")


def is_mat(source: Source) -> bool:
    return source.head.startswith(b"MATLAB 7.3")


def read_mat(source: Source, wanted: Wanted) -> Recording:
    h5py = import_extra("h5py", "formats", "reading MATLAB 7.3 files")
    headings = [parse_heading(signal) for signal in _SIGNALS]
    chosen = _SIGNALS[find_column(headings, source.options.column or "pleth", "--column")]
    with read_by_library("MATLAB file"), h5py.File(source.path, "r") as file:

        def vector(key: str) -> Floats:
            if key not in file or file[key].attrs.get("MATLAB_empty"):
                return np.empty(0)
            check_samples(file[key].size)
            return np.asarray(file[key], dtype=float).ravel()

        if "signal/pleth/y" not in file:
            raise InputError("is a MATLAB file, but not CapnoBase's; save the signal as CSV")
        rate_hz = float(vector("param/samplingrate/pleth")[0])
        recording = Recording(source.path.stem, rate_hz, vector(f"signal/{chosen}/y"))
        if not wanted.labels:
            return recording
        labels = _labels(lambda signal, mark: vector(f"labels/{signal}/{mark}/x"), rate_hz)
        ecg = vector("signal/ecg/y")
    return replace(recording, ecg=ecg if len(ecg) == len(recording.ppg) else None, labels=labels)


def is_csv(source: Source) -> bool:
    return all(source.table.find(f"{signal}y") is not None for signal in ("pleth", "co2"))


def read_csv(source: Source, wanted: Wanted) -> Recording:
    table, case = source.table, source.path.stem.rpartition("_")[0] or source.path.stem
    rates_hz = _vectors(source, f"{case}_param.csv")("samplingrate_pleth")
    rate_hz = float(rates_hz[0]) if len(rates_hz) else RATE_HZ
    ppg = find_column(table.headings, source.options.column or "pleth_y", "--column")
    ecg = table.find("ecgy")
    if not wanted.labels or ecg is None:
        return Recording(case, rate_hz, table.read({ppg: None})[ppg])
    signals, marks = table.read({ppg: None, ecg: None}), _vectors(source, f"{case}_labels.csv")
    labels = _labels(lambda signal, mark: marks(f"{signal}_{mark}_x"), rate_hz)
    return Recording(case, rate_hz, signals[ppg], ecg=signals[ecg], labels=labels)


def _vectors(source: Source, name: str) -> Callable[[str], Floats]:
    """The files beside the signals have one row, and a whole vector in each of its cells."""
    path = source.beside(name)
    lines = read_text(path).strip().split("\n") if path else [""]
    separator = max(",;\t", key=lines[0].count)
    rows = split_row(lines[0].lower(), separator), split_row(lines[-1], separator)
    cells = dict(zip(*rows, strict=False))

    def vector(key: str) -> Floats:
        try:
            return np.array(cells.get(key, "").split(), float)
        except ValueError as error:
            raise InputError(f"{key} in {name} is not a list of numbers") from error

    return vector


def _labels(marks: Callable[[str, str], Floats], rate_hz: float) -> Labels:
    """From the rater's marks, which count samples from 1. The set's own breathing rates are
    stamped 16 s late, so they are not used."""

    def times_s(signal: str, mark: str) -> Floats:
        return (marks(signal, mark) - 1) / rate_hz

    edges_s = [times_s(signal, "artif") for signal in _SIGNALS]
    return Labels(
        beats_s=times_s("ecg", "peak"),
        breaths_s=times_s("co2", "startexp"),
        artefacts_s=np.concatenate([e[: len(e) // 2 * 2].reshape(-1, 2) for e in edges_s]),
    )
