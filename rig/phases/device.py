"""The device under test, as a firmware test sees it."""

import collections
import contextlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real

from ppg_rig.config.device_bench_file import DeviceBenchSpec
from ppg_rig.drivers.clock import Clock
from ppg_rig.drivers.meter import Burst
from ppg_rig.errors import BenchError, InputError
from ppg_rig.measure.metered_rail import MeteredRail
from ppg_rig.measure.polling import Poller, poll_until
from ppg_rig.phases.charge import Moment
from ppg_rig.phases.console import Console, ConsoleLine
from ppg_rig.phases.figures import Figures, RailReadings, judge
from ppg_rig.phases.result import DeviceFailed, Phase, PhaseRefused
from ppg_rig.phases.store import PhaseStore
from ppg_rig.phases.window import Window

Pattern = str | re.Pattern[str]
Peak = float | Mapping[str, float] | None
_SHORTEST_PHASE_S, _LONGEST_PHASE_S = 0.1, 3600.0
_LONGEST_WAIT_S = 86_400.0
_LOWEST_PEAK_MA, _HIGHEST_PEAK_MA = 1e-4, 1000.0
# How often the console is read: in a wait, and while the time of an awaited line matters.
_IDLE_STEP_S, _LISTENING_STEP_S = 0.1, 0.002
_LINES_SHOWN, _CHARACTERS_SHOWN = 5, 80
# For the time that a line spends on the wire.
_LONGEST_LINE_S = 0.1


@dataclass
class _Edges:
    """Those of the block, unless `between` puts the times of two lines in their place."""

    start: Moment
    end: Moment | None = None


