"""A run of firmware tests: powers and flashes the device, and switches it off again."""

import contextlib
from collections.abc import Iterator

from ppg_rig.config.device_bench_file import DeviceBenchSpec
from ppg_rig.config.rails import meter_addresses
from ppg_rig.drivers.clock import Clock, SystemClock
from ppg_rig.drivers.host import Host, no_trace
from ppg_rig.gate.present import terminal_lines
from ppg_rig.measure.instruments import Supplies, switching_off
from ppg_rig.measure.lock import locked
from ppg_rig.measure.trace import open_trace
from ppg_rig.options import RunOptions
from ppg_rig.phases.console import Console
from ppg_rig.phases.device import DeviceUnderTest
from ppg_rig.phases.plan import DevicePlan, plan_device_run, refuse_earlier_run
from ppg_rig.phases.report import write_report
from ppg_rig.phases.result import DeviceFailed
from ppg_rig.phases.store import PhaseStore
from ppg_rig.sim.device_bench import SimulatedDeviceBench
from ppg_rig.store import recovery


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


@contextlib.contextmanager
def running(plan: DevicePlan) -> Iterator[tuple[DeviceUnderTest, PhaseStore]]:
    """However the block ends, the outputs go off first and the folder is closed after."""
    store: PhaseStore | None = None

    def conclude(error: BaseException | None) -> None:
        if store:
            store.close(error)
            plan.gate.conclude()
            write_report(plan.folder)

    with (
        _owning_folder(plan),
        _reached(plan) as (spec, host),
        recovery.closed_by(conclude),
        # The console is closed last, so that it cannot keep the outputs on.
        contextlib.ExitStack() as console_stack,
        _connected(spec, host) as supplies,
    ):
        record = plan.record({name: rail.meter.identity for name, rail in supplies.rails.items()})
        plan.gate.check_kind(record["simulated"])
        voltages_v = {name: rail.voltage_v for name, rail in spec.rails.items()}
        store = PhaseStore(plan.folder, record, voltages_v, host.clock)
        yield _booted(spec, host, supplies, store, console_stack), store


@contextlib.contextmanager
def _owning_folder(plan: DevicePlan) -> Iterator[None]:
    with recovery.sole_writer(plan.folder, keep_if_empty=bool(plan.options.out)):
        refuse_earlier_run(plan.folder)  # One may have ended since the plan was made.
        yield


@contextlib.contextmanager
def _reached(plan: DevicePlan) -> Iterator[tuple[DeviceBenchSpec, Host]]:
    """The simulator started, or the real instruments locked."""
    spec = plan.bench
    clock: Clock
    with contextlib.ExitStack() as stack:
        log = stack.enter_context(open_trace(plan.options.trace, plan.folder.path))
        if spec.simulator:
            simulated = stack.enter_context(SimulatedDeviceBench(spec, plan.seed, plan.faults))
            spec, clock = simulated.spec, simulated.server
        else:
            meters = meter_addresses(spec.rails)
            stack.enter_context(locked([*meters, spec.console.port] if spec.console else meters))
            clock = SystemClock()
        yield spec, Host(clock, log.on(clock) if log else no_trace, spec.timeout_s)


@contextlib.contextmanager
def _connected(spec: DeviceBenchSpec, host: Host) -> Iterator[Supplies]:
    supplies = Supplies(spec.rails, host)
    with switching_off(supplies.switch_off):
        supplies.connect()
        yield supplies


def _booted(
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
    # Only now, since a bootloader is often flashed through the console's own port.
    console = None
    if spec.console:
        log = stack.enter_context(store.console_path.open("a", encoding="utf-8"))
        console = stack.enter_context(contextlib.closing(Console(spec.console, host, log)))
    device = DeviceUnderTest(spec, supplies.rails, console, host.clock, store)
    if spec.reset:
        device.reset()
    device.wait(spec.boot_s)
    return device
