"""Reads and checks every input of a run of firmware tests. Nothing is switched on or written."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version

from ppg_rig.config.device_bench_file import DeviceBenchSpec, read_device_bench
from ppg_rig.errors import InputError
from ppg_rig.label import any_simulated, label_of
from ppg_rig.options import RunOptions, flag
from ppg_rig.phases.baseline import PhaseGate
from ppg_rig.plan.plan import choose_folder, file_record
from ppg_rig.sim.device_bench import checked_device_faults
from ppg_rig.store.folder import Record, RunFolder

_OPTIONS_TAKEN = (
    *("bench", "out", "trace", "sim_seed", "sim_fault"),
    *("baseline", "margin", "drift_pct"),
)


@dataclass(frozen=True)
class DevicePlan:
    options: RunOptions
    bench: DeviceBenchSpec
    faults: list[tuple[str, float]]
    folder: RunFolder
    gate: PhaseGate

    @property
    def seed(self) -> int:
        return self.options.sim_seed or 0

    def record(self, instruments: Mapping[str, str]) -> Record:
        """What run.json says of the inputs, and of the meter that answered on each rail."""
        bench = self.bench
        is_simulated = any_simulated(instruments.values())
        return {
            "label": label_of(is_simulated),
            "simulated": is_simulated,
            "instruments": dict(instruments),
            "ppg_rig_version": version("ppg-rig"),
            "bench": {"name": bench.name, **file_record(bench.source, bench.text)},
            "firmware": dataclasses.asdict(bench.firmware),
            "seed": self.seed if bench.simulator else None,
            "faults": [list(fault) for fault in self.faults],
        }


def plan_device_run(options: RunOptions) -> DevicePlan:
    for name, default in vars(RunOptions()).items():
        if name not in _OPTIONS_TAKEN and getattr(options, name) != default:
            raise sweep_option_error(name)
    bench = read_device_bench(options.bench)
    faults = checked_device_faults(bench, options.sim_seed, options.sim_fault)
    folder = choose_folder(options)
    gate = PhaseGate(folder, options)
    if bench.simulator:
        gate.check_kind(is_simulated=True)
    refuse_earlier_run(folder)
    return DevicePlan(options, bench, faults, folder, gate)


def sweep_option_error(name: str) -> InputError:
    return InputError(f"{flag(name, 'rig-')} is for sweeps; firmware tests do not take it")


def refuse_earlier_run(folder: RunFolder) -> None:
    if folder.holds_run:
        raise InputError(f"{folder.path} already holds a run: name another folder")