class DeviceUnderTest:
    """Powered, flashed and booted. `label` is "SIMULATED" or "measured"."""

    def __init__(
        self,
        spec: DeviceBenchSpec,
        rails: Mapping[str, MeteredRail],
        console: Console | None,
        clock: Clock,
        store: PhaseStore,
    ) -> None:
        self._spec, self._rails, self._clock, self._store = spec, rails, clock, store
        self._console = console
        self._window: Window | None = None
        self.label, self.folder = store.label, store.folder.path

    def wait(self, seconds: float) -> None:
        """Use this, not time.sleep: on the simulated bench nothing else makes time pass."""
        __tracebackhide__ = True
        until_s = self._clock.now_s() + _checked("seconds", seconds, 0, _LONGEST_WAIT_S)
        if self._window and until_s > self._window.closes_s:
            raise PhaseRefused(f"waiting {seconds:g} s would outrun the phase: raise longest_s")
        self._wait_until(until_s)

    def send(self, line: str) -> None:
        """Writes a line to the console. What the device printed before it is passed over."""
        console = self._need_console()
        console.forget()
        console.send(line)

    def expect(self, pattern: Pattern, timeout_s: float = 10.0) -> str:
        """Waits for a line that holds this text or matches this expression, and returns it."""
        __tracebackhide__ = True
        until_s = self._clock.now_s() + _checked("timeout_s", timeout_s, 0, _LONGEST_WAIT_S)
        return self._await_line(pattern, until_s).text

    def reset(self) -> None:
        """Runs the bench file's reset command. It does not wait for the boot."""
        if not self._spec.reset:
            raise InputError(f"{self._spec.source} has no device.reset command")
        if self._console:
            self._console.forget()
        self._spec.reset.run()

    @contextlib.contextmanager
    def phase(self, name: str, *, peak_ma: Peak = None, longest_s: float = 10.0) -> Iterator[Phase]:
        """Measures a `with` block.

        `peak_ma` is the most that the meter must give, for all rails or by rail; the lower it is,
        the finer the range. The meter reads for all of `longest_s`, however soon the block ends.
        """
        __tracebackhide__ = True
        with self._measuring(name, peak_ma, longest_s, early_s=0.0) as (phase, _):
            yield phase

    def between(
        self,
        name: str,
        start: Pattern,
        end: Pattern,
        *,
        send: str | None = None,
        peak_ma: Peak = None,
        longest_s: float = 10.0,
    ) -> Phase:
        """Measures from one console line to another. Both must come within `longest_s`. The line
        `send` is written once the meters are reading."""
        __tracebackhide__ = True
        console = self._need_console()
        assert self._spec.console is not None
        early_s = self._spec.console.latency_s + _LONGEST_LINE_S
        with self._measuring(name, peak_ma, longest_s, early_s) as (phase, edges):
            until_s = self._clock.now_s() + longest_s
            console.forget()
            if send is not None:
                console.send(send)
            edges.start = self._await_line(start, until_s).printed
            edges.end = self._await_line(end, until_s).printed
        return phase

    @contextlib.contextmanager
    def _measuring(
        self, name: str, peak_ma: Peak, longest_s: float, early_s: float
    ) -> Iterator[tuple[Phase, _Edges]]:
        __tracebackhide__ = True
        if self._window:
            raise InputError(f"{name} cannot begin inside another phase")
        self._store.check_name(name)
        longest_s = _checked("longest_s", longest_s, _SHORTEST_PHASE_S, _LONGEST_PHASE_S)
        window = Window(self._rails, self._clock, self._peaks_a(peak_ma), longest_s, early_s)
        self._window, phase = window, Phase(name, self.label)
        self._wait_until(window.opens_s)
        edges = _Edges(self._now())
        try:
            yield phase, edges
        except (BenchError, KeyboardInterrupt, SystemExit):
            raise  # The outputs are about to go off, and that must not wait for the readings.
        except BaseException as error:
            self._store.add_unfinished(name, str(error).partition("\n")[0] or type(error).__name__)
            self._close(window)
            raise
        self._finish(phase, window, edges.start, edges.end or self._now())

    def _finish(self, phase: Phase, window: Window, start: Moment, end: Moment) -> None:
        """Gives the phase its figures and stores it, or raises PhaseRefused."""
        __tracebackhide__ = True
        bursts = self._close(window)
        readings = {
            rail: RailReadings(
                self._spec.rails[rail],
                self._spec.limits[rail],
                burst,
                window.origins[rail],
                start,
                end,
                burst.range_a >= self._rails[rail].widest_range_a,
            )
            for rail, burst in bursts.items()
        }
        judged = {rail: judge(each) for rail, each in readings.items()}
        reasons = [f"on {r.upper()} {why}" for r, why in judged.items() if isinstance(why, str)]
        # A device that was starved or dead on one rail did not do its work on the others.
        if not reasons:
            phase.rails = {r: each for r, each in judged.items() if isinstance(each, Figures)}
        self._store.add(phase, readings, "; ".join(reasons))
        if reasons:
            raise PhaseRefused(f"{phase.name} ({self.label}) is refused: {'; '.join(reasons)}")

    def _close(self, window: Window) -> dict[str, Burst]:
        self._wait_until(window.closes_s)
        self._window = None
        return window.fetch()

    def _peaks_a(self, peak_ma: Peak) -> dict[str, float]:
        if peak_ma is None:
            return {}
        by_rail = peak_ma if isinstance(peak_ma, Mapping) else dict.fromkeys(self._rails, peak_ma)
        if not set(by_rail) <= set(self._rails):
            raise InputError(f"peak_ma may name only the rails {', '.join(self._rails)}")
        return {
            rail: _checked("peak_ma", ma, _LOWEST_PEAK_MA, _HIGHEST_PEAK_MA) / 1e3
            for rail, ma in by_rail.items()
        }

    def _now(self) -> Moment:
        now_s = self._clock.now_s()
        return Moment(now_s, now_s)

    def _wait_until(self, until_s: float) -> None:
        pollers = [Poller(self._console.poll, _IDLE_STEP_S)] if self._console else []
        if self._window:
            pollers += self._window.pollers
        poll_until(self._clock, until_s, pollers)

    def _await_line(self, pattern: Pattern, until_s: float) -> ConsoleLine:
        __tracebackhide__ = True
        console, began_s = self._need_console(), self._clock.now_s()
        heard: collections.deque[str] = collections.deque(maxlen=_LINES_SHOWN)
        expression = re.compile(re.escape(pattern)) if isinstance(pattern, str) else pattern
        console.poll()
        while True:
            while console.lines:
                line = console.lines.popleft()
                if expression.search(line.text):
                    return line
                heard.append(line.text[:_CHARACTERS_SHOWN])
            if self._clock.now_s() >= until_s:
                break
            self._wait_until(self._clock.now_s() + _LISTENING_STEP_S)
        wanted = pattern if isinstance(pattern, str) else pattern.pattern
        came = f"its last lines were {list(heard)}" if heard else "it printed nothing meanwhile"
        if console.unended:
            # A prompt, or what a wrong baud rate makes of the lines.
            came = f"{came}, and then" if heard else "it printed only"
            came += f" {console.unended[-_CHARACTERS_SHOWN:]!r}, with no line end"
        raise DeviceFailed(
            f"the device ({self.label}) did not print {wanted!r} within {until_s - began_s:.3g} s; "
            f"{came}. All of its console is in {self._store.console_path}"
        )

    def _need_console(self) -> Console:
        __tracebackhide__ = True
        if not self._console:
            raise InputError(f"{self._spec.source} has no device.console")
        return self._console


def _checked(name: str, value: object, lowest: float, highest: float) -> float:
    __tracebackhide__ = True
    if not isinstance(value, Real) or not lowest <= float(value) <= highest:
        raise InputError(f"{name} must be a number from {lowest:g} to {highest:g}, not {value!r}")
    return float(value)
