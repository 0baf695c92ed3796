"""The serial line of a MAXREFDES101 or 103: text commands, and binary packets among replies."""

import re
import time
from dataclasses import dataclass

import serial

from ppg_rig.drivers.errors import LinkLost
from ppg_rig.drivers.host import Host

_PACKET_START = b"\xaa"
_CRC8_POLYNOMIAL = 0x07
_ATTEMPTS = 3
_LONGEST_REPLY_BYTES = 4096
_LONGEST_BACKLOG_BYTES = 1 << 18


def _crc8_of_byte(value: int) -> int:
    for _ in range(8):
        value = (value << 1 ^ _CRC8_POLYNOMIAL if value & 0x80 else value << 1) & 0xFF
    return value


_CRC8 = bytes(map(_crc8_of_byte, range(256)))


def _crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc = _CRC8[crc ^ byte]
    return crc


@dataclass(frozen=True)
class Reply:
    error: int
    fields: dict[str, str]


class PacketFormat:
    """From a reply such as `{smpleCnt,16},{grnCnt,20},{accelX,14,3}`, low bits first."""

    def __init__(self, text: str) -> None:
        self.places: dict[str, tuple[int, int]] = {}  # each field's first bit and width
        bits = 0
        for name, width in re.findall(r"\{([^,{}]+), ?(\d{1,2})[,}]", text):
            self.places[name] = bits, int(width)
            bits += int(width)
        self.size = 1 + (bits + 7) // 8 + 1  # with the start byte and the checksum

    def value(self, packet: bytes, name: str) -> int:
        first, width = self.places[name]
        return (int.from_bytes(packet[1:-1], "little") >> first) % (1 << width)


class HubWire:
    """Once `format` is set, sound packets gather in `packets` while replies are awaited."""

    def __init__(self, port: str, baud: int, host: Host) -> None:
        self.port = port
        self.repeats = 0
        self.format: PacketFormat | None = None
        self.packets: list[bytes] = []
        self._host = host
        self._wait_s = host.timeout_s / _ATTEMPTS
        self._unsorted, self._text = b"", b""
        self._echoes = True
        try:
            self._serial = serial.serial_for_url(
                port, baudrate=baud, timeout=self._wait_s, write_timeout=host.timeout_s
            )
        except (OSError, ValueError) as error:
            raise LinkLost(f"cannot open the MAXREFDES at {port}: {error}") from error

    def ask(self, command: str, *, repeatable: bool = True) -> Reply:
        # The reply quotes the command as it arrived, which is the only check that either has.
        expected = re.compile(rb"\n%s((?: [ -~]*)?) err=(-?\d+)\r" % re.escape(command.encode()))
        for attempt in range(_ATTEMPTS if repeatable else 1):
            if attempt:
                self.repeats += 1
            self._text = b""
            try:
                self._host.trace(self.port, ">", line := f"{command}\n".encode())
                self._serial.write(line)
                found = self._await(expected)
            except OSError as error:
                raise LinkLost(f"lost the MAXREFDES at {self.port}: {error}") from error
            if found:
                echoed, self._echoes = self._echoes, line.strip() in self._text[: found.start()]
                # The board echoes from its start until it is told to be silent.
                if self._echoes and not echoed and self.format:
                    raise LinkLost(f"the MAXREFDES at {self.port} restarted")
                fields = re.findall(r"(\w+)=(.*?)(?= \w+=|$)", found[1].decode())
                return Reply(int(found[2]), dict(fields))
        raise LinkLost(
            f"no answer from the MAXREFDES at {self.port} to {command!r}: check the port, and "
            "that no other program has it open"
        )

    def close(self) -> None:
        self._serial.close()

    def _await(self, expected: re.Pattern[bytes]) -> re.Match[bytes] | None:
        deadline_s = time.monotonic() + self._wait_s
        heard = bytearray()

        def has_backlog() -> bool:
            """If it was the host that stalled, the reply is already here."""
            return bool(self._serial.in_waiting) and len(heard) < _LONGEST_BACKLOG_BYTES

        try:
            while time.monotonic() < deadline_s or has_backlog():
                # The rest of a packet is sure to come; of a reply, only its next byte.
                missing = 1
                if self.format and self._unsorted:
                    missing = self.format.size - len(self._unsorted)
                more = self._serial.read(missing)
                heard += more
                self._sort(more)
                if b"\n" in more and (found := expected.search(self._text)):
                    return found
            return expected.search(self._text)
        finally:
            self._host.trace(self.port, "<", bytes(heard))

    def _sort(self, more: bytes) -> None:
        """Parts packets from text. What only looked like a packet is searched for the next."""
        data, text = self._unsorted + more, self._text
        while self.format and (at := data.find(_PACKET_START)) >= 0:
            text, data, size = text + data[:at], data[at:], self.format.size
            if len(data) < size:
                break
            is_sound = _crc8(data[: size - 1]) == data[size - 1]
            if is_sound:
                self.packets.append(data[:size])
            data = data[size if is_sound else 1 :]
        else:
            text, data = text + data, b""
        self._unsorted, self._text = data, text[-_LONGEST_REPLY_BYTES:]
