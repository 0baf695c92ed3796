"""The real bridge C, between a loopback socket and the simulated chip."""

import ctypes

from ppg_rig.sim.chip.max8614x import Chip
from ppg_rig.sim.native import sim_library
from ppg_rig.sim.world import World

BUFFER_BYTES = 64 * 1024
# Assumed, as for a ceramic resonator: the host must correct for it.
_CLOCK_RATIO = 1.003
_Spi = ctypes.CFUNCTYPE(None, ctypes.c_uint64, ctypes.c_void_p, ctypes.c_size_t)
_Trigger = ctypes.CFUNCTYPE(None, ctypes.c_uint64)


class BridgeBoard:
    def __init__(self, world: World, chip: Chip) -> None:
        self._world, self._chip = world, chip
        self._library = library = sim_library()
        pointer, size = ctypes.c_void_p, ctypes.c_size_t
        library.sim_port_size.restype = library.sim_port_exchange.restype = size
        library.sim_port_init.argtypes = [pointer, ctypes.c_uint32, ctypes.c_uint64, _Spi, _Trigger]
        library.sim_port_run_until.argtypes = [pointer, ctypes.c_uint64]
        library.sim_port_exchange.argtypes = [pointer, ctypes.c_char_p, size, pointer, size]
        self._state = (ctypes.c_uint64 * (library.sim_port_size(BUFFER_BYTES) // 8 + 1))()
        self._out = ctypes.create_string_buffer(1 << 16)
        self._callbacks = _Spi(self._spi), _Trigger(self._trigger)
        self._failure: BaseException | None = None
        self.restart()
        world.masters.append(self._run_until)

    def restart(self) -> None:
        now_us = _ticks(self._world.now_s)
        self._library.sim_port_init(self._state, BUFFER_BYTES, now_us, *self._callbacks)

    def open_session(self) -> "BridgeSession":
        return BridgeSession(self)

    def exchange(self, data: bytes) -> bytes:
        sent = self._library.sim_port_exchange(
            self._state, data, len(data), self._out, len(self._out)
        )
        self._raise_failure()
        return ctypes.string_at(self._out, sent)

    def _run_until(self, until_s: float) -> None:
        self._library.sim_port_run_until(self._state, _ticks(until_s))
        self._raise_failure()

    def _spi(self, now_us: int, address: int, count: int) -> None:
        try:
            answer = self._chip.transfer(self._seconds(now_us), ctypes.string_at(address, count))
            ctypes.memmove(address, answer, count)
        except BaseException as failure:
            self._failure = failure

    def _trigger(self, now_us: int) -> None:
        try:
            self._world.advance_rails(now_s := self._seconds(now_us))
            self._chip.trigger(now_s)
        except BaseException as failure:
            self._failure = failure

    def _seconds(self, ticks: int) -> float:
        return max(ticks / 1e6 / _CLOCK_RATIO, self._world.now_s)

    def _raise_failure(self) -> None:
        """ctypes would swallow what a callback raises, Ctrl-C included."""
        failure, self._failure = self._failure, None
        if failure:
            raise failure


class BridgeSession:
    blocked_until_s = None

    def __init__(self, board: BridgeBoard) -> None:
        self._board = board
        self._output = b""

    def receive(self, data: bytes) -> None:
        self._output += self._board.exchange(data)

    def take_output(self) -> bytes:
        output, self._output = self._output, b""
        return output


def _ticks(seconds: float) -> int:
    return int(seconds * 1e6 * _CLOCK_RATIO)
