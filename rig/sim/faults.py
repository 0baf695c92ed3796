"""What `--sim-fault NAME=VALUE` can do to the simulated bench."""

import dataclasses
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ppg_rig.errors import InputError

if TYPE_CHECKING:
    from ppg_rig.sim.bench import SimulatedBench


@dataclass(frozen=True)
class Fault:
    meaning: str
    inject: Callable[["SimulatedBench", float], None]
    highest: float = math.inf


def _leak(rail: str) -> Fault:
    def inject(bench: "SimulatedBench", current_a: float) -> None:
        bench.rails[rail].leak_a += current_a

    return Fault(f"draws this many more amperes from {rail.upper()}", inject, highest=1.0)


def _scale(field: str, what: str) -> Fault:
    def inject(bench: "SimulatedBench", factor: float) -> None:
        specimen = bench.chip.specimen
        scaled = {field: getattr(specimen, field) * factor}
        bench.chip.specimen = dataclasses.replace(specimen, **scaled)

    return Fault(f"multiplies {what} by this", inject, highest=10.0)


FAULTS = {
    "vdd-leak": _leak("vdd"),
    "vled-leak": _leak("vled"),
    "vdd-scale": _scale("vdd_ratio", "the chip's VDD current"),
    "led-scale": _scale("led_ratio", "the LED current"),
}


def parse_faults(texts: Iterable[str]) -> list[tuple[str, float]]:
    return [_parse(text) for text in texts]


def _parse(text: str) -> tuple[str, float]:
    name, _, value_text = text.partition("=")
    if name not in FAULTS:
        raise InputError(f"no fault {name!r}; choose from {', '.join(FAULTS)}")
    fault = FAULTS[name]
    try:
        value = float(value_text)
    except ValueError:
        value = math.nan
    if not (0 <= value <= fault.highest and math.isfinite(value)):
        bound = f"from 0 to {fault.highest:g}" if fault.highest < math.inf else "of 0 or more"
        raise InputError(f"write {name}=VALUE with a number {bound}: it {fault.meaning}")
    return name, value
