"""Steps and slow creep in one figure's values, one value a run."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ppg_rig.gate.judge import coverage
from ppg_rig.recording import Floats

Kind = Literal["step", "creep"]
Term = tuple[Kind, int]  # a step to a new level at this run, or a slope that first shows in it

_MAD_OF_A_DIFFERENCE = 0.6745 * math.sqrt(2)
_FEWEST_FOR_SCATTER = 8
_MOST_TERMS, _REFITS = 8, 4
# A slope has to explain this much more than a step does, in variances, to be preferred to it.
_SLOPE_HANDICAP = 1.0


@dataclass(frozen=True)
class Change:
    """It first shows in run `first`, and is complete in run `last`."""

    kind: Kind
    first: int
    last: int
    before: float
    after: float


@dataclass(frozen=True)
class Trend:
    """`sigma` is the standard deviation of one run about `level`."""

    level: Floats
    sigma: Floats
    changes: list[Change]


def find_trend(values: Floats, least_sigma: Floats, figures: int = 1) -> Trend:
    """The values' own scatter counts where it exceeds `least_sigma`. `figures` is how many series
    are searched in all, since each is another chance of a false alarm."""
    sigma = np.maximum(least_sigma, _relative_scatter(values) * np.abs(values))
    limit = coverage(2 * len(values) * figures)
    # A change that shows between two neighbours needs no fit, however short-lived it is.
    jumps = 1 + np.flatnonzero(np.abs(np.diff(values)) > limit * np.hypot(sigma[1:], sigma[:-1]))
    level, changes = np.empty(len(values)), []
    for start, end in itertools.pairwise([0, *jumps.tolist(), len(values)]):
        sigma[start:end] = stretch_sigma = float(np.median(sigma[start:end]))
        level[start:end], found = _fit_stretch(values[start:end], stretch_sigma, limit)
        if start:
            changes.append(Change("step", start, start, level[start - 1], level[start]))
        changes += (
            Change(c.kind, start + c.first, start + c.last, c.before, c.after) for c in found
        )
    return Trend(level, sigma, changes)


def exact_changes(values: Floats, relative: float, absolute: float) -> Iterator[Change]:
    """For a figure without noise. Changes that reach the least size only together are creep."""
    first = 0  # of the small changes since the last one reported
    for run in (1 + np.flatnonzero(np.diff(values))).tolist():
        first = first or run
        for start in (run, first):
            before = float(values[start - 1])
            if abs(values[run] - before) >= max(relative * abs(before), absolute):
                yield Change("step" if start == run else "creep", start, run, before, values[run])
                first = 0
                break


def _relative_scatter(values: Floats) -> float:
    """From the median difference of neighbours, which steps and creep hardly move."""
    sizes = np.abs(values[1:] + values[:-1]) / 2
    if np.count_nonzero(sizes) < _FEWEST_FOR_SCATTER:
        return 0.0
    differences = np.diff(values)[sizes > 0] / sizes[sizes > 0]
    return float(np.median(np.abs(differences - np.median(differences)))) / _MAD_OF_A_DIFFERENCE


def _fit_stretch(values: Floats, sigma: float, limit: float) -> tuple[Floats, list[Change]]:
    """The level between two jumps, and its changes. `limit` is in standard deviations."""
    terms = _select(values / sigma, limit, ("step", "creep")) if sigma else []
    if any(kind == "step" for kind, _ in terms):
        # A ramp between two levels looks like a step at first, and the selection then stays there.
        slopes = _select(values / sigma, limit, ("creep",))
        terms = min(terms, slopes, key=lambda each: _cost(values / sigma, each, limit))
    if not terms:
        return np.full(len(values), values.mean()), []
    design = _design(len(values), terms)
    sizes = np.linalg.lstsq(design, values, rcond=None)[0]
    level = design @ sizes
    changes = _changes(level, dict(zip(terms, sizes[1:], strict=True)))
    return level, sorted(changes, key=lambda change: change.first)


def _select(values: Floats, limit: float, kinds: tuple[Kind, ...]) -> list[Term]:
    """Least squares by forward selection: add the term that explains most, while it explains more
    than chance could. After each, the earlier terms are chosen anew."""
    terms: list[Term] = []
    for _ in range(min(_MOST_TERMS, len(values) - 1)):
        term, gain = _best_term(values, terms, kinds)
        if gain < limit**2:
            break
        terms.append(term)
        for _ in range(_REFITS * (len(terms) - 1)):
            term, gain = _best_term(values, terms[1:], kinds)
            terms = [*terms[1:], term] if gain >= limit**2 else terms[1:]
    return terms


def _cost(values: Floats, terms: list[Term], limit: float) -> float:
    """The sum of squares that is left, with a price on each term."""
    design = _design(len(values), terms)
    residuals = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
    return float(residuals @ residuals) + limit**2 * len(terms)


def _changes(level: Floats, sizes: dict[Term, float]) -> Iterator[Change]:
    for (kind, run), size in sizes.items():
        if kind == "step":
            yield Change(kind, run, run, level[run - 1], level[run - 1] + size)
    bends, slope = sorted(run for kind, run in sizes if kind == "creep"), 0.0
    for first, end in itertools.pairwise([*bends, len(level)]):
        slope += sizes["creep", first]
        before = level[first - 1]
        yield Change("creep", first, end - 1, before, before + slope * (end - first))


def _design(count: int, terms: list[Term]) -> Floats:
    """The fit's matrix: a column of ones, then a step or a ramp for each term."""
    runs = np.arange(count, dtype=float)
    columns = [runs >= k if kind == "step" else np.maximum(runs - k + 1, 0) for kind, k in terms]
    return np.column_stack([np.ones(count), *columns])


def _best_term(values: Floats, terms: list[Term], kinds: tuple[Kind, ...]) -> tuple[Term, float]:
    """The term that lowers the sum of squares most, and by how much. A sum from the end gives the
    products with all steps at once, and a second sum those with all slopes."""
    count = len(values)
    basis = np.linalg.qr(_design(count, terms))[0] if terms else np.full((count, 1), count**-0.5)
    products = np.column_stack([values - basis @ (basis.T @ values), basis])
    lengths = np.arange(count, 0, -1.0)
    candidates: list[tuple[float, Term, float]] = []
    norms: dict[Kind, Floats] = {
        "step": lengths,
        "creep": lengths * (lengths + 1) * (2 * lengths + 1) / 6,
    }
    for kind, norm in norms.items():
        products = np.cumsum(products[::-1], axis=0)[::-1]
        free = norm - np.sum(products[:, 1:] ** 2, axis=1)
        gains = products[:, 0] ** 2 / np.where(free > 1e-9 * norm, free, np.inf)
        run = 1 + int(gains[1:].argmax())
        gain = float(gains[run])
        if kind in kinds:
            merit = gain - _SLOPE_HANDICAP if kind == "creep" else gain
            candidates.append((merit, (kind, run), gain))
    _, term, gain = max(candidates)
    return term, gain
