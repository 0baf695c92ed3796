"""A phase's figures on one rail, and why they may be refused."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ppg_rig.config.device_bench_file import RailLimits
from ppg_rig.config.rails import BOARD_BYPASS_F, RailSpec
from ppg_rig.drivers.meter import Burst
from ppg_rig.measure.mean_current import CAPACITANCE_DERATING
from ppg_rig.phases.charge import (
    Charge,
    Moment,
    charge_between,
    covers,
    highest_possible_a,
    largest_charge_c,
    reading_period_s,
)
from ppg_rig.phases.units import shown

FEWEST_READINGS = 10
FEWEST_TIME_CONSTANTS = 10
_LARGEST_RELATIVE_U = 0.1
_LEAST_SEEN_SHARE = 0.9
_LONGEST_GAP_READINGS = 2
_NEAR_LIMIT = 0.98
# The meter reads all of a pulse's charge even at its limit, and the device loses nothing so long
# as the capacitor alone could have given it with no more than this share of the voltage.
_HARMLESS_DROOP = 0.05
# Assumed for every meter: the limit of error of the voltage that it sources.
_VOLTAGE_ERROR, _VOLTAGE_OFFSET_V = 2e-4, 5e-3


@dataclass(frozen=True)
class Figures:
    """Each `_u_` is a standard uncertainty. Energy is at the meter's terminals."""

    duration_s: float
    mean_current_a: float
    mean_current_u_a: float
    charge_c: float
    charge_u_c: float
    energy_j: float
    energy_u_j: float
    # The parts that do not cancel between two runs with one meter and range.
    random_u_a: float
    random_u_c: float


@dataclass(frozen=True)
class RailReadings:
    """`start` and `end` are by the computer's clock, as is `origin`, when the burst began."""

    rail: RailSpec
    limits: RailLimits
    burst: Burst
    origin: Moment
    start: Moment
    end: Moment
    is_widest_range: bool

    @property
    def duration_s(self) -> float:
        return self.end.time_s - self.start.time_s

    @property
    def edges(self) -> tuple[Moment, Moment]:
        return self.start.since(self.origin), self.end.since(self.origin)


def judge(readings: RailReadings) -> Figures | str:
    """The figures, or the first reason to refuse them."""
    if reason := next(_unusable(readings), None):
        return reason
    charge = charge_between(readings.burst, readings.rail.tau_s, *readings.edges)
    figures = _figures(readings, charge)
    return next(_untrustworthy(readings, charge, figures), figures)


def _figures(readings: RailReadings, charge: Charge) -> Figures:
    duration_s, voltage_v = readings.duration_s, readings.rail.voltage_v
    mean_a = charge.charge_c / duration_s
    timing_u_a = mean_a * math.hypot(readings.start.u_s, readings.end.u_s) / duration_s
    voltage_u_v = (_VOLTAGE_ERROR * voltage_v + _VOLTAGE_OFFSET_V) / math.sqrt(3)
    return Figures(
        duration_s=duration_s,
        mean_current_a=mean_a,
        mean_current_u_a=math.hypot(charge.u_c / duration_s, timing_u_a),
        charge_c=charge.charge_c,
        charge_u_c=charge.u_c,
        energy_j=voltage_v * charge.charge_c,
        energy_u_j=math.hypot(voltage_v * charge.u_c, voltage_u_v * charge.charge_c),
        random_u_a=math.hypot(charge.random_u_c / duration_s, timing_u_a),
        random_u_c=charge.random_u_c,
    )


