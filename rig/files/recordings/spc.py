"""The IEEE Signal Processing Cup 2015 recordings (Zhang, Pi and Liu 2015), as MATLAB 5."""

import math
from pathlib import Path

import numpy as np

from ppg_rig.errors import InputError
from ppg_rig.files.foreign import read_by_library
from ppg_rig.files.limits import check_samples
from ppg_rig.files.recordings.wanted import Wanted
from ppg_rig.files.source import Source
from ppg_rig.files.tables.headings import find_column, parse_heading
from ppg_rig.recording import Floats, Labels, Recording

RATE_HZ = 125.0
WINDOW_S = 8.0
STEP_S = 2.0


def is_mat(source: Source) -> bool:
    return source.head.startswith(b"MATLAB 5.0")


def read(source: Source, wanted: Wanted) -> Recording:
    signals = _variable(source.path, "sig")
    if signals.shape[0] > signals.shape[1]:
        signals = signals.T
    if len(signals) not in (5, 6):
        raise InputError(f"sig has {len(signals)} channels, where IEEE SPC 2015 has 5 or 6")
    pulses = [parse_heading("ppg"), parse_heading("ppg2")]
    chosen = find_column(pulses, source.options.column or "ppg", "--column")
    *ecg, first, second, x, y, z = signals  # the competition's files have no ECG
    ppg, ppg2 = (second, first) if chosen else (first, second)
    return Recording(
        source.path.stem,
        RATE_HZ,
        ppg.copy(),
        ppg2=ppg2.copy() if wanted.ppg2 else None,
        acc_g=np.column_stack([x, y, z]) if wanted.acceleration else None,
        ecg=ecg[0].copy() if wanted.labels and ecg else None,
        labels=_labels(source) if wanted.labels else None,
    )


def _labels(source: Source) -> Labels | None:
    """The training set, the competition set and the extra recording each name theirs otherwise."""
    subject = source.path.stem.partition("_")[2]
    for stem in (f"{source.path.stem}_BPMtrace", f"True_{subject}", f"BPM_{subject}"):
        if path := source.beside(f"{stem}.mat"):
            bpm = _variable(path, "BPM0").ravel()
            starts_s = STEP_S * np.arange(len(bpm))
            return Labels(rate_windows=np.column_stack([starts_s, starts_s + WINDOW_S, bpm]))
    return None


def _variable(path: Path, name: str) -> Floats:
    from scipy import io

    with read_by_library(f"MATLAB file ({path.name})"):
        shapes = {found: shape for found, shape, _ in io.whosmat(path)}
        if len(shapes.get(name, ())) != 2:
            raise InputError(
                f"{path.name} has no matrix {name}; of MATLAB files, only the signals of "
                "CapnoBase and IEEE SPC 2015 are read, so save others as CSV"
            )
        check_samples(math.prod(shapes[name]))
        return np.asarray(io.loadmat(path, variable_names=[name])[name], dtype=float)
