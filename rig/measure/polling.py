"""Waits without letting any instrument's buffer fill."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from ppg_rig.drivers.clock import Clock
from ppg_rig.measure.metered_rail import MeteredRail

# What rounding leaves of a wait.
_NO_TIME_S = 1e-9


@dataclass(frozen=True)
class Poller:
    poll: Callable[[], None]
    interval_s: float  # the longest that may pass between two calls


def meter_pollers(rails: Iterable[MeteredRail]) -> list[Poller]:
    return [Poller(rail.meter.poll, rail.meter.poll_interval_s) for rail in rails]


def poll_until(clock: Clock, until_s: float, pollers: Sequence[Poller]) -> None:
    interval_s = min((poller.interval_s for poller in pollers), default=math.inf)
    while (left_s := until_s - clock.now_s()) > _NO_TIME_S:
        clock.sleep(min(left_s, interval_s))
        for poller in pollers:
            poller.poll()
