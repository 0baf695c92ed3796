"""A pulse signal and what is known to be true of it, whether read, captured or synthesised."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppg_rig.errors import InputError

Floats = NDArray[np.float64]


def events_per_min(events_s: Floats, start_s: float, end_s: float) -> float:
    """The mean rate of the events inside a window; NaN with fewer than three."""
    inside = events_s[np.searchsorted(events_s, start_s) : np.searchsorted(events_s, end_s)]
    return float(60 * (len(inside) - 1) / (inside[-1] - inside[0])) if len(inside) > 2 else np.nan


@dataclass(frozen=True)
class Labels:
    """The reference, in seconds from the first sample. An empty array means not labelled."""

    beats_s: Floats = field(default_factory=lambda: np.empty(0))
    breaths_s: Floats = field(default_factory=lambda: np.empty(0))
    # Rows of start_s, end_s, bpm, for references that give rates and no beats.
    rate_windows: Floats = field(default_factory=lambda: np.empty((0, 3)))
    # Rows of start_s, end_s: stretches that are not to be scored.
    artefacts_s: Floats = field(default_factory=lambda: np.empty((0, 2)))

    def is_clean(self, start_s: float, end_s: float) -> bool:
        return not np.any((self.artefacts_s[:, 0] < end_s) & (self.artefacts_s[:, 1] > start_s))

    def heart_rate_bpm(self, start_s: float, end_s: float) -> float:
        """NaN where the labels do not say."""
        if not self.is_clean(start_s, end_s):
            return np.nan
        if len(self.beats_s) or not len(self.rate_windows):
            return events_per_min(self.beats_s, start_s, end_s)
        starts_s, ends_s, bpm = self.rate_windows.T
        slack_s = np.median(ends_s - starts_s) / 8
        inside = (starts_s >= start_s - slack_s) & (ends_s <= end_s + slack_s)
        return float(bpm[inside].mean()) if inside.any() else np.nan

    def respiration_per_min(self, start_s: float, end_s: float) -> float:
        if not self.is_clean(start_s, end_s):
            return np.nan
        return events_per_min(self.breaths_s, start_s, end_s)


@dataclass(frozen=True)
class Recording:
    """Samples 1 / rate_hz apart, with NaN for lost ones.

    If the samples were taken at uneven times, `times_s` holds those, from 0, and `rate_hz` is
    their mean rate.
    """

    name: str
    rate_hz: float
    ppg: Floats
    ppg2: Floats | None = None
    # A row of x, y, z for each sample; in single precision where it may be long.
    acc_g: NDArray[np.floating[Any]] | None = None
    ecg: Floats | None = None
    times_s: Floats | None = None
    labels: Labels | None = None

    def __post_init__(self) -> None:
        # Users bring lists and pandas columns.
        for name in ("ppg", "ppg2", "acc_g", "ecg", "times_s"):
            values = getattr(self, name)
            if values is not None and not isinstance(values, np.ndarray):
                object.__setattr__(self, name, np.asarray(values, float))

    def check(self) -> None:
        """Refuses what no reader would give, since users also make recordings of their own."""
        if self.ppg.ndim != 1:
            raise InputError(f"{self.name}: ppg must be one series, not of shape {self.ppg.shape}")
        count = len(self.ppg)
        if not count:
            raise InputError(f"{self.name} holds no samples")
        if not 0 < self.rate_hz < math.inf:
            raise InputError(f"{self.name}: the rate must be above 0 Hz, not {self.rate_hz:g}")
        for name, shape in (("ppg2", (count,)), ("acc_g", (count, 3)), ("times_s", (count,))):
            values = getattr(self, name)
            if values is not None and values.shape != shape:
                raise InputError(
                    f"{self.name}: {name} must have the shape {shape}, not {values.shape}"
                )
        if self.times_s is None:
            return
        is_rising = self.times_s[0] >= 0 and (self.times_s[1:] >= self.times_s[:-1]).all()
        if not (is_rising and self.times_s[-1] < 2 * self.duration_s):
            raise InputError(
                f"{self.name}: times_s must rise from 0, and rate_hz must be their mean rate"
            )

    @property
    def duration_s(self) -> float:
        return len(self.ppg) / self.rate_hz

    def sample_times_s(self) -> Floats:
        return np.arange(len(self.ppg)) / self.rate_hz if self.times_s is None else self.times_s
