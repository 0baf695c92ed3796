"""The IEEE Signal Processing Cup 2015 recordings (Zhang, Pi and Liu 2015), as MATLAB 5."""

from pathlib import Path

import numpy as np

from ppg_rig.errors import InputError
from ppg_rig.recording import Floats, Labels, Recording

RATE_HZ = 125.0
WINDOW_S = 8.0
STEP_S = 2.0


def read(path: Path) -> Recording:
    signals = _variable(path, "sig")
    if signals.shape[0] > signals.shape[1]:
        signals = signals.T
    if len(signals) not in (5, 6):
        raise InputError(f"sig has {len(signals)} channels, where IEEE SPC 2015 has 5 or 6")
    ppg, ppg2, *acc_g = np.ascontiguousarray(signals[-5:])
    return Recording(
        path.stem,
        RATE_HZ,
        ppg,
        ppg2=ppg2,
        acc_g=np.column_stack(acc_g),
        ecg=signals[0].copy() if len(signals) == 6 else None,
        labels=_labels(path),
    )


def _labels(path: Path) -> Labels | None:
    """The training set, the competition set and the extra recording each name theirs otherwise."""
    subject = path.stem.partition("_")[2]
    for stem in (f"{path.stem}_BPMtrace", f"True_{subject}", f"BPM_{subject}"):
        if path.with_stem(stem).is_file():
            bpm = _variable(path.with_stem(stem), "BPM0").ravel()
            starts_s = STEP_S * np.arange(len(bpm))
            return Labels(rate_windows=np.column_stack([starts_s, starts_s + WINDOW_S, bpm]))
    return None


def _variable(path: Path, name: str) -> Floats:
    from scipy import io

    try:
        variables = io.loadmat(path, variable_names=[name])
        if name in variables:
            return np.asarray(variables[name], dtype=float)
    except Exception as error:  # SciPy reports damage through many unrelated classes
        raise InputError(f"{path.name} is not a readable MATLAB file: {error}") from error
    raise InputError(
        f"{path.name} has no variable {name}; of MATLAB files, only CapnoBase's and "
        "IEEE SPC 2015's signal files are read, so save others as CSV"
    )
