"""One line on a terminal that says what long work is doing. A log sees nothing of it."""

import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

QUIET_FOR_S = 1.0
_REDRAW_S = 0.5


class _Line:
    """A thread redraws it, so that its clock runs on during one long call."""

    def __init__(self) -> None:
        self.texts: list[str] = []
        self._started_s, self._width = time.monotonic(), 0
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._keep_drawing, daemon=True)
        self._thread.start()

    def draw(self) -> None:
        elapsed_s = time.monotonic() - self._started_s
        if elapsed_s >= QUIET_FOR_S:
            self._write(f"[{elapsed_s:.0f} s] {': '.join(self.texts)}")

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        if self._width:
            self._write("")

    def _keep_drawing(self) -> None:
        while not self._closing.wait(_REDRAW_S):
            self.draw()

    def _write(self, text: str) -> None:
        # A line that wraps could not be drawn over.
        text = "".join(filter(str.isprintable, text))[: shutil.get_terminal_size().columns - 1]
        with self._lock:
            print(f"\r{text:<{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = len(text)


_open_lines: list[_Line] = []


@contextmanager
def status(text: str) -> Iterator[Callable[[str], None]]:
    """Shows `text` while the block lasts, after that of any enclosing block, and gives a function
    that replaces it. Print outside the block."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda _: None
        return
    line = _open_lines[-1] if _open_lines else _Line()
    _open_lines.append(line)
    place = len(line.texts)
    line.texts.append(text)

    def show(new_text: str) -> None:
        line.texts[place : place + 1] = [new_text]
        line.draw()

    try:
        line.draw()
        yield show
    finally:
        del line.texts[place:]
        _open_lines.pop()
        if not _open_lines:
            line.close()
