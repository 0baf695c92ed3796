"""A board that runs the chip from one lithium cell. All of it is ASSUMED: it is no real product.

A linear regulator gives VDD and a boost converter VLED. Both follow their loads at once, so the
cell sees the chip's pulses, merged into one for each frame.
"""

from collections.abc import Callable

from ppg_rig.sim.rail import Load, Rail
from ppg_rig.sim.world import World

_OUTPUTS_V = {"vdd": 1.8, "vled": 5.0}
_OUTPUT_LIMIT_A = 1.0
_BOOST_EFFICIENCY = 0.85
_QUIESCENT_A = 8e-6
_LOCK_OUT_V = 2.7


class _RegulatedRail(Rail):
    def __init__(self) -> None:
        self.on_new_load: Callable[[], None] = lambda: None
        super().__init__(0.0, 0.0)

    def set_load(self, load: Load) -> None:
        super().set_load(load)
        self.on_new_load()


class BatteryBoard:
    """`outputs` are the rails to wire the chip to."""

    def __init__(self, world: World, battery: Rail, cell_v: float) -> None:
        self._battery = battery
        self.outputs = {name: _RegulatedRail() for name in _OUTPUTS_V}
        # Amperes from the cell for each that an output gives.
        self._shares = {"vdd": 1.0, "vled": _OUTPUTS_V["vled"] / (cell_v * _BOOST_EFFICIENCY)}
        self._leak_a = 0.0
        self._was_up = self._has_sagged = False
        for rail in self.outputs.values():
            rail.on_new_load = self._draw
        world.masters.append(self._regulate)
        world.loads.append(self._feel_cell)

    def true_current_a(self, output_current_a: Callable[[str], float]) -> float:
        drawn_a = sum(share * output_current_a(name) for name, share in self._shares.items())
        return _QUIESCENT_A + drawn_a + self._battery.leak_a - self._leak_a

    def _total(self, quantity: Callable[[Rail], float]) -> float:
        return sum(self._shares[name] * quantity(rail) for name, rail in self.outputs.items())

    def _draw(self) -> None:
        pulse_a = self._total(lambda rail: rail.load.pulse_a)
        charge_c = self._total(lambda rail: rail.load.pulse_charge_c)
        self._battery.set_load(
            Load(
                _QUIESCENT_A + self._total(lambda rail: rail.load.steady_a),
                pulse_a,
                charge_c / pulse_a if pulse_a else 0.0,
                min(rail.load.period_s for rail in self.outputs.values()),
            )
        )

    def _regulate(self, _: float) -> None:
        leak_a = self._total(lambda rail: rail.leak_a)
        self._battery.leak_a += leak_a - self._leak_a
        self._leak_a = leak_a
        is_running = self._battery.source_v >= _LOCK_OUT_V and not self._has_sagged
        for name, rail in self.outputs.items():
            rail.set_source(_OUTPUTS_V[name] if is_running else 0.0, _OUTPUT_LIMIT_A)

    def _feel_cell(self, _: float) -> None:
        """A cell that was up and then sagged stops the regulators until it is up again."""
        lowest_v, is_up = self._battery.take_lowest_v(), self._battery.load_v >= _LOCK_OUT_V
        is_fed = self._battery.source_v >= _LOCK_OUT_V
        self._has_sagged = is_fed and (not is_up or (self._was_up and lowest_v < _LOCK_OUT_V))
        self._was_up = is_up
