"""The device's serial console, with the time of each line as closely as it can be known."""

import collections
import contextlib
import re
import time
from dataclasses import dataclass
from typing import TextIO

import serial

from ppg_rig.config.device_bench_file import ConsoleSpec
from ppg_rig.config.firmware import COLOUR_CODE
from ppg_rig.drivers.host import Host
from ppg_rig.errors import BenchError
from ppg_rig.phases.charge import Moment

_BITS_PER_BYTE = 10
_LINE_END_BYTES = 2
_READ_BYTES = 1 << 16
_MOST_LINES_KEPT = 10_000
_REOPEN_EVERY_S = 0.1


@dataclass(frozen=True)
class ConsoleLine:
    text: str
    printed: Moment


class Console:
    """A port that vanishes, as a USB one does at a reset, is opened again when it is back."""

    def __init__(self, spec: ConsoleSpec, host: Host, log: TextIO) -> None:
        self._spec, self._host, self._clock, self._log = spec, host, host.clock, log
        self.lines: collections.deque[ConsoleLine] = collections.deque(maxlen=_MOST_LINES_KEPT)
        self._serial: serial.Serial | None = None
        self._partial = b""
        self._origin_s = self._read_s = self._clock.now_s()
        self._await_port()

    @property
    def unended(self) -> str:
        """What has come since the last whole line."""
        return _as_text(self._partial)

    def send(self, text: str) -> None:
        data = (text + self._spec.line_end).encode()
        self._host.trace(self._spec.port, ">", data)
        self._note(">", text)
        try:
            self._await_port().write(data)
        except OSError as error:
            self.close()
            raise BenchError(f"cannot write to the console {self._spec.port}: {error}") from error

    def poll(self) -> None:
        """Adds what has come to `lines`."""
        asked_s = self._clock.now_s()
        try:
            data = (self._serial or self._open()).read(_READ_BYTES)
        except OSError:
            # `_read_s` stays: what the port holds when it is back may have been printed meanwhile.
            self.close()
            return
        if data:
            self._host.trace(self._spec.port, "<", data)
        *lines, partial = re.split(rb"[\r\n]", self._partial + data)
        self._partial = partial[-_READ_BYTES:]
        for line in filter(None, lines):
            text = _as_text(line)
            on_wire_s = (len(line) + _LINE_END_BYTES) * _BITS_PER_BYTE / self._spec.baud
            earliest_s = self._read_s - on_wire_s - self._spec.latency_s
            self.lines.append(ConsoleLine(text, Moment(earliest_s, self._clock.now_s())))
            self._note("<", text)
        self._read_s = asked_s

    def forget(self) -> None:
        """Drops the lines that have come so far."""
        self.poll()
        self.lines.clear()

    def close(self) -> None:
        port, self._serial = self._serial, None
        if port:
            with contextlib.suppress(OSError):
                port.close()

    def _open(self) -> serial.Serial:
        self._serial = port = serial.serial_for_url(
            self._spec.port, baudrate=self._spec.baud, timeout=0, write_timeout=self._host.timeout_s
        )
        return port

    def _await_port(self) -> serial.Serial:
        deadline_s = time.monotonic() + self._host.timeout_s
        while True:
            try:
                return self._serial or self._open()
            except (OSError, ValueError) as error:
                if isinstance(error, ValueError) or time.monotonic() > deadline_s:
                    message = f"cannot open the console {self._spec.port}: {error}"
                    raise BenchError(message) from error
            time.sleep(_REOPEN_EVERY_S)

    def _note(self, direction: str, text: str) -> None:
        time_s = self._clock.now_s() - self._origin_s
        print(f"{time_s:10.3f} {direction} {text}", file=self._log, flush=True)


def _as_text(data: bytes) -> str:
    return COLOUR_CODE.sub("", data.decode(errors="replace"))
