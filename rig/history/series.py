"""Joins the runs' figures into series, and finds what changed in each."""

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


@dataclass(frozen=True)
class History:
    nights: list[Night]  # oldest first
    series: list[Series]
    passed_over: dict[Path, str]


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
        for each in _series(nights, is_simulated, margins)
        if all(word.lower() in title(each.figure).lower() for word in only)
    ]
    if not series:
        raise InputError(f"no figure has {' and '.join(map(repr, only))} in its name")
    return History(nights, series, passed_over)


def title(figure: Figure) -> str:
    return f"{figure.place}: {figure.name}"


def _series(nights: Sequence[Night], is_simulated: bool, margins: Margins) -> Iterator[Series]:
    places: dict[Figure, int] = {}
    layouts: dict[int, NDArray[np.intp]] = {}
    chosen = [(run, n) for run, n in enumerate(nights) if n.is_simulated == is_simulated]
    for _, night in chosen:
        if id(night.figures) not in layouts:
            own = [places.setdefault(figure, len(places)) for figure in night.figures]
            layouts[id(night.figures)] = np.array(own)
    values, u = np.full((2, len(places), len(nights)), np.nan)
    for run, night in chosen:
        layout = layouts[id(night.figures)]
        values[layout, run], u[layout, run] = night.values, np.nan_to_num(night.u)
    tolerances = {name: getattr(margins, name) for name in {figure.margin for figure in places}}
    noisy = sum(_is_noisy(figure) for figure in places)
    for figure, place in places.items():
        runs, tolerance = np.flatnonzero(np.isfinite(values[place])), tolerances[figure.margin]
        if len(runs):
            own_values = values[place, runs]
            trend = _trend(figure, own_values, u[place, runs], tolerance, noisy)
            yield Series(figure, is_simulated, tolerance.higher_is_better, runs, own_values, trend)


def _is_noisy(figure: Figure) -> bool:
    return figure.margin in ("current", "noise")


def _trend(figure: Figure, values: Floats, u: Floats, tolerance: Tolerance, figures: int) -> Trend:
    relative = _SHARE_OF_MARGIN * tolerance.relative
    # The absolute margin is a current, and says nothing of a charge.
    absolute = _SHARE_OF_MARGIN * tolerance.absolute * (figure.unit != "C")
    if not _is_noisy(figure):
        return Trend(values, np.zeros(len(values)), list(exact_changes(values, relative, absolute)))
    trend = find_trend(values, np.hypot(u, tolerance.drift * values), figures)
    large = [
        change
        for change in trend.changes
        if abs(change.after - change.before) >= max(relative * abs(change.before), absolute)
    ]
    return Trend(trend.level, trend.sigma, large)
