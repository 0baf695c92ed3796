"""Wires a scripted device to simulated meters, and serves them."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Self

from ppg_rig.config.device_bench_file import DeviceBenchSpec
from ppg_rig.errors import InputError
from ppg_rig.sim.device import ScriptedDevice
from ppg_rig.sim.faults import check_simulator_options, split_fault
from ppg_rig.sim.meters.rack import MeterRack
from ppg_rig.sim.rail import Rail
from ppg_rig.sim.server import HOST, Server
from ppg_rig.sim.world import World


class SimulatedDeviceBench:
    """`spec` describes the running bench with its loopback addresses, as if it were a real one."""

    def __init__(
        self,
        spec: DeviceBenchSpec,
        seed: int = 0,
        faults: Sequence[tuple[str, float]] = (),
        *,
        real_time: bool = False,
    ) -> None:
        assert spec.simulator is not None
        assert spec.console is not None
        self.world = world = World()
        self.server = Server(world, real_time=real_time)
        self.rails = {name: Rail(r.series_ohm, r.capacitance_f) for name, r in spec.rails.items()}
        world.rails += self.rails.values()
        lowest_v = {name: limits.lowest_v for name, limits in spec.limits.items()}
        self.device = ScriptedDevice(
            world, self.rails, lowest_v, spec.script, spec.console.baud, seed
        )
        rack = MeterRack(spec.source, spec.simulator, seed, world, self.server, self.rails)
        self.meters, rails = rack.meters, rack.supply(spec.rails)
        port = f"socket://{HOST}:{self.server.listen(self.device.open_session)}"
        self.spec = dataclasses.replace(
            spec, rails=rails, console=dataclasses.replace(spec.console, port=port), simulator=None
        )
        for name, value in faults:
            self._inject(name, value)

    def __enter__(self) -> Self:
        self.server.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.server.close()

    def _inject(self, name: str, value: float) -> None:
        device = self.device
        if name == "device-current":
            device.current_ratio *= value
        elif name == "device-dies":
            self.world.at(value, device.die)
        elif name == "console-dies":
            self.world.at(value, device.fall_silent)
        else:
            self.rails[name.removesuffix("-leak")].leak_a += value


def checked_device_faults(
    spec: DeviceBenchSpec, seed: int | None, texts: Sequence[str]
) -> list[tuple[str, float]]:
    """Checks both of the simulator's options, and returns each fault's name and value."""
    meanings = {f"{rail}-leak": "amperes that leak" for rail in spec.rails} | {
        "device-current": "the factor on all of the device's currents",
        "device-dies": "seconds of bench time",
        "console-dies": "seconds of bench time",
    }
    check_simulator_options(spec.source, bool(spec.simulator), seed, texts)
    faults = []
    for text in texts:
        name, value = split_fault(text, meanings)
        if not 0 <= value < math.inf:
            raise InputError(f"write {name}=VALUE, a number from 0 up: {meanings[name]}")
        faults.append((name, value))
    return faults
