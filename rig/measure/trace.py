"""A log of all that passes on a bench's links: JSON, one line for each write or read."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from ppg_rig.drivers.clock import Clock
from ppg_rig.drivers.host import Trace
from ppg_rig.errors import InputError

_FIRST_LINE = json.dumps({"format": "ppg-rig trace", "format_version": 1})


class TraceLog:
    def __init__(self, file: TextIO) -> None:
        self._file = file

    def on(self, clock: Clock) -> Trace:
        origin_s = clock.now_s()
        self._write(json.dumps({"started_unix_s": round(clock.unix_s(), 6)}))

        def trace(address: str, direction: str, data: bytes) -> None:
            text = data.decode("latin-1")
            is_text = text.isascii() and text.rstrip("\r\n").isprintable()
            entry = {
                "time_s": round(clock.now_s() - origin_s, 6),
                "link": address,
                "way": direction,
            }
            self._write(json.dumps(entry | ({"text": text} if is_text else {"hex": data.hex()})))

        return trace

    def _write(self, line: str) -> None:
        # A full disk must not keep the command that switches an output off from being sent.
        with contextlib.suppress(OSError):
            # In one piece, since a direct link writes from a thread of its own.
            self._file.write(line + "\n")
            self._file.flush()


@contextlib.contextmanager
def open_trace(choice: Path | bool, default_folder: Path) -> Iterator[TraceLog | None]:
    """True chooses trace.jsonl in the default folder. An earlier trace is added to."""
    if not choice:
        yield None
        return
    path = default_folder / "trace.jsonl" if choice is True else choice
    try:
        file = path.open("a+", encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"cannot write the trace {path}: {error.strerror}") from error
    try:
        file.seek(0)
        beginning = file.read(len(_FIRST_LINE))
        if beginning not in ("", _FIRST_LINE):
            raise InputError(f"{path} holds something else; name another file for the trace")
        if not beginning:
            print(_FIRST_LINE, file=file)
        yield TraceLog(file)
    finally:
        with contextlib.suppress(OSError):
            file.close()
