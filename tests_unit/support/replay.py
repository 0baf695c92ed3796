"""Plays the instruments' side of a `--trace` file back, so that a bench's words become a test.

with replayed(trace, bench_spec) as bench, bench.switched_on():
    ...  # the same calls as when the trace was made
"""

import contextlib
import dataclasses
import json
from collections import defaultdict, deque

from ppg_rig.bench import Bench
from ppg_rig.drivers.host import Host
from ppg_rig.sim.server import HOST, Server
from ppg_rig.sim.world import World


class Script:
    """One link. Its time follows the trace, and it falls silent at the first departure from it."""

    blocked_until_s = None

    def __init__(self, entries, world):
        self.entries, self.departure = deque(entries), None
        self._world, self._heard, self._output = world, b"", b""

    def receive(self, data):
        self._heard += data
        while self.entries and self.departure is None:
            time_s, way, recorded = self.entries[0]
            if way == "<":
                self._output += recorded
            elif self._heard.startswith(recorded):
                self._heard = self._heard.removeprefix(recorded)
            else:
                if not recorded.startswith(self._heard):
                    self.departure = f"at {time_s} s {recorded!r} was sent, but now {self._heard!r}"
                return
            self._world.advance_to(time_s)
            self.entries.popleft()

    def take_output(self):
        output, self._output = self._output, b""
        return output


def read_trace(path):
    links = defaultdict(list)
    for entry in map(json.loads, path.read_text(encoding="utf-8").splitlines()):
        if "link" in entry:
            data = entry["text"].encode() if "text" in entry else bytes.fromhex(entry["hex"])
            links[entry["link"]].append((entry["time_s"], entry["way"], data))
    return links


@contextlib.contextmanager
def replayed(path, spec):
    """`spec` is the bench as it was traced. Fails unless the whole trace is used, in order."""
    world = World()
    server = Server(world, real_time=False)
    scripts = {link: Script(entries, world) for link, entries in read_trace(path).items()}
    ports = {link: server.listen(lambda s=script: s) for link, script in scripts.items()}

    def rewired(rail):
        meter = f"TCPIP0::{HOST}::{ports[rail.address.meter]}::SOCKET"
        return dataclasses.replace(rail, address=dataclasses.replace(rail.address, meter=meter))

    spec = dataclasses.replace(
        spec,
        sensor=dataclasses.replace(spec.sensor, port=f"socket://{HOST}:{ports[spec.sensor.port]}"),
        rails={name: rewired(rail) for name, rail in spec.rails.items()},
    )
    server.start()
    try:
        yield Bench(spec, Host(server, timeout_s=spec.timeout_s))
    finally:
        server.close()
        departures = [script.departure for script in scripts.values() if script.departure]
        assert not departures, departures
    assert not any(script.entries for script in scripts.values()), "the trace goes on"
