"""What every simulated SCPI instrument shares: a command table, an error queue and sessions."""

import inspect
import re
from collections import deque
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any

from ppg_rig.sim.meters import scpi_syntax as syntax
from ppg_rig.sim.meters.scpi_syntax import ScpiError
from ppg_rig.sim.meters.source_channel import SourceChannel
from ppg_rig.sim.world import World

Reply = str | bytes | None
# A command that takes time yields each moment that it waits for, and then returns its reply.
Waiting = Generator[float, None, Reply]
Handler = Callable[..., Reply | Waiting]

_LONGEST_LINE_BYTES = 1 << 16
_ERROR_AVAILABLE = 1 << 2  # of the status byte


@dataclass(frozen=True)
class _Command:
    pattern: re.Pattern[str]
    handler: Handler
    fewest: int
    most: float


class ScpiInstrument:
    """A handler takes the command's parameters as text."""

    queue_depth = 10
    no_error = '0,"No error"'
    line_end = b"\n"  # of its replies
    command_end = b"\n"

    def __init__(self, world: World, identity: str) -> None:
        self.world, self.identity = world, identity
        self.channels: list[SourceChannel] = []
        self.errors: deque[ScpiError] = deque()
        self._commands: list[_Command] = []
        self.add("*IDN?", lambda: self.identity)
        self.add("*RST", self.reset)
        self.add("*CLS", lambda: self.errors.clear())
        self.add("*OPC?", self._operation_complete)
        self.add("*WAI", self.wait_until_idle)
        self.add("*STB?", lambda: str(self.status_byte()))
        self.add(":STATus:PRESet", lambda: None)
        self.add(":SYSTem:ERRor[:NEXT]?", self.next_error)
        self.add(":SYSTem:ERRor:COUNt?", lambda: str(len(self.errors)))

    def reset(self) -> None:
        raise NotImplementedError

    def busy_until_s(self) -> float:
        raise NotImplementedError

    def status_byte(self) -> int:
        return _ERROR_AVAILABLE if self.errors else 0

    def open_session(self) -> "ScpiSession":
        return ScpiSession(self)

    def add(self, spec: str, handler: Handler) -> None:
        """`spec` is in the manual's notation. The handler's signature says how many parameters
        the command takes."""
        parameters = inspect.signature(handler).parameters.values()
        plain = [p for p in parameters if p.kind is not p.VAR_POSITIONAL]
        fewest = sum(p.default is p.empty for p in plain)
        most = len(plain) if len(plain) == len(parameters) else float("inf")
        self._commands.append(_Command(syntax.header_pattern(spec), handler, fewest, most))

    def add_boolean(self, spec: str, get: Callable[[], bool], put: Callable[[bool], Any]) -> None:
        self.add(spec, lambda text: _no_reply(put(syntax.boolean(text))))
        self.add(f"{spec}?", lambda: str(int(get())))

    def add_choice(
        self, spec: str, options: Sequence[str], get: Callable[[], str], put: Callable[[str], Any]
    ) -> None:
        self.add(spec, lambda text: _no_reply(put(syntax.choice(text, options))))
        self.add(f"{spec}?", get)

    def add_only_choice(self, spec: str, option: str) -> None:
        """A setting whose other values are not modelled, and so are refused."""
        self.add_choice(spec, [option], lambda: syntax.short_form(option), lambda _: None)

    def add_number(
        self,
        spec: str,
        limits: tuple[float, float, float],
        get: Callable[[], float],
        put: Callable[[float], Any],
    ) -> None:
        """`limits` are the lowest, highest and default values."""
        self.add(spec, lambda text: _no_reply(put(syntax.number(text, *limits))))

        def answer(named_limit: str = "") -> str:
            value = syntax.number(named_limit, *limits) if named_limit else get()
            return f"{value:G}"

        self.add(f"{spec}?", answer)

    def log_error(self, error: ScpiError) -> None:
        if len(self.errors) < self.queue_depth:
            self.errors.append(error)
        else:
            self.errors[-1] = ScpiError(-350)

    def next_error(self) -> str:
        return self.format_error(self.errors.popleft()) if self.errors else self.no_error

    def format_error(self, error: ScpiError) -> str:
        return f'{error.number},"{error.message}"'

    def wait_until_idle(self) -> Waiting:
        while self.busy_until_s() > self.world.now_s:
            yield self.busy_until_s()
        return None

    def execute(self, line: str) -> Generator[float, None, bytes]:
        """Carry out one line. A query that fails sends nothing."""
        replies, path = [], ""
        for unit in syntax.split_outside_quotes(line, ";"):
            if not unit:
                continue
            header, *rest = unit.split(maxsplit=1)
            # With no leading colon, a header goes on from the path of the one before.
            if not header.startswith(":"):
                header = f":{header}" if header.startswith("*") else f"{path}:{header}"
            if not header.startswith(":*"):
                path = header.rpartition(":")[0]
            try:
                parameters = syntax.split_outside_quotes(rest[0], ",") if rest else []
                reply = yield from self.carry_out(header, parameters)
            except ScpiError as error:
                self.log_error(error)
                if -200 < error.number <= -100:
                    break  # the parser has lost its place in the line
                continue
            if reply is not None:
                replies.append(reply.encode() if isinstance(reply, str) else reply)
        return b";".join(replies) + self.line_end if replies else b""

    def carry_out(self, header: str, parameters: list[str]) -> Waiting:
        command = self._find(header)
        if command is None:
            raise ScpiError(-114 if self._find(re.sub(r"\d", "", header)) else -113)
        if not command.fewest <= len(parameters) <= command.most:
            raise ScpiError(-109 if len(parameters) < command.fewest else -108)
        reply = command.handler(*parameters)
        return (yield from reply) if isinstance(reply, Generator) else reply

    def _find(self, header: str) -> _Command | None:
        return next((c for c in self._commands if c.pattern.fullmatch(header)), None)

    def _operation_complete(self) -> Waiting:
        yield from self.wait_until_idle()
        return "1"


def _no_reply(_: object) -> None:
    pass


class ScpiSession:
    def __init__(self, instrument: ScpiInstrument) -> None:
        self._instrument = instrument
        self._input = b""
        self._output = b""
        self._running: Generator[float, None, bytes] | None = None
        self.blocked_until_s: float | None = None

    def receive(self, data: bytes) -> None:
        self._input += data
        self._work()
        if len(self._input) > _LONGEST_LINE_BYTES:
            raise ConnectionError

    def take_output(self) -> bytes:
        self._work()
        output, self._output = self._output, b""
        return output

    def _work(self) -> None:
        end = self._instrument.command_end
        while self._running or end in self._input:
            if self._running is None:
                line, _, self._input = self._input.partition(end)
                self._running = self._instrument.execute(line.decode("latin-1"))
            elif (self.blocked_until_s or 0) > self._instrument.world.now_s:
                return
            try:
                self.blocked_until_s = next(self._running)
            except StopIteration as finished:
                self._output += finished.value
                self._running = self.blocked_until_s = None
