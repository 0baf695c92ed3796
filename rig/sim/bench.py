"""Wires the simulated parts as a bench file describes, and serves them."""

import dataclasses
from collections.abc import Sequence
from typing import Self

import numpy as np

from ppg_rig.config.bench_file import BenchSpec, RailSpec
from ppg_rig.errors import InputError
from ppg_rig.sim.battery_board import BatteryBoard
from ppg_rig.sim.chip import Chip, Specimen
from ppg_rig.sim.faults import FAULTS
from ppg_rig.sim.links import LinkTwin, attach_link
from ppg_rig.sim.meter_twins import METER_TWINS, MeterTwin
from ppg_rig.sim.rail import Rail
from ppg_rig.sim.scene import Scene
from ppg_rig.sim.server import HOST, Server
from ppg_rig.sim.source_channel import MeterUnit
from ppg_rig.sim.subjects import OPTICS, phantom_recording
from ppg_rig.sim.world import World
from ppg_rig.subjects import Subject

# All assumed. Between chips: limits for the clock, VDD and LED current. Between nights: their
# standard deviations.
_CHIP_SPREAD = (0.015, 0.02, 0.015)
_NIGHTLY_DRIFT = (0.0003, 0.002, 0.002)
_OWN_SUPPLY_ON_FOR_S = 2.0  # a rail with no meter was switched on by hand, beforehand


class SimulatedBench:
    """`spec` describes the running bench with its loopback addresses, as if it were a real one."""

    world: World
    chip: Chip
    link: LinkTwin

    def __init__(
        self,
        spec: BenchSpec,
        seed: int = 0,
        faults: Sequence[tuple[str, float]] = (),
        *,
        real_time: bool = False,
    ) -> None:
        assert spec.simulator is not None
        if spec.simulator.meter not in METER_TWINS:
            raise InputError(
                f"{spec.source}: simulator.meter must be one of {', '.join(METER_TWINS)}, "
                f"not {spec.simulator.meter!r}"
            )
        self._simulator, self._seed = spec.simulator, seed
        self.world = world = World()
        self.server = Server(world, real_time=real_time)
        self.rails = {name: Rail(r.series_ohm, r.capacitance_f) for name, r in spec.rails.items()}
        self._board: BatteryBoard | None = None
        if battery := spec.rails.get("battery"):
            self._board = BatteryBoard(world, self.rails["battery"], battery.voltage_v)
            self.rails |= self._board.outputs
        self.scene = Scene(OPTICS["typical"])
        self.chip = Chip(self._specimen(spec), self.rails["vdd"], self.rails["vled"], self.scene)
        self.meters: dict[str, MeterTwin] = {}  # by the rail on the first channel
        self.link, port, self.libraries = attach_link(
            spec.sensor.link, world, self.server, self.chip
        )
        world.rails += self.rails.values()
        world.loads.append(self.chip.feel_supplies)

        self.spec = dataclasses.replace(
            spec,
            sensor=dataclasses.replace(spec.sensor, port=port),
            rails=self._supply(spec.rails),
            simulator=None,
        )
        if not all(rail.metered for rail in spec.rails.values()):
            world.advance_to(_OWN_SUPPLY_ON_FOR_S)
        if spec.reference.heart_rate_bpm:
            pulse = phantom_recording(spec.reference.heart_rate_bpm, spec.reference.breaths_per_min)
            self.scene.play(Subject("phantom", pulse, OPTICS["typical"]), 0.0, loop=True)
        for name, value in faults:
            FAULTS[name].inject(self, value)

    def __enter__(self) -> Self:
        self.server.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.server.close()

    def play(self, subject: Subject) -> None:
        """Put a subject in front of the sensor, from the start of their recording."""
        with self.server.paused():
            self.scene.play(subject, self.world.now_s)

    def true_current_a(self, rail: str, triggered_rate_hz: float = 0.0) -> float:
        """The mean current while the chip last sampled."""
        if self._board and rail == "battery":
            return self._board.true_current_a(lambda r: self.true_current_a(r, triggered_rate_hz))
        load = self.chip.sampling_loads[rail]
        return load.mean_a + load.pulse_charge_c * triggered_rate_hz + self.rails[rail].leak_a

    def _specimen(self, spec: BenchSpec) -> Specimen:
        unit = self._simulator.unit
        own = np.random.default_rng([unit, 0]).uniform(-1, 1, 3) * _CHIP_SPREAD
        nightly = np.random.default_rng([unit, 0, self._seed, 1]).normal(0, _NIGHTLY_DRIFT)
        clock_ratio, vdd_ratio, led_ratio = map(float, 1 + own + nightly)
        return Specimen(spec.part or Specimen.part, clock_ratio, vdd_ratio, led_ratio, self._seed)

    def _supply(self, specs: dict[str, RailSpec]) -> dict[str, RailSpec]:
        """The rails with their meters' addresses."""
        supplied = {name: dataclasses.replace(spec, address=None) for name, spec in specs.items()}
        metered = [spec for spec in specs.values() if spec.metered]
        channels = METER_TWINS[self._simulator.meter].channels
        for first in range(0, len(metered), channels):
            supplied |= self._add_meter(metered[first : first + channels])
        for spec in specs.values():
            if not spec.metered:
                self.rails[spec.name].set_source(spec.voltage_v, spec.limit_a)
        return supplied

    def _add_meter(self, specs: list[RailSpec]) -> dict[str, RailSpec]:
        model, unit = METER_TWINS[self._simulator.meter], self._simulator.unit
        number, first = len(self.meters) + 1, specs[0].address
        assert first is not None
        spare = [Rail(0.0, 0.0) for _ in range(model.channels - len(specs))]
        self.world.rails += spare
        meter = self.meters[specs[0].name] = model.make(
            self.world,
            [*(self.rails[spec.name] for spec in specs), *spare],
            MeterUnit(
                f"SIMULATED-{unit}-{number}",
                (unit, number),
                (unit, number, self._seed, 1),
                wired_terminals="REAR" if first.options.terminals == "rear" else "FRON",
                baud=first.baud,
            ),
        )
        where = model.address.format(host=HOST, port=self.server.listen(meter.open_session))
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
