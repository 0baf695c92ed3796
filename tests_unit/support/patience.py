"""Makes the links' time-outs, which run on the wall clock, safe on a busy machine."""

import contextlib
import select
import weakref
from unittest import mock

from ppg_rig.sim.server import Server


@contextlib.contextmanager
def time_outs_wait_for_the_simulator():
    """pyserial and pyvisa-py wait in `select`. Here it reports silence only once every simulator
    of this process has had its turn, however long that one's thread was kept from running."""
    servers, start, plain_select = weakref.WeakSet(), Server.start, select.select

    def start_and_remember(server):
        servers.add(server)
        start(server)

    def patient_select(readers, writers, errors, timeout_s=None):
        ready = plain_select(readers, writers, errors, timeout_s)
        if any(ready) or not timeout_s:
            return ready
        for server in list(servers):
            if server.is_serving:
                with server.paused():
                    pass
        return plain_select(readers, writers, errors, 0)

    with (
        mock.patch.object(Server, "start", start_and_remember),
        mock.patch.object(select, "select", patient_select),
    ):
        yield
