"""The three shapes of an injectable fault: of some size, at some time, or simply there."""

import dataclasses
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from ppg_rig.sim.bench import SimulatedBench

Target: TypeAlias = "SimulatedBench"


@dataclass(frozen=True)
class Fault:
    meaning: str
    inject: Callable[[Target, float], None]
    highest: float = math.inf
    lowest: float = 0.0
    # The only ones to which it can happen; none are named if it can to any.
    links: tuple[str, ...] = ()
    meters: tuple[str, ...] = ()

    @property
    def allowed(self) -> str:
        if self.lowest == self.highest:
            return f"{self.lowest:g}"
        highest = f"to {self.highest:g}" if self.highest < math.inf else "up"
        return f"VALUE, a number from {self.lowest:g} {highest}"


def timed(what: str, happen: Callable[[Target], None]) -> Fault:
    return Fault(
        f"{what} at VALUE seconds of bench time",
        lambda bench, time_s: bench.world.at(time_s, lambda: happen(bench)),
    )


def switch(meaning: str, set_up: Callable[[Target], None]) -> Fault:
    return Fault(meaning, lambda bench, _: set_up(bench), highest=1, lowest=1)


def only_for(
    faults: dict[str, Fault], *, links: Iterable[str] = (), meters: Iterable[str] = ()
) -> dict[str, Fault]:
    return {
        name: dataclasses.replace(fault, links=tuple(links), meters=tuple(meters))
        for name, fault in faults.items()
    }
