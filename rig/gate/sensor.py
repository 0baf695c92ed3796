"""What was measured at a point: each rail's current, the light and the sensor's noise."""

import dataclasses
import math
from collections.abc import Iterator, Sequence

from ppg_rig.answers.choices import known
from ppg_rig.gate.battery import days_before_and_after
from ppg_rig.gate.finding import Finding
from ppg_rig.gate.judge import (
    DEAD_SHARE,
    INSIDE_COVERAGE,
    Outcome,
    Quantity,
    Tolerance,
    Verdict,
    across_benches,
    coverage,
    judge,
    u_of_change,
)
from ppg_rig.gate.margins import Margins
from ppg_rig.gate.snapshot import Snapshot
from ppg_rig.store.columns import RAILS, Row
from ppg_rig.store.folder import Record

# The noise is the root of a median over a quarter as many Hann bins as there are samples.
NOISE_SCATTER_OF_ONE_SAMPLE = 1.9
_LEAST_LIGHT_A = 1e-9
_SAME_VOLTAGE_V = 1e-4


def current_findings(
    point: str, base: Snapshot, new: Snapshot, margins: Margins, comparisons: int
) -> Iterator[Finding]:
    was, now = base.points[point][0], new.points[point][0]
    for rail in metered_rails(was):
        verdict = judge(
            _current(base, was, rail), _current(new, now, rail), margins.current, comparisons
        )
        verdict = across_benches(verdict, was["bench"], now["bench"])
        volts_before, volts = was[f"{rail}_voltage_v"], now[f"{rail}_voltage_v"]
        added_w = volts * verdict.new - volts_before * verdict.base
        days = days_before_and_after(
            base.points[point], added_w, base.figures, regulated=rail != "battery"
        )
        remarks = [_shutdown_remark(was, now, rail, verdict)]
        if abs(volts - volts_before) > _SAME_VOLTAGE_V:
            remarks.append(f"the rail went from {volts_before:g} to {volts:g} V")
        figure, remark = f"{rail.upper()} current", "; ".join(filter(None, remarks))
        yield Finding(verdict.outcome, "current", point, figure, verdict, "A", remark, days)


def metered_rails(row: Row) -> list[str]:
    return [rail for rail in RAILS if math.isfinite(row[f"{rail}_current_a"])]


def is_noise_the_sensors(record: Record) -> bool:
    """On a wearer it is mostly the wearer's."""
    return record.get("reference") != "strap" and record.get("kind") != "imported"


def light_findings(point: str, was: Row, now: Row) -> Iterator[Finding]:
    """A dead LED saves power and lowers the noise, and must not pass for either."""
    before_a, after_a = was["photocurrent_a"], now["photocurrent_a"]
    if before_a > _LEAST_LIGHT_A and not after_a > DEAD_SHARE * before_a:
        why = "almost no light comes back, so the LED may be dead or the sensor uncovered"
        verdict = Verdict(Outcome.CANNOT_TELL, before_a, after_a, 0, 0, why)
        yield Finding(verdict.outcome, "noise", point, "photocurrent", verdict, "A")


def noise_finding(point: str, was: Row, now: Row, margins: Margins, comparisons: int) -> Finding:
    # Both are taken to scatter about their mean, or a low first night would seem the surer one.
    mean_a = (was["noise_a"] + now["noise_a"]) / 2
    base, new = (Quantity(row["noise_a"], mean_a * _noise_scatter(row)) for row in (was, now))
    verdict = _as_resolved(base, new, margins.noise, comparisons)
    return Finding(verdict.outcome, "noise", point, "sensor noise", verdict, "A")


def pooled_noise_finding(
    pairs: Sequence[tuple[Row, Row]], margins: Margins, comparisons: int
) -> Finding:
    """All points together show a rise that no single capture could."""
    weights = [1 / (_noise_scatter(was) ** 2 + _noise_scatter(now) ** 2) for was, now in pairs]

    def geometric_mean_a(side: int) -> float:
        logs = (w * math.log(pair[side]["noise_a"]) for w, pair in zip(weights, pairs, strict=True))
        return math.exp(sum(logs) / sum(weights))

    before_a, after_a = geometric_mean_a(0), geometric_mean_a(1)
    u_a = (before_a + after_a) / 2 / math.sqrt(sum(weights))
    verdict = _as_resolved(Quantity(before_a), Quantity(after_a, u_a), margins.noise, comparisons)
    return Finding(verdict.outcome, "noise", "all points", "mean sensor noise", verdict, "A")


def _current(run: Snapshot, row: Row, rail: str) -> Quantity:
    def of(column: str) -> float:
        return float(row[f"{rail}_{column}"])

    def if_known(column: str) -> float:
        """An imported log has no terms but its scatter, unless the user stated them."""
        return known(of(column))

    # Of the budget's baseline term, the drift alone is new each time.
    drift_a = if_known("shutdown_drift_a") / math.sqrt(12)
    meter = run.instruments(row["bench"]).get(rail, "")
    return Quantity(
        of("current_a"),
        u_random=math.hypot(of("u_scatter_a"), if_known("u_sampling_a"), drift_a),
        u_gain=if_known("u_gain_a"),
        u_offset=if_known("u_offset_a"),
        instrument=f"{meter}|{of('range_a'):.4g}|{of('aperture_s'):.4g}",
    )


def _shutdown_remark(was: Row, now: Row, rail: str, verdict: Verdict) -> str:
    rise_a = now[f"{rail}_shutdown_a"] - was[f"{rail}_shutdown_a"]
    if verdict.outcome == Outcome.WORSE and rise_a > verdict.change / 2:
        return f"{rise_a * 1e6:.3g} µA more flows in shutdown too, as from a leak"
    return ""


def _noise_scatter(row: Row) -> float:
    return NOISE_SCATTER_OF_ONE_SAMPLE / math.sqrt(row["duration_s"] * row["chip_rate_hz"])


def _as_resolved(base: Quantity, new: Quantity, tolerance: Tolerance, comparisons: int) -> Verdict:
    """A short capture cannot resolve the margin, which then widens to what it can."""
    resolved = (coverage(comparisons) + INSIDE_COVERAGE) * u_of_change(base, new, tolerance.drift)
    widened = dataclasses.replace(tolerance, absolute=max(tolerance.absolute, resolved))
    return judge(base, new, widened, comparisons)
