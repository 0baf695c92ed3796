"""The public sets in a user's folder, and their signals at other rates."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from ppg_rig.errors import InputError
from ppg_rig.files import read_recording
from ppg_rig.recording import Floats, Labels, Recording


@dataclass(frozen=True)
class DataSet:
    title: str
    patterns: tuple[str, ...]  # of the recordings' file names; the first that matches is used


SETS = {
    "capnobase": DataSet("CapnoBase", ("[0-9]*_8min.mat", "[0-9]*_8min_signal.csv")),
    "bidmc": DataSet("BIDMC", ("bidmc_*_Signals.csv",)),
    "spc2015": DataSet("IEEE SPC 2015", ("DATA_[0-9][0-9]_TYPE[0-9][0-9].mat",)),
}


class DataSets:
    """Each set lies in a folder of its name, at any depth there, and is read once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._loaded: dict[str, list[Recording]] = {}

    def files(self, name: str) -> list[Path]:
        """A download can hold a recording twice, in two of its folders; one is enough."""
        for pattern in SETS[name].patterns:
            found = {path.name: path for path in sorted((self._folder / name).rglob(pattern))}
            if found:
                return [found[file] for file in sorted(found)]
        return []

    def load(self, name: str) -> list[Recording]:
        if name not in self._loaded:
            files = self.files(name)
            if not files:
                raise InputError(f"{SETS[name].title} is missing: no {expected_files(name)}")
            recordings = [read_recording(path) for path in files]
            for recording in recordings:
                labels_of(recording)  # refuses the set if one has no reference
            self._loaded[name] = recordings
        return self._loaded[name]

    def clean_capnobase(self) -> list[Recording]:
        """The cases in which the rater marked no artefact."""
        clean = [r for r in self.load("capnobase") if not len(labels_of(r).artefacts_s)]
        if not clean:
            raise InputError("every CapnoBase case in the folder has artefact labels")
        return clean


def expected_files(name: str) -> str:
    """The set's first pattern, as a person would write it."""
    pattern = SETS[name].patterns[0].replace("[0-9]*", "*").replace("[0-9]", "?")
    return f"{name}/{pattern}"


def labels_of(recording: Recording) -> Labels:
    if recording.labels is None:
        raise InputError(f"{recording.name}: the file with its reference is missing")
    return recording.labels


def ecg_as_signal(recording: Recording) -> Recording:
    """With the ECG in the pulse's place."""
    if recording.ecg is None or len(recording.ecg) != len(recording.ppg):
        raise InputError(f"{recording.name}: has no ECG")
    return replace(recording, ppg=recording.ecg)


def point_sample(recording: Recording, rate_hz: float) -> Recording:
    """With no anti-alias filter, as a pulsed LED samples. The ECG is left behind."""
    own_s = recording.sample_times_s()
    times_s = np.arange(int(own_s[-1] * rate_hz) + 1) / rate_hz
    places = times_s * recording.rate_hz

    def sampled(values: Floats) -> Floats:
        nearest = np.round(places).astype(int)
        if np.allclose(places, nearest, rtol=0, atol=1e-6):
            return values.take(nearest, axis=0)
        known = np.isfinite(values.reshape(len(values), -1).sum(axis=1))
        between = np.asarray(CubicSpline(own_s[known], values[known])(times_s), float)
        between[~known[nearest]] = np.nan
        return between

    return replace(
        recording,
        rate_hz=rate_hz,
        ppg=sampled(recording.ppg),
        ppg2=None if recording.ppg2 is None else sampled(recording.ppg2),
        acc_g=None if recording.acc_g is None else sampled(recording.acc_g.astype(float)),
        ecg=None,
    )
