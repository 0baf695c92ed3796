"""Wires simulated meters to a bench's rails."""

import dataclasses

from ppg_rig.config.rails import RailSpec, SimulatorSpec
from ppg_rig.errors import InputError
from ppg_rig.sim.meters.catalogue import METER_TWINS, MeterTwin
from ppg_rig.sim.meters.source_channel import MeterUnit
from ppg_rig.sim.rail import Rail
from ppg_rig.sim.server import HOST, Server
from ppg_rig.sim.world import World


class MeterRack:
    def __init__(
        self,
        source: str,
        simulator: SimulatorSpec,
        seed: int,
        world: World,
        server: Server,
        rails: dict[str, Rail],
    ) -> None:
        if simulator.meter not in METER_TWINS:
            raise InputError(
                f"{source}: simulator.meter must be one of {', '.join(METER_TWINS)}, "
                f"not {simulator.meter!r}"
            )
        self._simulator, self._seed = simulator, seed
        self._world, self._server, self._rails = world, server, rails
        self.meters: dict[str, MeterTwin] = {}  # by the rail on the first channel

    def supply(self, specs: dict[str, RailSpec]) -> dict[str, RailSpec]:
        """The rails with their meters' addresses."""
        supplied = {name: dataclasses.replace(spec, address=None) for name, spec in specs.items()}
        metered = [spec for spec in specs.values() if spec.metered]
        channels = METER_TWINS[self._simulator.meter].channels
        for first in range(0, len(metered), channels):
            supplied |= self._add_meter(metered[first : first + channels])
        for spec in specs.values():
            if not spec.metered:
                self._rails[spec.name].set_source(spec.voltage_v, spec.limit_a)
        return supplied

    def _add_meter(self, specs: list[RailSpec]) -> dict[str, RailSpec]:
        model, unit = METER_TWINS[self._simulator.meter], self._simulator.unit
        number, first = len(self.meters) + 1, specs[0].address
        assert first is not None
        spare = [Rail(0.0, 0.0) for _ in range(model.channels - len(specs))]
        self._world.rails += spare
        meter = self.meters[specs[0].name] = model.make(
            self._world,
            [*(self._rails[spec.name] for spec in specs), *spare],
            MeterUnit(
                f"SIMULATED-{unit}-{number}",
                (unit, number),
                (unit, number, self._seed, 1),
                wired_terminals="REAR" if first.options.terminals == "rear" else "FRON",
                baud=first.baud,
            ),
        )
        where = model.address.format(host=HOST, port=self._server.listen(meter.open_session))
        return {
            spec.name: dataclasses.replace(
                spec,
                address=dataclasses.replace(
                    spec.address, meter=where, channel=channel, driver=model.driver
                ),
            )
            for channel, spec in enumerate(specs, 1)
            if spec.address
        }
