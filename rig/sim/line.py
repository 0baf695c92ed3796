"""The wire between the host and one instrument, and what can go wrong on it."""

from collections.abc import Callable
from typing import Protocol


class Session(Protocol):
    """An instrument's side of one connection. Raising ConnectionError drops it."""

    def receive(self, data: bytes) -> None: ...

    def take_output(self) -> bytes: ...

    @property
    def blocked_until_s(self) -> float | None:
        """When the instrument's work ends, if a query is waiting for that."""


class Line:
    """Passes bytes on untouched, until a fault changes its fields."""

    def __init__(self, open_session: Callable[[], Session]) -> None:
        self._open_session = open_session
        self.to_instrument: Callable[[bytes], bytes] = bytes
        self.to_host: Callable[[bytes], bytes] = bytes
        # The next reply then comes only once the host has given up on it and spoken again. That
        # is late for any time-out, however long it is and however busy the machine.
        self.holds_next_reply = False
        self.drops = 0

    def drop(self) -> None:
        """Cut every connection that is open now."""
        self.drops += 1

    def connect(self) -> Session:
        return _LineSession(self, self._open_session())


class _LineSession:
    def __init__(self, line: Line, session: Session) -> None:
        self._line, self._session = line, session
        self._drops = line.drops
        self._unsent, self._is_holding = b"", False

    @property
    def blocked_until_s(self) -> float | None:
        return self._session.blocked_until_s

    def receive(self, data: bytes) -> None:
        self._check_connected()
        self._is_holding = False
        self._session.receive(self._line.to_instrument(data))

    def take_output(self) -> bytes:
        self._check_connected()
        line = self._line
        if output := self._session.take_output():
            self._unsent += line.to_host(output)
            if line.holds_next_reply:
                self._is_holding, line.holds_next_reply = True, False
        if self._is_holding:
            return b""
        output, self._unsent = self._unsent, b""
        return output

    def _check_connected(self) -> None:
        if self._drops != self._line.drops:
            raise ConnectionError
