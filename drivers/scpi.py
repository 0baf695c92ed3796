"""A SCPI conversation over pyvisa that stays in step and checks the error queue."""

import contextlib
import functools
import math
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyvisa
from numpy.typing import NDArray
from pyvisa.resources import MessageBasedResource, SerialInstrument

from ppg_rig.drivers.errors import BenchError, LinkLost
from ppg_rig.drivers.host import Host

_MOST_QUEUED_ERRORS = 10
_MOST_STALE_LINES = 2000
_LONGEST_STALE_REPLY_BYTES = 200_000  # a 2400's whole buffer, as text
_BITS_PER_SERIAL_BYTE = 10
_SLOWEST_BLOCK_BYTES_PER_S = 50e3  # assumed, for a time-out
_DISTINCT_MARKS = 8
_ONLY_NUMBERS = re.compile(r"[-+.,;\dE]*")
_LEADING_INTEGER = re.compile(r"\s*([+-]?\d+)\s*(?:,|$)")


@functools.cache
def _resource_manager(visa_library: str) -> pyvisa.ResourceManager:
    return pyvisa.ResourceManager(visa_library)


class ScpiLink:
    """Asks `*IDN?` on opening, since opening a dead socket succeeds."""

    def __init__(
        self, address: str, host: Host, visa_library: str = "@py", baud: int = 9600
    ) -> None:
        self.address = address
        self.host = host
        # By each channel that is open on this link: when its burst should end.
        self.burst_ends_s: dict[int, float] = {}
        self._visa_library, self._baud = visa_library, baud
        self._in_step = True
        self._marks = 0
        self._busy_s = 0.0  # what the time-out allows for at present
        self._resource = self._open()
        try:
            self.identity = ",".join(field.strip() for field in self._ask_identity().split(","))
        except BaseException:
            self.close()
            raise

    @property
    def model(self) -> str:
        fields = self.identity.upper().split(",")
        return fields[1].removeprefix("MODEL ") if len(fields) > 1 else ""

    @property
    def has_open_channel(self) -> bool:
        return bool(self.burst_ends_s)

    @property
    def is_serial(self) -> bool:
        return isinstance(self._resource, SerialInstrument)

    def serial_transfer_s(self, size_bytes: int) -> float:
        """With a margin, for a time-out."""
        return 1.25 * size_bytes * _BITS_PER_SERIAL_BYTE / self._baud

    def tell(self, *commands: str) -> None:
        """Send commands, and return once the instrument has taken them without an error."""
        if errors := self._errors_after(commands):
            line = ";".join(commands) or "the last command"
            raise BenchError(f"{self.address} answered {line!r} with {'; '.join(errors)}")

    def accepts(self, *commands: str) -> bool:
        return not self._errors_after(commands)

    def _errors_after(self, commands: Sequence[str]) -> list[str]:
        # One line: a write followed by a query would wait 40 ms for a delayed acknowledgement.
        try:
            return self._errors(self.ask(";".join([*commands, ":SYST:ERR?"])))
        except LinkLost:
            # An instrument may drop the rest of a line, our question included, after an error.
            # Those that do so are the command errors, -100 to -199.
            errors = [error for error in self._get_in_step() if error.startswith("-1")]
            if not errors:
                raise
            return errors

    def send(self, line: str) -> None:
        """Write with no confirmation, even while out of step."""
        with self._translated_errors(line):
            self._write(line)

    def ask(self, line: str, busy_s: float = 0.0) -> str:
        """`busy_s` is how long the instrument is expected to take before it answers."""
        with self._exchange(line, busy_s):
            return self._read_line()

    def ask_numbers(self, line: str, count: int, busy_s: float = 0.0) -> NDArray[np.float64]:
        reply = self.ask(line, busy_s)
        try:
            numbers = np.array(re.split("[,;]", reply), dtype=np.float64)
        except ValueError:
            numbers = np.empty(0)
        if len(numbers) != count:
            self._in_step = False
            raise LinkLost(f"{self.address} answered {line!r} with {reply[:60]!r}")
        return numbers

    def ask_block(self, line: str, count: int, dtype: str) -> NDArray[np.float64]:
        """A binary block, read by its known length: its data may hold the line terminator."""
        size = count * np.dtype(dtype).itemsize
        with self._exchange(line, busy_s=size / _SLOWEST_BLOCK_BYTES_PER_S):
            header = self._read_bytes(2)
            if not re.fullmatch(rb"#\d", header):
                raise LinkLost(f"{self.address} answered {line!r} with no binary block")
            stated = self._read_bytes(int(header[1:]))
            if stated and stated.lstrip(b"0") != str(size).encode():
                raise LinkLost(f"{self.address} answered {line!r} with a block of the wrong size")
            data = self._read_bytes(size)
            if self._read_line():
                raise LinkLost(f"{self.address} answered {line!r} with too long a block")
        return np.frombuffer(data, dtype).astype(np.float64)

    def confirm(self, settings: dict[str, float]) -> None:
        """Read settings back: meters move a value that does not suit them, without an error."""
        read = self.ask_numbers(";".join(f"{name}?" for name in settings), len(settings))
        for (name, wanted), value in zip(settings.items(), read, strict=True):
            # Some name a range by its top, 5 or 6 % above its full scale.
            if not math.isclose(value, wanted, rel_tol=0.07 if name.endswith("RANG") else 1e-3):
                raise LinkLost(f"{self.address} has {name} at {value:g}, not {wanted:g}")

    def close(self) -> None:
        with contextlib.suppress(OSError, pyvisa.Error):
            self._resource.close()

    def _ask_identity(self) -> str:
        # A 2400 that a killed run left in a burst answers nothing until that ends.
        self.send(":ABOR")
        if self.is_serial:
            return self._ask_identity_on_serial_line()
        try:
            return self.ask("*IDN?")
        except LinkLost:
            # Silence again raises; an answer shows that it ends its replies with CR.
            self._resource.read_termination, self._in_step = "\r", True
            self.ask("*IDN?")
        raise BenchError(f"{self.address} has the wrong line ending: set its terminator to LF")

    def _ask_identity_on_serial_line(self) -> str:
        """Replies may end in CR, LF or both in either order, and the rest of an earlier user's
        readings may still be on its way. The first character to end a line is used from then on."""
        line = ""
        try:
            with self._exchange("*IDN?", 0.0):
                for _ in range(_LONGEST_STALE_REPLY_BYTES):
                    character = self._resource.read_bytes(1).decode("latin-1")
                    if character not in "\r\n":
                        line += character
                    elif _ONLY_NUMBERS.fullmatch(line):
                        line = ""
                    else:
                        self.host.trace(self.address, "<", (line + character).encode("latin-1"))
                        self._resource.read_termination = character
                        return line
                raise LinkLost(f"{self.address} keeps talking without being asked")
        except LinkLost as loss:
            raise LinkLost(
                f"{loss} Set the meter to RS-232 at {self._baud} baud, 8 bits, no parity, or set "
                "baud in the bench file"
            ) from loss

    def _open(self) -> MessageBasedResource:
        try:
            resource = _resource_manager(self._visa_library).open_resource(
                self.address, open_timeout=round(self.host.timeout_s * 1000)
            )
        except Exception as error:  # pyvisa-py raises a bare Exception when it cannot connect
            reason = " ".join(str(error).split())
            raise LinkLost(f"cannot open the meter at {self.address}: {reason}") from error
        if not isinstance(resource, MessageBasedResource):
            resource.close()
            raise BenchError(f"{self.address} is not the VISA address of an instrument")
        resource.read_termination = "\n"
        resource.timeout = 1000 * self.host.timeout_s
        if isinstance(resource, SerialInstrument):
            try:
                resource.baud_rate = self._baud
            except (OSError, ValueError, pyvisa.Error) as error:
                resource.close()
                raise LinkLost(f"cannot set {self.address} to {self._baud} baud") from error
        return resource

    @contextlib.contextmanager
    def _translated_errors(self, line: str) -> Iterator[None]:
        try:
            yield
        except (OSError, pyvisa.Error) as error:
            reason = getattr(error, "strerror", None) or getattr(error, "description", error)
            raise LinkLost(f"no answer from {self.address} to {line!r}: {reason}") from error

    @contextlib.contextmanager
    def _exchange(self, line: str, busy_s: float) -> Iterator[None]:
        """Any way out but the normal one, Ctrl-C included, leaves a reply on its way."""
        if not self._in_step:
            self._get_in_step()
        with self._translated_errors(line):
            self._allow_for(busy_s)
            self._in_step = False
            self._write(line)
            yield
            self._in_step = True
            self._allow_for(0.0)

    def _allow_for(self, busy_s: float) -> None:
        """Setting a time-out makes pyserial set the whole port up again. On Windows that garbles
        what is still being sent, such as the unconfirmed command to switch off."""
        if busy_s != self._busy_s:
            self._resource.timeout = 1000 * (self.host.timeout_s + busy_s)
            self._busy_s = busy_s

    def _get_in_step(self) -> list[str]:
        """Discard replies up to that of a question which no recent one resembles. Empties the
        error queue, and returns what it held."""
        self._marks = self._marks % _DISTINCT_MARKS + 1
        maker = self.identity.partition(",")[0]
        with self._translated_errors("*IDN?"):
            self._write("*IDN?" + ";*IDN?" * self._marks)
            lines = (self._read_line() for _ in range(_MOST_STALE_LINES))
            self._in_step = any(line.count(maker) == self._marks + 1 for line in lines)
        if not self._in_step:
            raise LinkLost(f"{self.address} keeps talking without being asked")
        return self._errors(self.ask(":SYST:ERR?"))

    def _errors(self, reply: str) -> list[str]:
        """Only the number counts: each model words "no error" in its own way."""
        errors: list[str] = []
        while len(errors) < _MOST_QUEUED_ERRORS:
            number = _LEADING_INTEGER.match(reply)
            if number and int(number[1]) == 0:
                return list(dict.fromkeys(errors))
            errors.append(reply[:100])
            reply = self.ask(":SYST:ERR?")
        return [errors[0], "and further errors without end"]

    def _write(self, line: str) -> None:
        data = line.encode("ascii") + (b"\r\n" if self.is_serial else b"\n")
        self.host.trace(self.address, ">", data)
        self._resource.write_raw(data)

    def _read_line(self) -> str:
        data = self._resource.read_raw()
        self.host.trace(self.address, "<", data)
        return data.decode("ascii", "replace").strip()

    def _read_bytes(self, count: int) -> bytes:
        data = self._resource.read_bytes(count) if count else b""
        self.host.trace(self.address, "<", data)
        return data
