"""The BIDMC PPG and respiration set (Pimentel et al. 2017), as CSV."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ppg_rig.files.ecg import r_waves_s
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


def read(path: Path) -> Recording:
    case = path.stem.rpartition("_")[0]

    def table(part: str) -> pd.DataFrame:
        return pd.read_csv(path.with_stem(f"{case}_{part}"), skipinitialspace=True)

    signals, breaths = table("Signals"), table("Breaths")
    first_s, second_s = (breaths[name].dropna().to_numpy(float) / RATE_HZ for name in breaths)
    ecg = signals["II"].to_numpy(float)
    labels = BidmcLabels(
        beats_s=r_waves_s(ecg, RATE_HZ),
        breaths_s=first_s,
        second_breaths_s=second_s,
        monitor_bpm=table("Numerics")["HR"].to_numpy(float),
    )
    return Recording(case, RATE_HZ, signals["PLETH"].to_numpy(float), ecg=ecg, labels=labels)
