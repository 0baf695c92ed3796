"""Time as the drivers see it. It is injected, so that a bench may run faster than the wall."""

import time
from typing import Protocol


class Clock(Protocol):
    def now_s(self) -> float:
        """Steady seconds from an arbitrary origin."""

    def unix_s(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


class SystemClock:
    def now_s(self) -> float:
        # Before Python 3.13, monotonic() ticks only every 16 ms on Windows.
        return time.perf_counter()

    def unix_s(self) -> float:
        return time.time()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))
