"""A measured phase, and its check against a budget."""

import dataclasses
import math
from numbers import Real
from typing import Any, NamedTuple

from ppg_rig.errors import InputError
from ppg_rig.phases.figures import Figures
from ppg_rig.phases.units import shown

# A highest value, or a lowest and a highest.
Budget = float | tuple[float, float]
COVERAGE_FACTOR = 2


class Described(NamedTuple):
    words: str
    u_key: str  # the field of its standard uncertainty
    unit: str


QUANTITIES = {
    "mean_current_a": Described("mean current", "mean_current_u_a", "A"),
    "charge_c": Described("charge", "charge_u_c", "C"),
    "energy_j": Described("energy", "energy_u_j", "J"),
}


class DeviceFailed(AssertionError):
    """The device missed a budget or its baseline, or did not print what was awaited."""


class PhaseRefused(DeviceFailed):
    """A phase gave no figure that can be trusted. The message says why, and what would cure it."""


class Phase:
    """Once it has ended, `rails` holds each rail's figures. With one rail, they are also the
    phase's own attributes: `phase.charge_c`."""

    def __init__(self, name: str, label: str) -> None:
        self.name, self.label = name, label
        self.rails: dict[str, Figures] = {}

    def __getattr__(self, name: str) -> Any:
        if name not in (field.name for field in dataclasses.fields(Figures)):
            raise AttributeError(f"a phase has no attribute {name!r}")
        return getattr(self.rails[self._chosen(None)], name)

    def check(
        self,
        *,
        mean_current_a: Budget | None = None,
        charge_c: Budget | None = None,
        energy_j: Budget | None = None,
        rail: str | None = None,
    ) -> None:
        """Passes only if each figure is inside its budget by twice its uncertainty."""
        __tracebackhide__ = True
        given = dict(zip(QUANTITIES, (mean_current_a, charge_c, energy_j), strict=True))
        budgets = {key: _limits(key, budget) for key, budget in given.items() if budget is not None}
        if not budgets:
            raise InputError(f"check() needs a budget for one of {', '.join(QUANTITIES)}")
        rail = self._chosen(rail)
        figures = self.rails[rail]
        misses = [miss for key, limits in budgets.items() if (miss := _miss(figures, key, *limits))]
        if misses:
            place = f"{self.name} on {rail.upper()} ({self.label})"
            raise DeviceFailed(f"{place}: {'; '.join(misses)}")

    def _chosen(self, rail: str | None) -> str:
        if not self.rails:
            raise InputError(f"{self.name} has no figures: it has not ended, or was refused")
        if rail is None and len(self.rails) == 1:
            return next(iter(self.rails))
        if rail is None or rail not in self.rails:
            raise InputError(f"name one of the rails of {self.name}: {', '.join(self.rails)}")
        return rail


def _limits(key: str, budget: object) -> tuple[float, float]:
    """The lowest and the highest value."""
    match budget:
        case Real() if not math.isnan(budget):
            return -math.inf, float(budget)
        case [Real() as lowest, Real() as highest] if float(lowest) <= float(highest):
            return float(lowest), float(highest)
    raise InputError(f"{key} must be a highest value, or a pair (lowest, highest), not {budget!r}")


def _miss(figures: Figures, key: str, lowest: float, highest: float) -> str:
    """Empty if the figure is inside."""
    words, u_key, unit = QUANTITIES[key]
    value, margin = getattr(figures, key), COVERAGE_FACTOR * getattr(figures, u_key)
    if lowest <= value - margin and value + margin <= highest:
        return ""
    outcome = "too near to tell from"
    if value - margin > highest:
        outcome = "over"
    elif value + margin < lowest:
        outcome = "under"
    limits = " to ".join(shown(limit, unit) for limit in (lowest, highest) if limit > -math.inf)
    return f"{words} is {shown(value, unit, margin)}, {outcome} its budget of {limits}"
