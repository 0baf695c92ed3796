"""Wires the simulated parts as a bench file describes, and serves them."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from ppg_rig.config.bench_file import BenchSpec, RailSpec
from ppg_rig.drivers.catalogue import MeterAddress
from ppg_rig.errors import InputError
from ppg_rig.sim.bridge import BridgeBoard
from ppg_rig.sim.chip import Chip, Specimen
from ppg_rig.sim.faults import FAULTS
from ppg_rig.sim.keithley2450 import Keithley2450Twin
from ppg_rig.sim.rail import Rail
from ppg_rig.sim.scene import Scene
from ppg_rig.sim.scpi_instrument import ScpiInstrument
from ppg_rig.sim.server import HOST, Server
from ppg_rig.sim.source_channel import MeterUnit
from ppg_rig.sim.subjects import OPTICS, phantom_recording
from ppg_rig.sim.world import World
from ppg_rig.subjects import Subject

METER_TWINS: dict[str, Callable[[World, list[Rail], MeterUnit], ScpiInstrument]] = {
    "keithley2450": Keithley2450Twin,
}
# All assumed. Between chips: limits for the clock, VDD and LED current. Between nights: their
# standard deviations.
_CHIP_SPREAD = (0.015, 0.02, 0.015)
_NIGHTLY_DRIFT = (0.0003, 0.002, 0.002)


class SimulatedBench:
    """`spec` describes the running bench with its loopback addresses, as if it were a real one."""

    world: World
    chip: Chip
    bridge: BridgeBoard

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
        self.scene = Scene(OPTICS["typical"])
        self.chip = Chip(self._specimen(spec), self.rails["vdd"], self.rails["vled"], self.scene)
        self.bridge = BridgeBoard(world, self.chip)
        self.meters: dict[str, ScpiInstrument] = {}
        world.rails += self.rails.values()
        world.loads.append(self.chip.feel_supplies)

        port = f"socket://{HOST}:{self.server.listen(self.bridge.open_session)}"
        self.spec = dataclasses.replace(
            spec,
            sensor=dataclasses.replace(spec.sensor, port=port),
            rails={name: self._supply(rail) for name, rail in spec.rails.items()},
            simulator=None,
        )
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
        load = self.chip.sampling_loads[rail]
        return load.mean_a + load.pulse_charge_c * triggered_rate_hz + self.rails[rail].leak_a

    def _specimen(self, spec: BenchSpec) -> Specimen:
        unit = self._simulator.unit
        own = np.random.default_rng([unit, 0]).uniform(-1, 1, 3) * _CHIP_SPREAD
        nightly = np.random.default_rng([unit, 0, self._seed, 1]).normal(0, _NIGHTLY_DRIFT)
        clock_ratio, vdd_ratio, led_ratio = map(float, 1 + own + nightly)
        return Specimen(spec.part or Specimen.part, clock_ratio, vdd_ratio, led_ratio, self._seed)

    def _supply(self, spec: RailSpec) -> RailSpec:
        rail = self.rails[spec.name]
        if not spec.metered:
            rail.set_source(spec.voltage_v, spec.limit_a)
            return spec
        unit, number = self._simulator.unit, len(self.meters) + 1
        meter = self.meters[spec.name] = METER_TWINS[self._simulator.meter](
            self.world,
            [rail],
            MeterUnit(f"SIMULATED-{unit}-{number}", (unit, number), (unit, number, self._seed, 1)),
        )
        address = f"TCPIP0::{HOST}::{self.server.listen(meter.open_session)}::SOCKET"
        return dataclasses.replace(spec, address=MeterAddress(address))
