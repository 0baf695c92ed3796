"""The charge that a device drew between two moments, from a meter's readings.

Uncertainties are standard ones, after the GUM (JCGM 100:2008). Nothing is assumed of the load's
shape, except that it is never negative and not locked to the meter's own rhythm.
"""

import math
from dataclasses import dataclass

import numpy as np

from ppg_rig.drivers.meter import Burst
from ppg_rig.measure.mean_current import CAPACITANCE_DERATING
from ppg_rig.recording import Floats

_ROOT_3 = math.sqrt(3)
# The fixture's capacitance is taken to lie between 0.6 and 1.2 times its stated value.
_TAU_RELATIVE_U = 0.2
# Assumed: how far the meter's clock may run from the computer's, and a time stamp's tick.
_CLOCK_TOLERANCE, _STAMP_TICK_S = 1e-4, 1e-3


@dataclass(frozen=True)
class Moment:
    """A time that is known only within limits."""

    earliest_s: float
    latest_s: float

    @property
    def time_s(self) -> float:
        return (self.earliest_s + self.latest_s) / 2

    @property
    def u_s(self) -> float:
        return (self.latest_s - self.earliest_s) / (2 * _ROOT_3)

    def since(self, origin: "Moment") -> "Moment":
        """The same moment by the clock of a meter that started at `origin`."""
        slip_s = _CLOCK_TOLERANCE * (self.time_s - origin.time_s) + _STAMP_TICK_S
        return Moment(
            self.earliest_s - origin.latest_s - slip_s, self.latest_s - origin.earliest_s + slip_s
        )


@dataclass(frozen=True)
class Charge:
    charge_c: float
    edges_u_c: float  # where within a reading, and when, the phase began and ended
    fixture_u_c: float  # what the capacitor gave or took
    dead_time_u_c: float
    noise_u_c: float
    meter_u_c: float  # the maker's limits of error
    seen_share: float
    longest_gap_s: float

    @property
    def random_u_c(self) -> float:
        """The part that two measurements with one meter and range do not share."""
        # Both are at their worst for a step at the edge, so these two add up in full.
        at_edges_c = self.edges_u_c + self.fixture_u_c
        return math.hypot(at_edges_c, self.dead_time_u_c, self.noise_u_c)

    @property
    def u_c(self) -> float:
        return math.hypot(self.random_u_c, self.meter_u_c)


@dataclass(frozen=True)
class _Edge:
    metered_c: float  # since the burst began
    metered_u_c: float
    current_a: float
    current_u_a: float


def reading_period_s(burst: Burst) -> float:
    return float(np.median(np.diff(burst.times_s)))


def covers(burst: Burst, start: Moment, end: Moment) -> bool:
    """Whether a whole reading lies on either side."""
    return bool(burst.times_s[1] <= start.earliest_s and end.latest_s <= burst.times_s[-1])


def charge_between(burst: Burst, tau_s: float, start: Moment, end: Moment) -> Charge:
    """A plain sum of the readings, each standing for the time up to the next."""
    bounds_s = np.append(burst.times_s, burst.times_s[-1] + reading_period_s(burst))
    first, last = (_edge(bounds_s, burst.current_a, moment) for moment in (start, end))
    # The meter lags the device: it has still to put back τ times its present current.
    held_c = tau_s * (last.current_a - first.current_a)
    charge_c = last.metered_c - first.metered_c + held_c

    inside = (bounds_s[1:] > start.time_s) & (bounds_s[:-1] < end.time_s)
    spans_s = np.diff(bounds_s)[inside]
    gaps_s = np.maximum(spans_s - burst.aperture_s, 0)
    offset_c = burst.offset_a * (end.time_s - start.time_s)
    held_u_c = tau_s * math.hypot(first.current_u_a, last.current_u_a)
    return Charge(
        charge_c=charge_c,
        edges_u_c=math.hypot(first.metered_u_c, last.metered_u_c),
        fixture_u_c=math.hypot(held_u_c, _TAU_RELATIVE_U * held_c),
        dead_time_u_c=_dead_time_u_c(burst.current_a[inside], burst.aperture_s, gaps_s, tau_s),
        # The maker's offset limit holds for each reading, so it bounds their noise too.
        noise_u_c=offset_c / math.sqrt(3 * len(spans_s)),
        meter_u_c=(burst.gain_error * abs(charge_c) + offset_c) / _ROOT_3,
        seen_share=float(1 - gaps_s.sum() / spans_s.sum()),
        longest_gap_s=float(gaps_s.max()),
    )


def highest_possible_a(burst: Burst, tau_s: float) -> float:
    """The highest peak at the meter that the readings could hide.

    Behind the fixture a current dies away no faster than exp(-t/τ), so a peak leaves at least a
    known share of itself in two successive readings.
    """
    tau_s *= CAPACITANCE_DERATING
    if not tau_s:
        return math.inf
    return largest_charge_c(burst) / (-tau_s * math.expm1(-burst.aperture_s / tau_s))


def largest_charge_c(burst: Burst) -> float:
    """In any two successive readings."""
    return float(np.max(burst.current_a[1:] + burst.current_a[:-1])) * reading_period_s(burst)


def _edge(bounds_s: Floats, readings_a: Floats, moment: Moment) -> _Edge:
    """The charge of the readings that the moment may touch could lie on either side of it."""
    totals_c = np.append(0.0, np.cumsum(readings_a * np.diff(bounds_s)))
    before = int(np.searchsorted(bounds_s, moment.earliest_s, "right")) - 1
    after = int(np.searchsorted(bounds_s, moment.latest_s))
    metered_c = float(np.interp(moment.time_s, bounds_s, totals_c))
    least_c, most_c = float(totals_c[before]), float(totals_c[after])
    current_a = float(np.interp(moment.time_s, (bounds_s[1:] + bounds_s[:-1]) / 2, readings_a))
    return _Edge(
        metered_c,
        math.hypot((most_c - least_c) / (2 * _ROOT_3), (most_c + least_c) / 2 - metered_c),
        current_a,
        float(np.abs(readings_a[before - 1 : after + 1] - current_a).max()) / _ROOT_3,
    )


def _dead_time_u_c(readings_a: Floats, aperture_s: float, gaps_s: Floats, tau_s: float) -> float:
    """Pulses fall into the gaps by chance. The steps between readings show how large they are, and
    the fixture spreads each so that a gap hides only a part."""
    pulse_variance_c2 = float(np.mean(np.diff(readings_a) ** 2)) * aperture_s**2
    hidden_share = gaps_s / np.maximum(gaps_s + 2 * CAPACITANCE_DERATING * tau_s, 1e-12)
    return math.sqrt(pulse_variance_c2 * float(np.sum(hidden_share * gaps_s / aperture_s)))
