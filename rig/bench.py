"""A bench that is switched on and ready to measure."""

import contextlib
import dataclasses
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from ppg_rig.config.bench_file import BenchSpec
from ppg_rig.drivers.clock import Clock, SystemClock
from ppg_rig.drivers.errors import LinkLost
from ppg_rig.drivers.host import Host, no_trace
from ppg_rig.drivers.max8614x_setting import Setting, plan_setting
from ppg_rig.drivers.meter import Burst
from ppg_rig.errors import BenchError, UnsupportedSetting
from ppg_rig.label import any_simulated
from ppg_rig.measure import references, validity
from ppg_rig.measure.acquisition import Acquisition
from ppg_rig.measure.capture import Capture
from ppg_rig.measure.instruments import Instruments, switching_off
from ppg_rig.measure.lock import locked
from ppg_rig.measure.mean_current import mean_current
from ppg_rig.measure.trace import TraceLog
from ppg_rig.sim.bench import SimulatedBench
from ppg_rig.subjects import Subject

T = TypeVar("T")
# Before each new connection. A meter that restarts is away for half a minute.
_RECONNECT_WAITS_S = (0.5, 5.0, 30.0)
_MOST_RANGE_STEPS = 2


class Bench:
    """`play` puts a subject in front of the sensor, on a bench that can do so."""

    def __init__(
        self, spec: BenchSpec, host: Host, play: Callable[[Subject], None] | None = None
    ) -> None:
        self.spec, self.host, self.clock = spec, host, host.clock
        self.identities: dict[str, str] = {}
        self._play = play
        self._instruments = Instruments(spec, host)
        self._acquisition: Acquisition | None = None
        self._maybe_on: list[str] = []

    @property
    def is_simulated(self) -> bool:
        return any_simulated(self.identities.values())

    @contextlib.contextmanager
    def switched_on(self) -> Iterator["Bench"]:
        with switching_off(self._disconnect):
            self._connect()
            yield self

    def capture(
        self, setting: Setting, duration_s: float, subjects: Sequence[Subject] = ()
    ) -> Capture:
        """Measure one point. A lost link or too narrow a range is met by measuring it again."""
        retries: list[str] = []
        steps_up = Counter[str]()
        played_from_s = 0.0

        def on_start() -> None:
            nonlocal played_from_s
            played_from_s = self.clock.now_s()
            if self._play and subjects and self.spec.reference.kind == "played":
                self._play(subjects[0])

        try:
            plan = plan_setting(setting, self.spec.photodiode_pf)
            for step in range(_MOST_RANGE_STEPS + 1):
                capture = self._retrying(
                    lambda bench: bench.capture(plan, duration_s, steps_up, on_start), retries
                )
                narrow = self._too_narrow(capture) if step < _MOST_RANGE_STEPS else []
                if not narrow:
                    break
                steps_up.update(narrow)
                cause = "" if capture.kept_settings else ", and the chip browned out"
                retries += (f"{name.upper()} outgrew the meter's range{cause}" for name in narrow)
        except UnsupportedSetting as reason:
            capture = Capture(setting, duration_s, [], unsupported=str(reason))
        return dataclasses.replace(
            capture,
            truths=references.truths(self.spec.reference, capture, subjects, played_from_s),
            bench=self.spec.name,
            simulated=self.is_simulated,
            reference=self.spec.reference.kind,
            unmetered_rails=[name for name, rail in self.spec.rails.items() if not rail.metered],
            retries=retries,
        )

    def shutdown_readings(self) -> dict[str, Burst]:
        return self._retrying(Acquisition.baseline, [])

    def _too_narrow(self, capture: Capture) -> list[str]:
        return [
            name
            for name, rail in capture.rails.items()
            if validity.outgrew_range(rail, mean_current(capture, name))
            and rail.burst.range_a < self._instruments.rails[name].widest_range_a
        ]

    def _retrying(self, work: Callable[[Acquisition], T], retries: list[str]) -> T:
        for wait_s in _RECONNECT_WAITS_S:
            try:
                return work(self._acquisition or self._connect())
            except LinkLost as loss:
                retries.append(str(loss))
                self._disconnect()
                self.clock.sleep(wait_s)
        try:
            return work(self._connect())
        except LinkLost as loss:
            raise BenchError(f"{loss} (gave up after {len(retries) + 1} attempts)") from loss

    def _connect(self) -> Acquisition:
        instruments = self._instruments
        instruments.connect()
        self._maybe_on = []
        sensor = instruments.power_up()
        self.identities = {"sensor": sensor.part, "link": sensor.link.identity}
        self.identities |= {name: rail.meter.identity for name, rail in instruments.rails.items()}
        self._acquisition = Acquisition(sensor, instruments.rails, self.clock)
        return self._acquisition

    def _disconnect(self) -> list[str]:
        """Gives the rails that may still be on, those of an earlier connection included."""
        self._acquisition = None
        reached = set(self._instruments.rails)
        unconfirmed = self._instruments.switch_off()
        self._maybe_on = [name for name in self._maybe_on if name not in reached] + unconfirmed
        return self._maybe_on


@contextlib.contextmanager
def reach_bench(
    spec: BenchSpec,
    sim_seed: int = 0,
    sim_faults: Sequence[tuple[str, float]] = (),
    log: TraceLog | None = None,
) -> Iterator[Bench]:
    """A bench of our own with nothing switched on yet: the simulator started, or the real
    instruments locked."""
    with contextlib.ExitStack() as stack:
        clock: Clock = SystemClock()
        play, libraries = None, {}
        if spec.simulator:
            simulated = stack.enter_context(SimulatedBench(spec, sim_seed, sim_faults))
            spec, clock, play = simulated.spec, simulated.server, simulated.play
            libraries = simulated.libraries
        else:
            stack.enter_context(locked(spec.addresses))
        trace = log.on(clock) if log else no_trace
        yield Bench(spec, Host(clock, trace, spec.timeout_s, libraries), play)
