"""The simulated bench's time, and the order in which its parts move through it."""

import heapq
import itertools
import math
from collections.abc import Callable

from ppg_rig.sim.rail import Rail

# The chip learns what its supplies did no later than this.
_LONGEST_STEP_S = 1.0

Step = Callable[[float], None]


class World:
    """Each part is a function that catches up to a time.

    `masters` go first, since they may change a load on the way (and then call `advance_rails`);
    `meters` probe the rails as those advance; `loads` then feel what the rails did.
    """

    def __init__(self) -> None:
        self.now_s = 0.0
        self.masters: list[Step] = []
        self.meters: list[Step] = []
        self.rails: list[Rail] = []
        self.loads: list[Step] = []
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()

    def at(self, time_s: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._events, (time_s, next(self._order), action))

    def advance_to(self, until_s: float) -> None:
        while self.now_s < until_s:
            next_event_s = max(self._events[0][0], self.now_s) if self._events else math.inf
            stop_s = min(until_s, self.now_s + _LONGEST_STEP_S, next_event_s)
            for master in self.masters:
                master(stop_s)
            self.advance_rails(stop_s)
            self.now_s = stop_s
            for load in self.loads:
                load(stop_s)
            while self._events and self._events[0][0] <= stop_s:
                heapq.heappop(self._events)[2]()

    def advance_rails(self, until_s: float) -> None:
        for meter in self.meters:
            meter(until_s)
        for rail in self.rails:
            rail.advance(until_s)
