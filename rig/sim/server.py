"""Serves simulated instruments on loopback sockets, in virtual or in real time."""

import contextlib
import re
import selectors
import socket
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from ppg_rig.sim.line import Line, Session
from ppg_rig.sim.world import World

HOST = "127.0.0.1"
_TICK_S = 0.01
_VIRTUAL_EPOCH_UNIX_S = 1_700_000_000.0


@dataclass
class _Connection:
    session: Session
    unsent: bytearray = field(default_factory=bytearray)


class Server:
    """In virtual time it is also the rig's clock: time then moves only in `sleep`, or to the end
    of the work for which a query waits."""

    def __init__(self, world: World, *, real_time: bool) -> None:
        self._world = world
        self._real_origin_s = time.perf_counter() if real_time else None
        self._lock = threading.RLock()
        self._selector = selectors.DefaultSelector()
        self._connections: dict[socket.socket, _Connection] = {}
        self._lines: dict[int, Line] = {}
        self._closing = False
        self.oversleep_s = 0.0  # added to the next sleep, as when the host stalls
        self._stall_s = (0.0, 0.0)  # the latest, from and to
        self._thread = threading.Thread(target=self._serve, name="simulated bench", daemon=True)

    def listen(self, open_session: Callable[[], Session]) -> int:
        """Call before `start`. Returns the port."""
        listener = socket.create_server((HOST, 0))
        listener.setblocking(False)
        port = int(listener.getsockname()[1])
        self._lines[port] = Line(open_session)
        self._selector.register(listener, selectors.EVENT_READ, self._lines[port].connect)
        return port

    def line_at(self, address: str) -> Line:
        """The line that a VISA address or a pyserial URL of this server leads to."""
        return self._lines[int(re.findall(r":(\d+)", address)[-1])]

    def start(self) -> None:
        self._thread.start()

    @property
    def is_serving(self) -> bool:
        return self._thread.is_alive()

    def close(self) -> None:
        self._closing = True
        if self._thread.is_alive():
            self._thread.join()
        self._close_sockets()

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        """Holds the bench still, with all that was sent to it carried out."""
        with self._lock:
            self._work()
            yield

    def now_s(self) -> float:
        return self._world.now_s

    def unix_s(self) -> float:
        return _VIRTUAL_EPOCH_UNIX_S + self._world.now_s

    def sleep(self, seconds: float) -> None:
        with self.paused():
            due_s = self._world.now_s + max(seconds, 0.0)
            self._stall_s, self.oversleep_s = (due_s, due_s + self.oversleep_s), 0.0
            self._world.advance_to(self._stall_s[1])
            self._answer_all()

    def repeat(self, action: Callable[[], float]) -> Callable[[], None]:
        """The host's background work, which stalls when the host does."""
        world, ended = self._world, threading.Event()

        def work() -> None:
            if self._stall_s[0] <= world.now_s < self._stall_s[1]:
                world.at(self._stall_s[1], work)
            elif not ended.is_set():
                wait_s = action()
                world.at(world.now_s + wait_s, work)

        with self._lock:
            world.at(world.now_s, work)
        return ended.set

    @contextlib.contextmanager
    def after(self, seconds: float) -> Iterator[None]:
        """Lets a call that bypasses the sockets take its time, then holds the bench still."""
        with self._lock:
            self._world.advance_to(self._world.now_s + seconds)
            yield

    def _serve(self) -> None:
        try:
            while not self._closing:
                # A socket may be closed meanwhile by a thread that is in `paused`.
                with contextlib.suppress(OSError, ValueError):
                    self._selector.select(_TICK_S)
                with self._lock:
                    self._work()
        finally:
            with self._lock:
                self._close_sockets()

    def _work(self) -> None:
        if self._real_origin_s is not None:
            self._world.advance_to(time.perf_counter() - self._real_origin_s)
        # On Windows, to select among no sockets is an error.
        ready = self._selector.select(0) if self._selector.get_map() else []
        for key, _ in ready:
            assert isinstance(key.fileobj, socket.socket)
            if key.data:
                self._accept(key.fileobj, key.data)
            else:
                self._receive(key.fileobj)
        self._answer_all()

    def _accept(self, listener: socket.socket, open_session: Callable[[], Session]) -> None:
        with contextlib.suppress(OSError):
            client, _ = listener.accept()
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._connections[client] = _Connection(open_session())
            self._selector.register(client, selectors.EVENT_READ)
            self._receive(client)

    def _receive(self, client: socket.socket) -> None:
        with self._dropped_on_error(client):
            if not (data := client.recv(1 << 16)):
                raise ConnectionError
            if hasattr(socket, "TCP_QUICKACK"):
                # Or a client's next write, after one that gets no reply, is held for 40 ms.
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
            self._connections[client].session.receive(data)

    def _answer_all(self) -> None:
        for client, connection in list(self._connections.items()):
            with self._dropped_on_error(client):
                session = connection.session
                connection.unsent += session.take_output()
                while self._real_origin_s is None and session.blocked_until_s is not None:
                    self._world.advance_to(session.blocked_until_s)
                    connection.unsent += session.take_output()
                if connection.unsent:
                    del connection.unsent[: client.send(connection.unsent)]

    @contextlib.contextmanager
    def _dropped_on_error(self, client: socket.socket) -> Iterator[None]:
        try:
            yield
        except BlockingIOError:
            pass
        except OSError:
            self._selector.unregister(client)
            del self._connections[client]
            client.close()

    def _close_sockets(self) -> None:
        for key in list((self._selector.get_map() or {}).values()):
            assert isinstance(key.fileobj, socket.socket)
            key.fileobj.close()
        self._connections.clear()
        self._selector.close()
