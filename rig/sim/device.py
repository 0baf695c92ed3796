"""A device that goes through scripted states, and tells of them on a serial console."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ppg_rig.config.device_script import State
from ppg_rig.sim.rail import Load, Rail
from ppg_rig.sim.world import World

_BITS_PER_BYTE = 10
_LONGEST_LINE_BYTES = 1024
_MOST_UNREAD_BYTES = 65_536
# All assumed: how long a USB serial adapter holds a line back, how often the device looks at its
# supply while it is off, and the standard deviation of its currents between nights.
_LONGEST_HOLD_S = 0.016
_WAKE_CHECK_S = 0.02
_NIGHTLY_DRIFT = 0.002


@dataclass(frozen=True)
class Visit:
    """The truth about one stay in a state."""

    state: str | None
    began_s: float
    loads: dict[str, Load]


class ScriptedDevice:
    """A state's name, sent to the console, enters it. Below `lowest_v` on any rail it is off."""

    def __init__(
        self,
        world: World,
        rails: Mapping[str, Rail],
        lowest_v: Mapping[str, float],
        script: Mapping[str, State],
        baud: int,
        seed: int,
    ) -> None:
        self._world, self._rails, self._lowest_v, self._script = world, rails, lowest_v, script
        self._byte_s = _BITS_PER_BYTE / baud
        self._rng = np.random.default_rng([seed, 2])
        self.current_ratio = float(self._rng.normal(1, _NIGHTLY_DRIFT))
        self._is_dead = self._is_silent = False
        self.visits = [Visit(None, 0.0, {})]
        self._output = bytearray()
        self._line_free_s = 0.0
        world.loads.append(self._feel_supplies)
        self._keep_looking()

    def open_session(self) -> "_ConsoleSession":
        self._output.clear()
        return _ConsoleSession(self)

    def hear(self, line: str) -> None:
        if self.visits[-1].state is None or not line:
            return
        if line in self._script:
            self._enter(line)
        else:
            self._say("unknown command")

    def die(self) -> None:
        self._is_dead = True
        self._feel_supplies(self._world.now_s)

    def fall_silent(self) -> None:
        self._is_silent = True

    def take_output(self) -> bytes:
        output = bytes(self._output)
        self._output.clear()
        return output

    def _keep_looking(self) -> None:
        """An event makes the world stop, and so lets the device feel its supplies."""
        if self.visits[-1].state is None and not self._is_dead:
            self._world.at(self._world.now_s + _WAKE_CHECK_S, self._keep_looking)

    def _feel_supplies(self, now_s: float) -> None:
        sagged = [rail.take_lowest_v() < self._lowest_v[n] for n, rail in self._rails.items()]
        is_powered = not any(sagged) and not self._is_dead
        if is_powered and self.visits[-1].state is None:
            self._enter(next(iter(self._script)))
        elif not is_powered and self.visits[-1].state is not None:
            self._draw(None, dict.fromkeys(self._rails, Load()))
            self._keep_looking()

    def _enter(self, name: str) -> None:
        state, ratio = self._script[name], self.current_ratio
        loads = {
            rail: Load(ratio * draw.steady_a, ratio * draw.pulse_a, draw.pulse_s, draw.period_s)
            for rail, draw in state.draws.items()
        }
        visit = self._draw(name, loads)
        self._say(state.says)

        def end() -> None:
            if self.visits[-1] is visit and state.then:
                self._say(state.says_at_end)
                self._enter(state.then)

        if state.lasts_s:
            self._world.at(self._world.now_s + state.lasts_s, end)

    def _draw(self, state: str | None, loads: dict[str, Load]) -> Visit:
        for rail, load in loads.items():
            self._rails[rail].set_load(load)
        self.visits.append(Visit(state, self._world.now_s, loads))
        return self.visits[-1]

    def _say(self, line: str | None) -> None:
        if line is None or self._is_silent:
            return
        data = f"{line}\r\n".encode()
        held_until_s = self._world.now_s + self._rng.uniform(0, _LONGEST_HOLD_S)
        self._line_free_s = max(held_until_s, self._line_free_s) + len(data) * self._byte_s

        def deliver() -> None:
            self._output += data
            # With nobody listening, a console's lines are lost.
            del self._output[:-_MOST_UNREAD_BYTES]

        self._world.at(self._line_free_s, deliver)


class _ConsoleSession:
    blocked_until_s = None

    def __init__(self, device: ScriptedDevice) -> None:
        self._device, self._partial = device, b""

    def receive(self, data: bytes) -> None:
        *lines, partial = re.split(rb"[\r\n]", self._partial + data)
        self._partial = partial[-_LONGEST_LINE_BYTES:]
        for line in lines:
            self._device.hear(line.decode(errors="replace").strip())

    def take_output(self) -> bytes:
        return self._device.take_output()
