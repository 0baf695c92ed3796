"""The BIDMC PPG and respiration set (Pimentel et al. 2017), as CSV."""

from dataclasses import dataclass, field

import numpy as np

from ppg_rig.files.recordings.wanted import Wanted
from ppg_rig.files.source import Source, reading
from ppg_rig.files.tables.headings import find_column
from ppg_rig.recording import Floats, Labels, Recording, events_per_min

RATE_HZ = 125.0
HEART_AGREEMENT_BPM = 1.0
BREATH_AGREEMENT_PER_MIN = 2.0


@dataclass(frozen=True)
class BidmcLabels(Labels):
    """Each rate has two sources here, and a window has a reference only where they agree:
    the ECG's beats and the monitor; the first annotator (`breaths_s`) and the second."""

    second_breaths_s: Floats = field(default_factory=lambda: np.empty(0))
    monitor_bpm: Floats = field(default_factory=lambda: np.empty(0))  # one value a second

    def heart_rate_bpm(self, start_s: float, end_s: float) -> float:
        from_ecg = super().heart_rate_bpm(start_s, end_s)
        if not len(self.monitor_bpm):
            return from_ecg
        shown = self.monitor_bpm[round(start_s) : round(end_s)]
        shown = shown[np.isfinite(shown)]
        agree = len(shown) and abs(from_ecg - shown.mean()) <= HEART_AGREEMENT_BPM
        return from_ecg if agree else np.nan

    def respiration_per_min(self, start_s: float, end_s: float) -> float:
        first = super().respiration_per_min(start_s, end_s)
        second = events_per_min(self.second_breaths_s, start_s, end_s)
        return (first + second) / 2 if abs(first - second) <= BREATH_AGREEMENT_PER_MIN else np.nan


def is_signals(source: Source) -> bool:
    """Other monitors' exports have the same channels, so the rate has to fit too."""
    time, *others = (source.table.find(name) for name in ("time", "pleth", "resp", "ii"))
    if time is None or None in others:
        return False
    steps_s = np.diff(source.table.sample_numbers(time))
    return len(steps_s) > 0 and bool(np.allclose(steps_s, 1 / RATE_HZ))


def read(source: Source, wanted: Wanted) -> Recording:
    """The times are not read: from 100 s on they are rounded so far that they repeat."""
    table, case = source.table, source.path.stem.rpartition("_")[0] or source.path.stem
    ppg = find_column(table.headings, source.options.column or "PLETH", "--column")
    if not wanted.labels:
        return Recording(case, RATE_HZ, table.read({ppg: None})[ppg])
    ecg = find_column(table.headings, "II", "the ECG")
    signals = table.read({ppg: None, ecg: None})
    first_s, second_s = _breaths_s(source, case)
    labels = BidmcLabels(
        breaths_s=first_s, second_breaths_s=second_s, monitor_bpm=_monitor_bpm(source, case)
    )
    return Recording(case, RATE_HZ, signals[ppg], ecg=signals[ecg], labels=labels)


def _breaths_s(source: Source, case: str) -> list[Floats]:
    path = source.beside(f"{case}_Breaths.csv")
    if path is None:
        return [np.empty(0), np.empty(0)]
    with reading(path) as breaths:
        names = ("breaths ann1", "breaths ann2")
        columns = [find_column(breaths.table.headings, name, "the breaths") for name in names]
        marks = breaths.table.read(dict.fromkeys(columns))
    return [samples[np.isfinite(samples)] / RATE_HZ for samples in marks.values()]


def _monitor_bpm(source: Source, case: str) -> Floats:
    path = source.beside(f"{case}_Numerics.csv")
    if path is None:
        return np.empty(0)
    with reading(path) as numerics:
        column = find_column(numerics.table.headings, "HR", "the monitor's rate")
        return numerics.table.read({column: None})[column]
