"""Stand-ins for py-spidev 3.8 and pyftdi 0.57, in front of the simulated chip.

They take the libraries' calls and raise their errors. Where a real chip would only return
nonsense, as in a wrong mode or above 4 MHz, they refuse.
"""

import errno
import os
from collections.abc import Iterable, Sequence

from ppg_rig.sim.chip.max8614x import Chip
from ppg_rig.sim.server import Server

_CHIP_HIGHEST_HZ = 4e6


class SpiAdapter:
    """The hardware behind either library. `call_s` is assumed."""

    port: str
    module: str
    call_s: float
    most_bytes: int

    def __init__(self, server: Server, chip: Chip) -> None:
        self._server, self._chip = server, chip
        self.unpluggings = 0

    def transfer(self, sent: bytes, mode: int, clock_hz: float, opened_after: int | None) -> bytes:
        if opened_after != self.unpluggings:
            raise _os_error(errno.EBADF if opened_after is None else errno.ENODEV)
        if len(sent) > self.most_bytes:
            raise _os_error(errno.EMSGSIZE)
        if mode != 0 or clock_hz > _CHIP_HIGHEST_HZ:
            raise OSError(errno.EINVAL, f"the chip cannot follow mode {mode} at {clock_hz:g} Hz")
        with self._server.after(self.call_s + 8 * len(sent) / clock_hz):
            return self._chip.transfer(self._server.now_s(), sent)


class SpidevTwin(SpiAdapter):
    port, module = "/dev/spidev-SIMULATED", "spidev"
    call_s, most_bytes = 50e-6, 4096

    def SpiDev(self) -> "_SpiDev":
        return _SpiDev(self)


class _SpiDev:
    __slots__ = ("_adapter", "_opened_after", "bits_per_word", "lsbfirst", "max_speed_hz", "mode")

    def __init__(self, adapter: SpiAdapter) -> None:
        self._adapter = adapter
        self._opened_after: int | None = None

    def open_path(self, path: str) -> None:
        if path != self._adapter.port:
            raise _os_error(errno.ENOENT)
        self._opened_after = self._adapter.unpluggings
        # As an earlier user might have left them.
        self.mode, self.lsbfirst, self.bits_per_word, self.max_speed_hz = 3, True, 16, 125_000_000

    def xfer2(self, values: Sequence[int]) -> list[int]:
        if not values:
            raise TypeError("Empty argument list.")
        if len(values) > SpidevTwin.most_bytes:
            raise OverflowError("Argument list size exceeds 4096 bytes.")
        if self.lsbfirst or self.bits_per_word != 8:
            raise OSError(errno.EINVAL, "the chip takes bytes, most significant bit first")
        sent = bytes(values)
        return list(self._adapter.transfer(sent, self.mode, self.max_speed_hz, self._opened_after))

    def close(self) -> None:
        self._opened_after = None


class FtdiTwin(SpiAdapter):
    port, module = "ftdi://ftdi:232h:SIMULATED/1", "pyftdi.spi"
    call_s, most_bytes = 1e-3, 0xFF00

    def SpiController(self) -> "_SpiController":
        return _SpiController(self)


class _UsbToolsError(Exception):
    pass


class _SpiController:
    def __init__(self, adapter: SpiAdapter) -> None:
        self.adapter = adapter
        self.opened_after: int | None = None
        self._frequency_hz = 0.0

    def configure(self, url: str, *, frequency: float = 6e6) -> None:
        if self.opened_after is not None:
            raise OSError("Already configured")
        if url != self.adapter.port:
            raise _UsbToolsError(f"No USB device matches URL {url}")
        self.opened_after, self._frequency_hz = self.adapter.unpluggings, frequency

    def get_port(self, cs: int, freq: float | None = None, mode: int = 0) -> "_SpiPort":
        if self.opened_after is None:
            raise OSError("FTDI controller not initialized")
        if cs != 0:
            raise OSError(f"/CS pin {cs} not reserved for SPI")
        return _SpiPort(self, freq or self._frequency_hz, mode)

    def close(self) -> None:
        self.opened_after = None


class _SpiPort:
    def __init__(self, controller: _SpiController, clock_hz: float, mode: int) -> None:
        self._controller, self._clock_hz, self._mode = controller, clock_hz, mode

    def exchange(
        self, out: Iterable[int] = b"", readlen: int = 0, *, duplex: bool = False
    ) -> bytearray:
        sent, controller = bytes(out), self._controller
        padded = sent.ljust(readlen, b"\0") if duplex else sent + bytes(readlen)
        answer = controller.adapter.transfer(
            padded, self._mode, self._clock_hz, controller.opened_after
        )
        return bytearray(answer[: readlen or None] if duplex else answer[len(sent) :])


def _os_error(code: int) -> OSError:
    return OSError(code, os.strerror(code))
