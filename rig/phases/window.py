"""One burst of readings on every rail, within which a phase begins and ends."""

import math
from collections.abc import Mapping

from ppg_rig.drivers.clock import Clock
from ppg_rig.drivers.meter import Aperture, Burst
from ppg_rig.measure.metered_rail import MeteredRail
from ppg_rig.measure.polling import meter_pollers
from ppg_rig.phases.charge import Moment

# No meter's buffer is smaller, so up to here a burst has no gap for a transfer.
_MOST_READINGS = 2500
_READINGS_BESIDE = 3  # before the phase, and after it
# Assumed: a meter begins to read within this time of being told.
_START_LATENCY_S = 0.003
# So that a phase that waits for just `longest_s` fits, though the computer is never punctual.
_SLACK_S = 0.25


class Window:
    """Making one fixes the ranges and starts the meters. They cannot be stopped early."""

    def __init__(
        self,
        rails: Mapping[str, MeteredRail],
        clock: Clock,
        peaks_a: Mapping[str, float],
        longest_s: float,
        early_s: float,
    ) -> None:
        """`early_s` is how long before the lead-in's end the phase may turn out to have begun."""
        self._rails = rails
        span_s, period_s = early_s + longest_s + _SLACK_S, 0.0
        for name, rail in rails.items():
            rail.hold(peaks_a.get(name, math.inf))
            aperture = _finest_aperture(rail, span_s)
            rail.meter.prepare(aperture, _readings(aperture, span_s))
            period_s = max(period_s, aperture.period_s)
        self.origins: dict[str, Moment] = {}
        for name, rail in rails.items():
            asked_s = clock.now_s()
            rail.meter.start()
            self.origins[name] = Moment(asked_s, clock.now_s() + _START_LATENCY_S)
        self.opens_s = clock.now_s() + _READINGS_BESIDE * period_s + early_s
        self.closes_s = self.opens_s + longest_s + _SLACK_S
        self.pollers = meter_pollers(rails.values())

    def fetch(self) -> dict[str, Burst]:
        """Waits for the last readings, and goes back to ranges that clamp nothing."""
        bursts = {name: rail.meter.fetch() for name, rail in self._rails.items()}
        for rail in self._rails.values():
            rail.widen()
        return bursts


def _readings(aperture: Aperture, span_s: float) -> int:
    return math.ceil(span_s / aperture.period_s) + 2 * _READINGS_BESIDE


def _finest_aperture(rail: MeteredRail, span_s: float) -> Aperture:
    apertures = rail.meter.apertures  # from the longest down
    fitting = [a for a in apertures if _readings(a, span_s) <= _MOST_READINGS]
    return fitting[-1] if fitting else apertures[0]
