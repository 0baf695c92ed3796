"""Time as the drivers see it. It is injected, so that a bench may run faster than the wall."""

import threading
import time
from collections.abc import Callable
from typing import Protocol

# On Windows a wait for an event lasts a multiple of 16 ms; a sleep does not.
_SHORTEST_EVENT_WAIT_S = 0.05


class Clock(Protocol):
    def now_s(self) -> float:
        """Steady seconds from an arbitrary origin."""

    def unix_s(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...

    def repeat(self, action: Callable[[], float]) -> Callable[[], None]:
        """Call `action` in the background, and again after the seconds that it returns, whatever
        the caller is waiting for. Returns the function that ends this."""


class SystemClock:
    def now_s(self) -> float:
        # Before Python 3.13, monotonic() ticks only every 16 ms on Windows.
        return time.perf_counter()

    def unix_s(self) -> float:
        return time.time()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))

    def repeat(self, action: Callable[[], float]) -> Callable[[], None]:
        ended = threading.Event()

        def work() -> None:
            while not ended.is_set():
                wait_s = action()
                (self.sleep if wait_s < _SHORTEST_EVENT_WAIT_S else ended.wait)(wait_s)

        def end() -> None:
            ended.set()
            thread.join()

        thread = threading.Thread(target=work, name="ppg-rig background", daemon=True)
        thread.start()
        return end
