"""Joins the runs' figures into series, and finds what changed in each."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ppg_rig.errors import InputError
from ppg_rig.gate.compare import NothingToCompare
from ppg_rig.gate.judge import Tolerance
from ppg_rig.gate.margins import Margins
from ppg_rig.history.changes import Trend, exact_changes, find_trend
from ppg_rig.history.runs import Figure, Night, find_runs, read_night
from ppg_rig.recording import Floats

# Many nights resolve more than two can, so changes are named from this share of the gate's margin.
_SHARE_OF_MARGIN = 0.5


@dataclass(frozen=True)
class Series:
    """`runs` are the places in `History.nights` of the runs that have this figure."""

    figure: Figure
    is_simulated: bool
    higher_is_better: bool
    runs: NDArray[np.intp]
    values: Floats
    trend: Trend

    @property
    def is_constant(self) -> bool:
        return not self.figure.is_noisy and not np.ptp(self.values)


@dataclass(frozen=True)
class History:
    nights: list[Night]  # oldest first
    series: list[Series]
    passed_over: dict[Path, str]

    @functools.cached_property
    def labels(self) -> list[str]:
        """What kinds of run it holds: SIMULATED, imported, measured."""
        return sorted({night.label for night in self.nights})


def read_history(
    folders: Sequence[Path], margins: Margins, only: Sequence[str], show: Callable[[str], None]
) -> History:
    """`only` holds words that a figure's place and name must all contain."""
    paths, nights, passed_over = find_runs(folders), [], {}
    for number, path in enumerate(paths, 1):
        show(f"run {number} of {len(paths)}")
        try:
            nights.append(read_night(path))
        except InputError as error:
            passed_over[path] = str(error)
    if not nights:
        raise NothingToCompare(f"no run could be read: {next(iter(passed_over.values()))}")
    nights.sort(key=lambda night: night.started)
    show("looking for changes")
    series = [
        each
        for is_simulated in (False, True)
        for each in _series(nights, is_simulated, margins, only)
    ]
    if not series:
        raise InputError(f"no figure has {' and '.join(map(repr, only))} in its place or name")
    return History(nights, series, passed_over)


def _series(
    nights: Sequence[Night], is_simulated: bool, margins: Margins, only: Sequence[str]
) -> Iterator[Series]:
    figures, values, u = _gathered(nights, is_simulated)
    tolerances = {name: getattr(margins, name) for name in {figure.margin for figure in figures}}
    # Counted before `only` chooses, so that it cannot turn scatter into a change.
    noisy = sum(figure.is_noisy for figure in figures)
    for row, figure in enumerate(figures):
        runs, tolerance = np.flatnonzero(np.isfinite(values[row])), tolerances[figure.margin]
        title = f"{figure.place}: {figure.name}".lower()
        if len(runs) and all(word.lower() in title for word in only):
            own = values[row, runs]
            trend = _trend(figure, own, u[row, runs], tolerance, noisy)
            yield Series(figure, is_simulated, tolerance.higher_is_better, runs, own, trend)


def _gathered(nights: Sequence[Night], is_simulated: bool) -> tuple[list[Figure], Floats, Floats]:
    """The figures, then their values and uncertainties: a row for each, a column for each night.
    A value that a night lacks is NaN."""
    chosen = [
        (run, readings)
        for run, night in enumerate(nights)
        if night.is_simulated == is_simulated
        for readings in night.readings
    ]
    row_of: dict[Figure, int] = {}
    rows_of: dict[int, NDArray[np.intp]] = {}  # by the identity of a tuple that many nights share
    for _, readings in chosen:
        if id(readings.figures) not in rows_of:
            rows = [row_of.setdefault(figure, len(row_of)) for figure in readings.figures]
            rows_of[id(readings.figures)] = np.array(rows, np.intp)
    values, u = np.full((2, len(row_of), len(nights)), np.nan)
    for run, readings in chosen:
        own = rows_of[id(readings.figures)]
        values[own, run], u[own, run] = readings.values, readings.u
    return list(row_of), values, np.nan_to_num(u)


def _trend(figure: Figure, values: Floats, u: Floats, tolerance: Tolerance, figures: int) -> Trend:
    relative = _SHARE_OF_MARGIN * tolerance.relative
    # The absolute margin is a current, and says nothing of a charge.
    absolute = 0.0 if figure.unit == "C" else _SHARE_OF_MARGIN * tolerance.absolute
    if not figure.is_noisy:
        return Trend(values, np.zeros(len(values)), list(exact_changes(values, relative, absolute)))
    trend = find_trend(values, np.hypot(u, tolerance.drift * values), figures)
    large = [
        change
        for change in trend.changes
        if abs(change.after - change.before) >= max(relative * abs(change.before), absolute)
    ]
    return Trend(trend.level, trend.sigma, large)
