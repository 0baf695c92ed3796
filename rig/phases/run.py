"""A run of firmware tests: checks the files, powers the device, and switches it off again."""

import contextlib
import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.metadata import version

from ppg_rig.config.device_bench_file import DeviceBenchSpec, read_device_bench
from ppg_rig.drivers.clock import Clock, SystemClock
from ppg_rig.drivers.host import Host, no_trace
from ppg_rig.errors import BenchError, InputError, RigError
from ppg_rig.gate.present import terminal_lines
from ppg_rig.measure.instruments import Supplies
from ppg_rig.measure.lock import locked
from ppg_rig.measure.trace import open_trace
from ppg_rig.options import RunOptions, flag
from ppg_rig.phases.baseline import PhaseGate
from ppg_rig.phases.console import Console
from ppg_rig.phases.device import DeviceUnderTest
from ppg_rig.phases.report import write_report
from ppg_rig.phases.result import DeviceFailed
from ppg_rig.phases.store import PhaseStore
from ppg_rig.plan.plan import choose_folder, file_record
from ppg_rig.sim.device_bench import SimulatedDeviceBench, checked_device_faults
from ppg_rig.stopping import stop_signals_interrupt
from ppg_rig.store.folder import Record, RunFolder
from ppg_rig.store.recovery import sole_writer

_OPTIONS_TAKEN = (
    "bench",
    "out",
    "baseline",
    "margin",
    "drift_pct",
    "trace",
    "sim_seed",
    "sim_fault",
)


@dataclass(frozen=True)
class DevicePlan:
    options: RunOptions
    bench: DeviceBenchSpec
    faults: list[tuple[str, float]]
    folder: RunFolder
    gate: PhaseGate


@contextlib.contextmanager
def open_device(options: RunOptions | None = None) -> Iterator[DeviceUnderTest]:
    """The device of a meter-only bench, as the fixture `rig_device` gives it. However the block
    ends, the outputs go off and the report is written. With a baseline, it then raises DeviceFailed
    unless every phase passes."""
    plan = plan_device_run(options or RunOptions())
    with running(plan) as (device, _):
        yield device
    if plan.gate.result and not plan.gate.result["passed"]:
        raise DeviceFailed("\n".join(terminal_lines(plan.gate.result)))


def plan_device_run(options: RunOptions) -> DevicePlan:
    """Nothing is switched on or written here."""
    for name, default in vars(RunOptions()).items():
        if name not in _OPTIONS_TAKEN and getattr(options, name) != default:
            raise InputError(f"{flag(name, 'rig-')} is for sweeps; firmware tests do not take it")
    bench = read_device_bench(options.bench)
    faults = checked_device_faults(bench, options.sim_seed, options.sim_fault)
    plan = DevicePlan(options, bench, faults, choose_folder(options), PhaseGate(options))
    if bench.simulator:
        plan.gate.check_kind(is_simulated=True)
    _refuse_earlier_run(plan.folder)
    return plan


@contextlib.contextmanager
def running(plan: DevicePlan) -> Iterator[tuple[DeviceUnderTest, PhaseStore]]:
    folder, store = plan.folder, None
    with (
        sole_writer(folder),
        open_trace(plan.options.trace, folder.path) as log,
        _reached(plan) as (spec, clock),
    ):
        _refuse_earlier_run(folder)
        host, started_s = (
            Host(clock, log.on(clock) if log else no_trace, spec.timeout_s),
            clock.now_s(),
        )
        try:
            with contextlib.ExitStack() as stack, _connected(spec, host) as supplies:
                voltages_v = {name: rail.voltage_v for name, rail in spec.rails.items()}
                record = _record(plan, supplies)
                plan.gate.check_kind(record["simulated"])
                store = PhaseStore(folder, record, voltages_v)
                yield _started(spec, host, supplies, store, stack), store
        except BaseException as error:
            # On a full disk the first error is the one to show.
            with contextlib.suppress(OSError, RigError):
                if store:
                    _conclude(plan, store, error, clock.now_s() - started_s)
            raise
        _conclude(plan, store, None, clock.now_s() - started_s)


def _conclude(
    plan: DevicePlan, store: PhaseStore, error: BaseException | None, bench_time_s: float
) -> None:
    store.close(error, bench_time_s)
    plan.gate.conclude(plan.folder)
    write_report(plan.folder)


def _refuse_earlier_run(folder: RunFolder) -> None:
    if folder.holds_run:
        raise InputError(f"{folder.path} already holds a run: name another folder")


@contextlib.contextmanager
def _reached(plan: DevicePlan) -> Iterator[tuple[DeviceBenchSpec, Clock]]:
    """The simulator started, or the real instruments locked."""
    spec = plan.bench
    if spec.simulator:
        with SimulatedDeviceBench(spec, plan.options.sim_seed or 0, plan.faults) as simulated:
            yield simulated.spec, simulated.server
    else:
        meters = [rail.address.meter for rail in spec.rails.values() if rail.address]
        with locked([*meters, spec.console.port] if spec.console else meters):
            yield spec, SystemClock()


@contextlib.contextmanager
def _connected(spec: DeviceBenchSpec, host: Host) -> Iterator[Supplies]:
    supplies, cause = Supplies(spec.rails, host), ""
    with stop_signals_interrupt():
        try:
            supplies.connect()
            yield supplies
        except BenchError as error:
            cause = f"{error}; and "
            raise
        finally:
            if maybe_on := " and ".join(name.upper() for name in supplies.switch_off()):
                raise BenchError(
                    f"{cause}{maybe_on} MAY STILL BE ON: switch the output off by hand"
                )


def _started(
    spec: DeviceBenchSpec,
    host: Host,
    supplies: Supplies,
    store: PhaseStore,
    stack: contextlib.ExitStack,
) -> DeviceUnderTest:
    for rail in supplies.rails.values():
        rail.switch_on()
        host.clock.sleep(rail.charging_s)
    if spec.flash:
        spec.flash.run()
    console = None
    if spec.console:
        log = stack.enter_context(store.console_path.open("a", encoding="utf-8"))
        console = stack.enter_context(contextlib.closing(Console(spec.console, host, log)))
    device = DeviceUnderTest(spec, supplies.rails, console, host.clock, store)
    if spec.reset:
        device.reset()
    device.wait(spec.boot_s)
    return device


def _record(plan: DevicePlan, supplies: Supplies) -> Record:
    bench = plan.bench
    identities = {name: rail.meter.identity for name, rail in supplies.rails.items()}
    is_simulated = any("SIMULATED" in identity for identity in identities.values())
    return {
        "label": "SIMULATED" if is_simulated else "measured",
        "simulated": is_simulated,
        "ended": None,
        "bench_time_s": 0.0,
        "instruments": identities,
        "ppg_rig_version": version("ppg-rig"),
        "bench": {"name": bench.name, **file_record(bench.source, bench.text)},
        "firmware": dataclasses.asdict(bench.firmware),
        "seed": (plan.options.sim_seed or 0) if bench.simulator else None,
        "faults": [list(fault) for fault in plan.faults],
    }
