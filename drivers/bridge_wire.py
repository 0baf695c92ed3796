"""Requests and replies on the bridge's serial line. docs/bridge.md has the protocol."""

import binascii
import enum
import struct
import time

import serial

from ppg_rig.drivers.errors import BenchError, LinkLost
from ppg_rig.drivers.host import Host

PROTOCOL_VERSION = 1
_SYNC = 0xA5
_HEADER = struct.Struct("<BBBBH")  # sync, version, sequence, command or result, length
_HEADER_BYTES = _HEADER.size + 2
_LARGEST_REQUEST_BYTES = _HEADER_BYTES + 64 + 2
_ATTEMPTS = 6
# Opening its port restarts an Uno or a Mega, whose boot loader then listens for about a second. A
# Mega's stays for as long as bytes keep coming.
_BOOT_S = 2.0


class Command(enum.IntEnum):
    HELLO = 1
    TRANSFER = 2
    START = 3
    READ = 4
    STOP = 5


_REPLY_OK = 0x80
_REPLY_NOT_STARTED = 0x83


def _sealed(data: bytes) -> bytes:
    return data + binascii.crc_hqx(data, 0xFFFF).to_bytes(2, "little")


class BridgeWire:
    """Sends a request again until a sound reply comes. The bridge carries out a repeat once."""

    def __init__(self, port: str, baud: int, host: Host) -> None:
        self.port = port
        self.repeats = 0
        self.last_sent_s = 0.0
        self._host = host
        self._sequence = 0
        self._wait_s = host.timeout_s / _ATTEMPTS
        # What the line carries in half of that wait, at ten bits a byte.
        self.most_reply_bytes = min(max(int(baud / 10 * self._wait_s / 2), 1), 0xFFFF)
        try:
            self._serial = serial.serial_for_url(
                port, baudrate=baud, timeout=self._wait_s, write_timeout=host.timeout_s
            )
        except (OSError, ValueError) as error:
            raise LinkLost(f"cannot open the bridge at {port}: {error}") from error
        if isinstance(self._serial, serial.Serial):  # a port of this computer, not a URL
            host.clock.sleep(_BOOT_S)

    def request(self, command: Command, payload: bytes = b"") -> bytes:
        self._sequence = (self._sequence + 1) % 256
        header = _HEADER.pack(_SYNC, PROTOCOL_VERSION, self._sequence, command, len(payload))
        frame = _sealed(_sealed(header) + payload)
        for attempt in range(_ATTEMPTS):
            padding = b""
            if attempt:
                self.repeats += 1
                # The zeros complete any half-received request, which would swallow this one.
                padding = bytes(_LARGEST_REQUEST_BYTES)
            try:
                self._host.trace(self.port, ">", padding + frame)
                self.last_sent_s = self._host.clock.now_s()
                self._serial.write(padding + frame)
                reply = self._await_reply()
            except OSError as error:
                raise LinkLost(f"lost the bridge at {self.port}: {error}") from error
            if reply is not None:
                return self._payload(command, reply)
        raise LinkLost(
            f"no answer from the bridge at {self.port} to {command.name}: check the port, the "
            "baud rate, and that the bridge firmware is flashed"
        )

    def close(self) -> None:
        self._serial.close()

    def _await_reply(self) -> bytes | None:
        """None after silence or damage. Noise and replies to earlier requests are passed over."""
        deadline_s = time.monotonic() + self._wait_s
        heard = bytearray()
        try:
            while len(heard) < _HEADER_BYTES or time.monotonic() < deadline_s:
                missing = max(_HEADER_BYTES - len(heard), 1)
                heard += (more := self._serial.read(missing))
                if len(more) < missing:
                    return None
                header = bytes(heard[-_HEADER_BYTES:])
                sync, _, sequence, code, length = _HEADER.unpack_from(header)
                is_reply = sync == _SYNC and code >= _REPLY_OK and sequence == self._sequence
                if is_reply and header == _sealed(header[:-2]):
                    heard += (body := self._serial.read(length + 2))
                    frame = header + body
                    whole = len(body) == length + 2 and frame == _sealed(frame[:-2])
                    return frame if whole else None
            return None
        finally:
            self._host.trace(self.port, "<", bytes(heard))

    def _payload(self, command: Command, frame: bytes) -> bytes:
        _, version, _, code, _ = _HEADER.unpack_from(frame)
        if version != PROTOCOL_VERSION:
            raise BenchError(
                f"the bridge at {self.port} speaks protocol {version}, and this ppg-rig "
                f"{PROTOCOL_VERSION}: flash the firmware that came with it"
            )
        if code == _REPLY_NOT_STARTED:
            raise LinkLost(f"the bridge at {self.port} restarted")
        if code != _REPLY_OK:
            raise BenchError(f"the bridge at {self.port} refused {command.name}: code {code:#04x}")
        return frame[_HEADER_BYTES:-2]
