"""The CapnoBase respiratory-rate benchmark (Karlen et al. 2013), as MATLAB 7.3 or as CSV."""

import csv
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from ppg_rig.errors import import_extra
from ppg_rig.recording import Floats, Labels, Recording
from ppg_rig.text import read_text


def read_mat(path: Path) -> Recording:
    h5py = import_extra("h5py", "formats", "reading MATLAB 7.3 files")
    with h5py.File(path, "r") as file:

        def vector(key: str) -> Floats:
            if key not in file or file[key].attrs.get("MATLAB_empty"):
                return np.empty(0)
            return np.asarray(file[key], dtype=float).ravel()

        rate_hz = float(vector("param/samplingrate/pleth")[0])
        labels = _labels(lambda signal, mark: vector(f"labels/{signal}/{mark}/x"), rate_hz)
        ppg, ecg = vector("signal/pleth/y"), vector("signal/ecg/y")
    return Recording(path.stem, rate_hz, ppg, ecg=ecg, labels=labels)


def read_csv(path: Path) -> Recording:
    case = path.stem.rpartition("_")[0]

    def vectors(part: str) -> dict[str, str]:
        return next(csv.DictReader(read_text(path.with_stem(f"{case}_{part}")).splitlines()))

    rate_hz, marks = float(vectors("param")["samplingrate_pleth"]), vectors("labels")
    labels = _labels(
        lambda signal, mark: np.array(marks[f"{signal}_{mark}_x"].split(), float), rate_hz
    )
    table = pd.read_csv(path)
    ppg, ecg = (table[name].to_numpy(float) for name in ("pleth_y", "ecg_y"))
    return Recording(case, rate_hz, ppg, ecg=ecg, labels=labels)


def _labels(marks: Callable[[str, str], Floats], rate_hz: float) -> Labels:
    """From the rater's marks, which count samples from 1. The set's own breathing rates are
    stamped 16 s late, so they are not used."""

    def times_s(signal: str, mark: str) -> Floats:
        return (marks(signal, mark) - 1) / rate_hz

    edges_s = [times_s(signal, "artif") for signal in ("pleth", "ecg", "co2")]
    return Labels(
        beats_s=times_s("ecg", "peak"),
        breaths_s=times_s("co2", "startexp"),
        artefacts_s=np.concatenate([e[: len(e) // 2 * 2].reshape(-1, 2) for e in edges_s]),
    )