def _unusable(readings: RailReadings) -> Iterator[str]:
    """Reasons not to work the charge out. Here and below, a check counts on those before it."""
    rail, burst = readings.rail, readings.burst
    lasted = f"it lasted {shown(readings.duration_s, 's')}"
    cure = "make it longer, or repeat the work within one phase"
    if readings.duration_s < (least_s := FEWEST_READINGS * reading_period_s(burst)):
        yield (
            f"{lasted}, too short for the meter, which needs {shown(least_s, 's')} for "
            f"{FEWEST_READINGS} readings: {cure} (bench time passes in the device's wait())"
        )
    if readings.duration_s < (least_s := FEWEST_TIME_CONSTANTS * rail.tau_s):
        yield (
            f"{lasted}, too short for the fixture, which needs {shown(least_s, 's')} for "
            f"{FEWEST_TIME_CONSTANTS} time constants: {cure}, or fit a smaller R or C"
        )
    if not covers(burst, *readings.edges):
        yield f"{lasted} and outran the meter's readings: raise longest_s"
    yield from _clamping(readings)
    lowest_v = rail.voltage_v - rail.series_ohm * float(burst.current_a.max())
    if lowest_v < readings.limits.lowest_v:
        yield f"the device was left with {lowest_v:.3g} V, below lowest_v: lower series_ohm"


def _clamping(readings: RailReadings) -> Iterator[str]:
    """All of the burst counts, since a starved device may have reset or left work undone."""
    rail, burst = readings.rail, readings.burst
    limit = f"the meter's limit of {shown(burst.limit_a, 'A')}"
    cure = "raise peak_ma"
    if readings.is_widest_range:
        cure = "look for a short, raise current_limit_ma, or fit a larger R or C"
    if burst.limited.any() or not np.all(burst.current_a < _NEAR_LIMIT * burst.limit_a):
        yield f"the current was clamped at {limit}, or overflowed: {cure}"
    # The meter's flag may miss a short pulse.
    least_f = CAPACITANCE_DERATING * (rail.capacitance_f + BOARD_BYPASS_F)
    spare_v = min(_HARMLESS_DROOP * rail.voltage_v, rail.voltage_v - readings.limits.lowest_v)
    is_harmless = largest_charge_c(burst) / least_f < spare_v
    could_reach = highest_possible_a(burst, rail.tau_s) > burst.limit_a
    if could_reach and not is_harmless and not readings.is_widest_range:
        yield (
            f"short pulses may have been clamped at {limit}: raise peak_ma tenfold or leave it "
            "out, or fit a larger R or C"
        )


def _untrustworthy(readings: RailReadings, charge: Charge, figures: Figures) -> Iterator[str]:
    """Reasons not to believe the figures."""
    burst, least_a = readings.burst, readings.limits.least_current_a
    if charge.seen_share < _LEAST_SEEN_SHARE:
        yield (
            f"the meter saw only {charge.seen_share:.0%} of it: something turned its autozero, "
            "read-back or a delay on"
        )
    if charge.longest_gap_s > _LONGEST_GAP_READINGS * burst.aperture_s:
        yield f"the meter was blind for {shown(charge.longest_gap_s, 's')}: shorten longest_s"
    if not least_a:  # This rail may be idle.
        return
    mean_a = figures.mean_current_a
    drew = f"it drew {shown(mean_a, 'A', 2 * figures.mean_current_u_a)}"
    narrower = f"a lower peak_ma would give a finer range than {shown(burst.range_a, 'A')}"
    offset_u_a = burst.offset_a / math.sqrt(3)
    if mean_a + burst.offset_a + 2 * figures.random_u_a < least_a:
        yield f"{drew}, less than least_current_ua: the device is dead or not connected"
    if burst.current_a[-FEWEST_READINGS:].max() + burst.offset_a < least_a:
        yield "it drew less than least_current_ua by the end: the device went dead on the way"
    if mean_a - burst.offset_a < least_a and figures.random_u_a < max(offset_u_a, least_a):
        yield f"{drew}, which may be nothing: the device may be dead; if it sleeps, {narrower}"
    if math.hypot(figures.random_u_a, offset_u_a) > _LARGEST_RELATIVE_U * mean_a:
        if offset_u_a > figures.random_u_a:
            yield f"{drew}, too uncertain to use: {narrower}"
        yield (
            f"{drew}, too uncertain to use: the phase is too short for the meter and the fixture "
            "to tell its charge from its neighbours'; make it longer, or let it begin and end "
            "while the device is quiet"
        )
