"""What `--sim-fault NAME=VALUE` can do to the simulated bench."""

import math
from collections.abc import Collection, Sequence

from ppg_rig.config.bench_file import BenchSpec
from ppg_rig.errors import InputError
from ppg_rig.sim.faults import board, link, ppk2, scpi_meter
from ppg_rig.sim.faults.fault import Fault

FAULTS: dict[str, Fault] = board.FAULTS | link.FAULTS | scpi_meter.FAULTS | ppk2.FAULTS


def checked_faults(
    bench: BenchSpec, seed: int | None, texts: Sequence[str]
) -> list[tuple[str, float]]:
    """Checks both of the simulator's options, and returns each fault's name and value."""
    check_simulator_options(bench.source, bool(bench.simulator), seed, texts)
    return [_parse(text, bench) for text in texts]


def check_simulator_options(
    source: str, is_simulated: bool, seed: int | None, texts: Sequence[str]
) -> None:
    if not is_simulated and (seed is not None or texts):
        raise InputError(f"{source} is not a simulated bench: it takes no seed and no fault")
    if (seed or 0) < 0:
        raise InputError(f"the simulator's seed must be 0 or more, not {seed}")


def split_fault(text: str, names: Collection[str]) -> tuple[str, float]:
    """The value is NaN if it is no number."""
    name, _, value_text = text.partition("=")
    if name not in names:
        raise InputError(f"no fault {name!r}; choose from {', '.join(names)}")
    try:
        return name, float(value_text)
    except ValueError:
        return name, math.nan


def _parse(text: str, bench: BenchSpec) -> tuple[str, float]:
    assert bench.simulator is not None
    name, value = split_fault(text, FAULTS)
    fault = FAULTS[name]
    for key, table, fitting, own in (
        ("link", "sensor", fault.links, bench.sensor.link),
        ("meter", "simulator", fault.meters, bench.simulator.meter),
    ):
        if fitting and own not in fitting:
            raise InputError(
                f"the fault {name} needs the {key} {' or '.join(fitting)}, and this bench has "
                f"{own}: set {key} under [{table}] in the bench file"
            )
    if not (fault.lowest <= value <= fault.highest and math.isfinite(value)):
        raise InputError(f"write {name}={fault.allowed}: {fault.meaning}")
    return name, value
