"""What the drivers of SCPI source-meters share: the safe order of things, and the read-back."""

import abc
import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ppg_rig.drivers.errors import BenchError
from ppg_rig.drivers.meter import Aperture, Burst, CurrentRange, OutputOptions, without_non_numbers
from ppg_rig.drivers.scpi import ScpiLink

# A burst may outlast its expected length by this share before the meter counts as gone.
_SLOWNESS = 0.02
# Each meter ties its limit to its range: it must lie above the top of the range below, and works
# up to the top of its own. As shares of full scale:
_LOWEST_LIMIT, _HIGHEST_LIMIT = 0.107, 1.05


def ranges_of(accuracy: Iterable[tuple[float, float, float]]) -> Sequence[CurrentRange]:
    """From rows of full scale in A, % of reading and offset in A."""
    return tuple(
        CurrentRange(
            scale_a, percent / 100, offset_a, _LOWEST_LIMIT * scale_a, _HIGHEST_LIMIT * scale_a
        )
        for scale_a, percent, offset_a in accuracy
    )


class SourceMeter(abc.ABC):
    """One channel, as a `Meter`. A model gives its commands' headers and its way with a burst."""

    ranges: Sequence[CurrentRange]
    poll_interval_s = math.inf
    _output, _level, _range_header = ":OUTP", ":SOUR:VOLT", ":SENS:CURR:RANG"
    _limit_header = ":SENS:CURR:PROT"
    _abort = ":ABOR"
    _most_cycles = 10  # of the mains, in one aperture
    _dead_time_s: float  # between two apertures

    def __init__(
        self, link: ScpiLink, channel: int = 1, options: OutputOptions | None = None
    ) -> None:
        self._link, self._channel, self._clock = link, channel, link.host.clock
        self.identity = link.identity
        self._set_up(options or OutputOptions())
        self._line_hz = float(link.ask_numbers(":SYST:LFR?", 1)[0])
        if self._line_hz not in (50, 60):
            raise self._unable(f"takes the mains to be at {self._line_hz:g} Hz, not 50 or 60")
        self.apertures: Sequence[Aperture] = tuple(
            Aperture(cycles / self._line_hz, cycles / self._line_hz + self._dead_time_s)
            for cycles in range(self._most_cycles, 0, -1)
        )
        self._voltage_v = self._limit_a = 0.0
        self._range = self.ranges[0]
        self._aperture, self._readings = self.apertures[0], 0
        link.burst_ends_s[channel] = -math.inf

    def switch_on(self, voltage_v: float, current_range: CurrentRange, limit_a: float) -> None:
        self._voltage_v, level = voltage_v, self._level
        range_v = 2 if voltage_v <= 2 else 20
        self._link.tell(f"{level} 0", f"{level}:RANG {range_v}", f"{level} {voltage_v}")
        self._set_range(current_range, limit_a)
        self._confirm_source(output=False)
        self._link.tell(f"{self._output} ON")

    def set_range(self, current_range: CurrentRange, limit_a: float) -> None:
        self._set_range(current_range, limit_a)
        self._confirm_source(output=True)

    def poll(self) -> None:  # noqa: B027
        """Nothing to do for a meter that buffers a whole burst."""

    def switch_off(self) -> None:
        # Sent blind first, so that it need not wait for a reply that is still on its way.
        self._link.send(f"{self._abort};{self._output} OFF")
        self._link.burst_ends_s[self._channel] = -math.inf
        self._link.confirm({self._output: 0})

    def close(self) -> None:
        self._link.burst_ends_s.pop(self._channel, None)
        if not self._link.has_open_channel:
            self._link.close()

    @abc.abstractmethod
    def _set_up(self, options: OutputOptions) -> None:
        """Reset, and choose to source voltage and measure current with the least dead time."""

    def _unable(self, why: str) -> BenchError:
        return BenchError(f"the {self._link.model} at {self._link.address} {why}")

    def _require_channel_among(self, count: int) -> None:
        if self._channel > count:
            raise self._unable(f"has one channel, not {self._channel}")

    def _range_goes_first(self, current_range: CurrentRange) -> bool:
        """The range may at no time lie above that of the limit."""
        return current_range.lowest_limit_a <= self._limit_a

    def _set_range(self, current_range: CurrentRange, limit_a: float) -> None:
        commands = [
            f"{self._range_header} {current_range.full_scale_a:g}",
            f"{self._limit_header} {limit_a:.6g}",
        ]
        if not self._range_goes_first(current_range):
            commands.reverse()
        self._link.tell(*commands)
        self._range, self._limit_a = current_range, limit_a

    def _confirm_source(self, output: bool) -> None:
        self._link.confirm(
            {
                self._output: output,
                self._level: self._voltage_v,
                self._limit_header: self._limit_a,
                self._range_header: self._range.full_scale_a,
            }
        )

    def _expect_end(self, readings: int) -> None:
        ends_s = self._clock.now_s() + readings * self._aperture.period_s
        self._link.burst_ends_s[self._channel] = ends_s

    def _await_end(self) -> None:
        """Asks only once every channel should be done: a waiting query would hold up an abort."""
        left_s = max(self._link.burst_ends_s.values()) - self._clock.now_s()
        if left_s > 0:
            self._clock.sleep(left_s)
        self._link.ask("*OPC?", busy_s=_SLOWNESS * self._readings * self._aperture.period_s)
        # A meter that restarted is back at its reset values, with no readings.
        self._confirm_source(output=True)

    def _burst(
        self,
        times_s: NDArray[np.float64],
        current_a: NDArray[np.float64],
        limited: NDArray[np.bool_],
    ) -> Burst:
        return Burst(
            times_s=times_s - times_s[0],
            current_a=without_non_numbers(current_a),
            limited=limited,
            aperture_s=self._aperture.length_s,
            range_a=self._range.full_scale_a,
            limit_a=self._limit_a,
            gain_error=self._range.gain_error,
            offset_a=self._range.offset_a,
        )


def has_bits(status: NDArray[np.float64], bits: int) -> NDArray[np.bool_]:
    """Status words come as floating-point numbers."""
    words = np.nan_to_num(without_non_numbers(status)).astype(np.int64)
    return np.asarray((words & bits) != 0)
