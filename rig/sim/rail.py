"""A supply rail from the meter's terminals, through the R+C fixture, to a load."""

import ctypes
import math
from dataclasses import dataclass

import numpy as np

from ppg_rig.recording import Floats
from ppg_rig.sim.native import sim_library

WIRING_OHM = 0.5
BOARD_BYPASS_F = 10e-6


@dataclass(frozen=True)
class Load:
    """A steady current, and pulses on top that start at once; a single one if never repeated."""

    steady_a: float = 0.0
    pulse_a: float = 0.0
    pulse_s: float = 0.0
    period_s: float = math.inf
    # Pulses are whole from knee_v + headroom_v up, and shrink in proportion below that.
    knee_v: float = 0.0
    headroom_v: float = 1e-3

    @property
    def pulse_charge_c(self) -> float:
        return self.pulse_a * self.pulse_s

    @property
    def mean_a(self) -> float:
        return self.steady_a + self.pulse_charge_c / self.period_s


class _State(ctypes.Structure):
    """Mirrors `rail` in rail.c."""

    _fields_ = tuple(
        (name, ctypes.c_double)
        for name in (
            *("source_v", "limit_a", "series_ohm", "capacitance_f", "steady_a"),
            *("pulse_a", "pulse_s", "period_s", "next_pulse_s", "knee_v", "headroom_v"),
            *("time_s", "load_v", "lowest_v", "charge_c", "limited_s"),
            *("present_pulse_a", "pulse_ends_s"),
        )
    )


class Rail:
    """Changes take effect at the time to which the rail was last advanced."""

    def __init__(self, series_ohm: float, capacitance_f: float) -> None:
        self._advance = sim_library().rail_advance
        pointer = ctypes.c_void_p
        self._advance.argtypes = [pointer, pointer, ctypes.c_size_t, pointer, pointer]
        self._advance.restype = None
        self._state = _State(limit_a=1e-6)
        self._leak_a = 0.0
        self.set_fixture(series_ohm, capacitance_f)
        self.set_load(Load())

    @property
    def load_v(self) -> float:
        return float(self._state.load_v)

    @property
    def source_v(self) -> float:
        return float(self._state.source_v)

    @property
    def at_limit(self) -> bool:
        state = self._state
        return bool(abs(state.source_v - state.load_v) >= 0.999 * state.limit_a * state.series_ohm)

    @property
    def leak_a(self) -> float:
        """Drawn beside the load, as by a capacitor or a fault."""
        return self._leak_a

    @leak_a.setter
    def leak_a(self, current_a: float) -> None:
        self._leak_a = current_a
        self._state.steady_a = self.load.steady_a + current_a

    def set_fixture(self, series_ohm: float, capacitance_f: float) -> None:
        self._state.series_ohm = series_ohm + WIRING_OHM
        self._state.capacitance_f = capacitance_f + BOARD_BYPASS_F

    def set_source(self, voltage_v: float, limit_a: float) -> None:
        self._state.source_v, self._state.limit_a = voltage_v, limit_a

    def set_load(self, load: Load) -> None:
        self.load = load
        state = self._state
        state.steady_a = load.steady_a + self._leak_a
        state.pulse_a, state.pulse_s, state.period_s = load.pulse_a, load.pulse_s, load.period_s
        state.knee_v, state.headroom_v = load.knee_v, load.headroom_v
        state.next_pulse_s = state.time_s if load.pulse_charge_c else math.inf

    def advance(self, until_s: float) -> None:
        time_s, unused = ctypes.c_double(until_s), ctypes.byref(ctypes.c_double())
        self._advance(ctypes.byref(self._state), ctypes.byref(time_s), 1, unused, unused)

    def probe(self, times_s: Floats) -> Floats:
        """Advance to each time. Two rows: the charge so far, and the time spent at the limit."""
        totals = np.empty((2, len(times_s)))
        address = totals.ctypes.data
        state, times = ctypes.byref(self._state), times_s.ctypes.data
        self._advance(state, times, len(times_s), address, address + totals.strides[0])
        return totals

    def take_lowest_v(self) -> float:
        """The lowest voltage at the load since this was last asked."""
        lowest_v, self._state.lowest_v = self._state.lowest_v, self._state.load_v
        return float(lowest_v)
