"""One attempt at one point: PPG and every rail's current, captured together."""

import dataclasses
import math
from collections.abc import Callable, Mapping

from ppg_rig.drivers.chip_link import SLOT_RATE_HZ
from ppg_rig.drivers.clock import Clock
from ppg_rig.drivers.max8614x import Max8614x
from ppg_rig.drivers.max8614x_frames import Frames
from ppg_rig.drivers.max8614x_setting import CLOCK_TOLERANCE, ChipPlan
from ppg_rig.drivers.meter import Burst
from ppg_rig.errors import BenchError
from ppg_rig.measure import datasheet
from ppg_rig.measure.capture import Capture, RailCapture
from ppg_rig.measure.metered_rail import MeteredRail
from ppg_rig.measure.polling import Poller, meter_pollers, poll_until
from ppg_rig.measure.pulse_train import PulseTrain

# In time constants of the fixture: to 0.01 % of a step, and from milliamperes down to 0.1 nA.
_SETTLE, _SETTLE_TO_SHUTDOWN = 9, 18
_BASELINE_KEEPS_S = 10.0
_BASELINE_ATTEMPTS = 4
_MOST_START_UP_FRAMES = 20


class Acquisition:
    def __init__(self, sensor: Max8614x, rails: Mapping[str, MeteredRail], clock: Clock) -> None:
        self._sensor, self._rails, self._clock = sensor, rails, clock
        self._baseline: dict[str, Burst] = {}
        self._baseline_s = -math.inf

    def capture(
        self,
        plan: ChipPlan,
        duration_s: float,
        steps_up: Mapping[str, int],
        on_start: Callable[[], None],
    ) -> Capture:
        """`steps_up` raises a rail's range above that for its expected load."""
        sensor, clock, repeats = self._sensor, self._clock, self._sensor.link.repeats
        sensor.configure(plan)
        # The reset in `configure` woke the chip for a moment.
        clock.sleep(self._settling_s(_SETTLE))
        is_fresh = clock.now_s() - self._baseline_s < _BASELINE_KEEPS_S
        before = self._baseline if is_fresh else self.baseline()
        bursts_s = [
            rail.prepare(self._expected(plan, name), duration_s, steps_up.get(name, 0))
            for name, rail in self._rails.items()
        ]

        on_start()
        pollers = [Poller(sensor.poll, sensor.start(plan))]
        woken_s = clock.now_s()
        poll_until(clock, woken_s + self._settling_s(_SETTLE), pollers)
        started_s = {}
        for name, rail in self._rails.items():
            rail.meter.start()
            started_s[name] = clock.now_s()
        pollers += meter_pollers(self._rails.values())
        poll_until(clock, clock.now_s() + max(bursts_s), pollers)
        poll_until(clock, self._frames_complete_s(plan, woken_s, duration_s), pollers)
        stopped_s = clock.now_s()
        kept_settings = sensor.stop(plan)

        bursts = {name: rail.meter.fetch() for name, rail in self._rails.items()}
        self._widen()
        if not kept_settings:
            # Its rail may have collapsed, and it wakes from that with shutdown off.
            clock.sleep(max(rail.charging_s for rail in self._rails.values()))
            sensor.shut_down()
        after = self.baseline()
        rails = {
            name: RailCapture(
                rail.meter.identity,
                rail.spec.voltage_v,
                rail.spec.tau_s,
                rail.spec.subtract_shutdown,
                started_s[name],
                _ending_within(bursts[name], stopped_s - started_s[name]),
                before[name],
                after[name],
            )
            for name, rail in self._rails.items()
        }
        frames = _first_seconds(sensor.frames(plan), plan, duration_s)
        first_s = frames.times_s[0] if len(frames.times_s) else woken_s
        return Capture(
            plan.setting,
            duration_s,
            truths=[],
            first_frame_unix_s=float(clock.unix_s() - clock.now_s() + first_s),
            frames=frames,
            kept_settings=kept_settings,
            rails=rails,
            link_repeats=sensor.link.repeats - repeats,
        )

    def baseline(self) -> dict[str, Burst]:
        """Every rail's current with the chip shut down, which it must already be."""
        clock = self._clock
        for _ in range(_BASELINE_ATTEMPTS):
            settled_s = clock.now_s() + self._settling_s(_SETTLE_TO_SHUTDOWN)
            burst_s = max(rail.prepare_baseline() for rail in self._rails.values())
            clock.sleep(settled_s - clock.now_s())
            for rail in self._rails.values():
                rail.start_baseline()
            poll_until(clock, clock.now_s() + burst_s, meter_pollers(self._rails.values()))
            read = {name: rail.fetch_baseline() for name, rail in self._rails.items()}
            self._widen()
            self._baseline = {name: burst for name, burst in read.items() if burst}
            if len(self._baseline) == len(read):
                self._baseline_s = clock.now_s()
                return self._baseline
        raise BenchError("the current with the chip shut down keeps jumping: look for a loose lead")

    def _expected(self, plan: ChipPlan, rail: str) -> PulseTrain:
        train = datasheet.expected_train(plan, rail)
        # Random triggers may fill neighbouring slots.
        return dataclasses.replace(train, rate_hz=SLOT_RATE_HZ) if plan.pattern else train

    def _settling_s(self, time_constants: float) -> float:
        return max(rail.settling_s(time_constants) for rail in self._rails.values())

    def _widen(self) -> None:
        for rail in self._rails.values():
            rail.widen()

    def _frames_complete_s(self, plan: ChipPlan, woken_s: float, duration_s: float) -> float:
        """When the frames that follow the ADC's start-up will span the whole duration."""
        frame_s = (1 + CLOCK_TOLERANCE) / plan.frame_rate_hz
        output_s = frame_s * plan.setting.averaging
        frames = self._sensor.frames(plan)
        latest_first_s = woken_s + _MOST_START_UP_FRAMES * frame_s + 2 * output_s
        first_s = frames.times_s[0] if len(frames.times_s) else latest_first_s
        return float(first_s + duration_s + min(output_s, 1.0))


def _ending_within(burst: Burst, span_s: float) -> Burst:
    """A meter that ran slower than expected would see the chip shut down in its last readings."""
    kept = burst.times_s + burst.aperture_s <= span_s
    return dataclasses.replace(
        burst,
        times_s=burst.times_s[kept],
        current_a=burst.current_a[kept],
        limited=burst.limited[kept],
    )


def _first_seconds(frames: Frames, plan: ChipPlan, duration_s: float) -> Frames:
    if plan.pattern and len(frames.times_s):
        count = int(frames.times_s.searchsorted(frames.times_s[0] + duration_s))
    else:
        count = math.ceil(duration_s * frames.rate_hz)
    return dataclasses.replace(frames, counts=frames.counts[:count], times_s=frames.times_s[:count])
