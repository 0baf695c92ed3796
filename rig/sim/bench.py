"""Wires the simulated parts as a bench file describes, and serves them."""

import dataclasses
from collections.abc import Sequence
from typing import Self

import numpy as np

from ppg_rig.config.bench_file import BenchSpec
from ppg_rig.sim.battery_board import BatteryBoard
from ppg_rig.sim.chip.max8614x import Chip, Specimen
from ppg_rig.sim.chip.scene import Scene
from ppg_rig.sim.faults import FAULTS
from ppg_rig.sim.links.catalogue import LinkTwin, attach_link
from ppg_rig.sim.meters.rack import MeterRack
from ppg_rig.sim.rail import Rail
from ppg_rig.sim.server import Server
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
        self.link, port, self.libraries = attach_link(
            spec.sensor.link, world, self.server, self.chip
        )
        rack = MeterRack(spec.source, spec.simulator, seed, world, self.server, self.rails)
        self.meters = rack.meters
        world.rails += self.rails.values()
        world.loads.append(self.chip.feel_supplies)

        self.spec = dataclasses.replace(
            spec,
            sensor=dataclasses.replace(spec.sensor, port=port),
            rails=rack.supply(spec.rails),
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
