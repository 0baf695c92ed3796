"""A measured phase, and its check against a budget."""

import dataclasses
from typing import Any

from ppg_rig.errors import InputError
from ppg_rig.phases.figures import Figures
from ppg_rig.phases.units import shown

# A highest value, or a lowest and a highest.
Budget = float | tuple[float, float]
COVERAGE_FACTOR = 2
# Each figure's name in words, its uncertainty's field and its unit.
QUANTITIES = {
    "mean_current_a": ("mean current", "mean_current_u_a", "A"),
    "charge_c": ("charge", "charge_u_c", "C"),
    "energy_j": ("energy", "energy_u_j", "J"),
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
        budgets = {key: budget for key, budget in given.items() if budget is not None}
        if not budgets:
            raise InputError(f"check() needs a budget for one of {', '.join(QUANTITIES)}")
        rail = self._chosen(rail)
        misses = [_miss(self.rails[rail], key, budget) for key, budget in budgets.items()]
        if any(misses):
            place = f"{self.name} on {rail.upper()} ({self.label})"
            raise DeviceFailed(f"{place}: {'; '.join(filter(None, misses))}")

    def _chosen(self, rail: str | None) -> str:
        if not self.rails:
            raise InputError(f"{self.name} has no figures: it has not ended, or was refused")
        if rail is None and len(self.rails) == 1:
            return next(iter(self.rails))
        if rail is None or rail not in self.rails:
            raise InputError(f"name one of the rails of {self.name}: {', '.join(self.rails)}")
        return rail


def _miss(figures: Figures, key: str, budget: Budget) -> str:
    words, u_key, unit = QUANTITIES[key]
    value, margin = getattr(figures, key), COVERAGE_FACTOR * getattr(figures, u_key)
    lowest, highest = budget if isinstance(budget, tuple | list) else (None, budget)
    if value + margin <= highest and (lowest is None or value - margin >= lowest):
        return ""
    outcome = "too near to tell from"
    if value - margin > highest:
        outcome = "over"
    elif lowest is not None and value + margin < lowest:
        outcome = "under"
    limits = " to ".join(shown(limit, unit) for limit in (lowest, highest) if limit is not None)
    return f"{words} is {shown(value, unit, margin)}, {outcome} its budget of {limits}"
