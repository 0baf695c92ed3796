"""The states of a scripted device, from [simulator.states] in a bench file."""

import math
from dataclasses import dataclass

from ppg_rig.config.table import Table
from ppg_rig.config.values import Reader, number, one_of, text

_LARGEST_DUTY = 0.9


@dataclass(frozen=True)
class Draw:
    """What a state takes from one rail: a steady current, and pulses on top."""

    steady_a: float
    pulse_a: float = 0.0
    pulse_s: float = 0.0
    period_s: float = math.inf


@dataclass(frozen=True)
class State:
    draws: dict[str, Draw]  # by rail
    says: str | None  # on the console, as the state begins
    lasts_s: float | None  # None: until the console names another
    says_at_end: str | None
    then: str | None


def read_script(simulator: Table, rails: list[str]) -> dict[str, State]:
    """The device wakes in the first state."""
    tables = simulator.table("states")
    if not tables.names():
        simulator.refuse("states", "is missing: describe at least one, as [simulator.states.sleep]")
    return {name: _state(tables.table(name), rails, tables.names()) for name in tables.names()}


def _state(table: Table, rails: list[str], names: list[str]) -> State:
    table.allow(
        *("current_ma", "pulse_ma", "pulse_ms", "rate_hz", "says", "lasts_s", "says_at_end", "then")
    )
    steady_a = table.get("current_ma", _amperes_by_rail(rails))
    pulse_a: dict[str, float] = table.get("pulse_ma", _amperes_by_rail(rails), {})
    draws = {rail: Draw(steady_a.get(rail, 0.0)) for rail in rails}
    for rail in pulse_a:
        period_s = 1 / table.get("rate_hz", number(0.01, 5000))
        longest_ms = _LARGEST_DUTY * 1e3 * period_s
        pulse_ms = table.get("pulse_ms", number(0.001, longest_ms, "shorter than the period"))
        draws[rail] = Draw(draws[rail].steady_a, pulse_a[rail], pulse_ms / 1e3, period_s)
    ends = any(key in table for key in ("lasts_s", "then", "says_at_end"))
    return State(
        draws,
        says=table.get("says", text, None),
        lasts_s=table.get("lasts_s", number(0.001, 86_400)) if ends else None,
        says_at_end=table.get("says_at_end", text, None),
        then=table.get("then", one_of(names)) if ends else None,
    )


def _amperes_by_rail(rails: list[str]) -> Reader[dict[str, float]]:
    def read(value: object) -> dict[str, float]:
        by_rail = value if isinstance(value, dict) else {rails[0]: value}
        if not set(by_rail) <= set(rails):
            raise ValueError(f"a number, or a table with the keys {', '.join(rails)}")
        return {rail: number(0, 1000)(milliamps) / 1e3 for rail, milliamps in by_rail.items()}

    return read
