"""Shows on a terminal that a long file is being read. A log sees nothing of it."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

QUIET_FOR_S = 1.0


@contextmanager
def row_counter() -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the rows read so far."""
    started_s, shown = time.monotonic(), ""

    def show(rows: int) -> None:
        nonlocal shown
        if time.monotonic() - started_s >= QUIET_FOR_S and sys.stderr and sys.stderr.isatty():
            shown = f"reading: {rows:,} rows"
            print(f"\r{shown}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if shown:
            print(f"\r{' ' * len(shown)}\r", end="", file=sys.stderr, flush=True)
