"""Makes the signals that stop a process run its clean-up, and keeps them out of that clean-up."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from types import FrameType

# Windows has SIGBREAK and no SIGHUP.
_STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]
Handler = Callable[[int, FrameType | None], None]


@contextlib.contextmanager
def stop_signals_interrupt() -> Iterator[None]:
    """Left alone they end Python at once, with the outputs on. One that is ignored, as under
    nohup, or that has a handler already, stays as it is."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        raise KeyboardInterrupt(signal.Signals(number).name)

    with _handled([n for n in _STOP_SIGNALS if signal.getsignal(n) == signal.SIG_DFL], interrupt):
        yield


@contextlib.contextmanager
def stopping_once() -> Iterator[Callable[[], None]]:
    """Only the first signal interrupts, and none does after a call of what this yields."""
    is_stopping = threading.Event()

    def interrupt(number: int, frame: FrameType | None) -> None:
        if not is_stopping.is_set():
            is_stopping.set()
            raise KeyboardInterrupt(signal.Signals(number).name)

    heeded = [n for n in _STOP_SIGNALS if signal.getsignal(n) != signal.SIG_IGN]
    with _handled([signal.SIGINT, *heeded], interrupt):
        yield is_stopping.set


def interrupt_main_thread() -> None:
    """As Ctrl-C does. On Windows it takes effect once the call that is blocking has returned."""
    if hasattr(signal, "pthread_kill"):
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        signal.raise_signal(signal.SIGINT)


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Signals wait until the block has ended."""
    held: list[int] = []
    try:
        with _handled([signal.SIGINT, *_STOP_SIGNALS], lambda number, _: held.append(number)):
            yield
    finally:
        for number in held[:1]:
            signal.raise_signal(number)


@contextlib.contextmanager
def _handled(numbers: list[signal.Signals], handler: Handler) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    earlier = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, earlier_handler in earlier.items():
            signal.signal(number, earlier_handler)
