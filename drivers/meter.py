"""What the rig needs from anything that sources a rail and measures its current."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class CurrentRange:
    """The maker's limits of error are ±(gain_error × reading + offset_a)."""

    full_scale_a: float
    gain_error: float
    offset_a: float
    lowest_limit_a: float  # the current limits that can be set on this range
    highest_limit_a: float


@dataclass(frozen=True)
class Aperture:
    """A reading is the mean over `length_s`; the meter is blind for the rest of `period_s`."""

    length_s: float
    period_s: float


@dataclass(frozen=True)
class OutputOptions:
    terminals: str | None = None  # "front" or "rear"; None for the channel's usual ones
    high_capacitance: bool = False


@dataclass(frozen=True)
class Burst:
    """Consecutive readings, but for any gap that the times show. One that overflowed or is
    otherwise no number is NaN.

    `times_s` counts from the first reading, by the meter's clock. `limited` marks readings for
    which the meter said that it was at its current limit. `gain_error` and `offset_a` are the
    limits of error that hold for the range and aperture used.
    """

    times_s: NDArray[np.float64]
    current_a: NDArray[np.float64]
    limited: NDArray[np.bool_]
    aperture_s: float
    range_a: float
    limit_a: float
    gain_error: float
    offset_a: float
    # For a meter that ranges by itself: the part of its offset that no fixture can lower.
    least_offset_a: float = 0.0
    # For a meter that streams: the samples that went into the readings, and those that were lost.
    samples: int = 0
    lost_samples: int = 0

    @property
    def lost_share(self) -> float:
        return self.lost_samples / max(self.samples + self.lost_samples, 1)


class Meter(Protocol):
    """One channel. It is reset, with its output off, when made.

    Every call but `start` is confirmed by the instrument before it returns, and none waits for a
    burst that is still running except `fetch`. In a burst, call only `poll`, `fetch` or
    `switch_off`.
    """

    identity: str
    ranges: Sequence[CurrentRange]  # rising
    apertures: Sequence[Aperture]  # those that reject mains hum, the longest first
    poll_interval_s: float  # how long may pass between calls of `poll` during a burst

    def switch_on(self, voltage_v: float, current_range: CurrentRange, limit_a: float) -> None:
        """Sets all three and reads them back before the output goes on."""

    def set_range(self, current_range: CurrentRange, limit_a: float) -> None: ...

    def prepare(self, aperture: Aperture, readings: int) -> None:
        """Does all that is slow, such as zeroing, so that `start` holds nobody up."""

    def start(self) -> None: ...

    def poll(self) -> None: ...

    def fetch(self) -> Burst: ...

    def switch_off(self) -> None:
        """Works in mid-burst, and after an interrupted call."""

    def close(self) -> None: ...


def without_non_numbers(readings: NDArray[np.float64]) -> NDArray[np.float64]:
    """SCPI writes overflow and "not measured" as 9.9e37 and 9.91e37."""
    return np.where(np.abs(readings) < 9e37, readings, np.nan)
