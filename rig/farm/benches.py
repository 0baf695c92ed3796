"""Where each worker's bench comes from: a file of its own, labgrid, or a simulator."""

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ppg_rig.config.bench_file import BenchSpec, read_bench
from ppg_rig.errors import InputError
from ppg_rig.farm import labgrid
from ppg_rig.options import RunOptions
from ppg_rig.plan.plan import Plan, plan_run


@dataclass(frozen=True)
class Benches:
    files: Sequence[Path]
    labgrid_tags: Sequence[str]
    labgrid_wait_s: float

    def plan(self, options: RunOptions, workers: int) -> Plan:
        """`workers` is 0 in a run without pytest-xdist."""
        if self.files and (options.bench or self.labgrid_tags):
            raise InputError("--rig-worker-bench goes with neither --rig-bench nor --rig-labgrid")
        specs = _named_apart(list(map(read_bench, self.files)))
        _check_alike(specs)
        plan = plan_run(options, specs)
        if self.labgrid_tags:
            labgrid.check_request(plan.bench, self.labgrid_tags, self.labgrid_wait_s)
        elif any(map(labgrid.resource_names, specs or [plan.bench])):
            raise InputError(f"{plan.bench.source} names labgrid resources; add --rig-labgrid")
        elif specs and workers > len(specs):
            raise InputError(f"{workers} workers need as many bench files, not {len(specs)}")
        elif not specs and workers and not plan.bench.simulator:
            raise InputError(
                f"workers cannot share the one bench of {plan.bench.source}: drop -n, "
                "or give each its own with --rig-worker-bench or --rig-labgrid"
            )
        if workers and plan.is_adaptive:
            raise InputError("an adaptive sweep chooses each point from the last: drop -n")
        return dataclasses.replace(plan, has_many_benches=bool(specs or self.labgrid_tags))

    def check_enough(self, workers: int) -> None:
        if self.labgrid_tags:
            labgrid.check_places(self.labgrid_tags, workers)

    @contextlib.contextmanager
    def taken(self, plan: Plan, worker: int) -> Iterator[BenchSpec]:
        """`worker` counts from 0."""
        if self.labgrid_tags:
            with labgrid.acquired(plan.bench, self.labgrid_tags, self.labgrid_wait_s) as spec:
                yield spec
        else:
            yield plan.worker_benches[worker] if plan.worker_benches else plan.bench


def _named_apart(specs: list[BenchSpec]) -> list[BenchSpec]:
    """Files that were copied from one another often keep the same `name`."""
    for names in ([s.name for s in specs], [Path(s.source).stem for s in specs]):
        if len(set(names)) == len(specs):
            return [dataclasses.replace(s, name=n) for s, n in zip(specs, names, strict=True)]
    raise InputError("two bench files have the same name: give each bench a `name` of its own")


def _check_alike(specs: Sequence[BenchSpec]) -> None:
    """Rows of one run are compared with one another, whichever bench they came from."""
    owners: dict[str, BenchSpec] = {}
    for spec in specs:
        for what, own in _nature(spec).items():
            if own != _nature(specs[0])[what]:
                raise InputError(f"{spec.source} and {specs[0].source} differ in {what}")
        for address in filter(None, spec.addresses):
            if (owner := owners.setdefault(address.lower(), spec)) is not spec:
                raise InputError(f"{spec.source} and {owner.source} both use {address}")


def _nature(spec: BenchSpec) -> dict[str, object]:
    return {
        "being simulated": spec.simulator is None,
        "their kind of reference": spec.reference.kind,
        "their rails or voltages": [(r.name, r.voltage_v, r.metered) for r in spec.rails.values()],
        "their firmware": spec.firmware,
    }
