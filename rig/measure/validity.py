"""Why a capture is not to be trusted, and what cures it."""

from collections.abc import Iterator, Mapping

import numpy as np

from ppg_rig.drivers import max8614x_setting as chip
from ppg_rig.drivers.max8614x_frames import Frames
from ppg_rig.measure import datasheet
from ppg_rig.measure.capture import Capture, RailCapture
from ppg_rig.measure.mean_current import MeanCurrent

_LEAST_SEEN_SHARE = 0.9
_LARGEST_LOST_SHARE = 0.01
LARGEST_RELATIVE_U = 0.1
_LARGEST_DRIFT = 0.01
_FIXTURE_CURE = "fit a larger R or C (ppg-rig check suggests values)"
_STATUS_PROBLEMS = {
    chip.VDD_OUT_OF_RANGE: "VDD left 1.65-2.05 V at the chip: lower series_ohm or raise voltage_v",
    chip.LED_COMPLIANCE: (
        "the LED driver lacked headroom: raise VLED, or lower its series_ohm or the LED current"
    ),
    chip.AMBIENT_OVERFLOW: "ambient light overflowed the canceller: shade the sensor",
}


def problems(capture: Capture, currents: Mapping[str, MeanCurrent]) -> list[str]:
    found = list(sensor_problems(capture))
    found += (f"in the first pass {problem}" for problem in capture.first_pass_problems)
    for name, current in currents.items():
        rail_problems = _rail_problems(name, capture.rails[name], current)
        found += (f"{name.upper()} {problem}" for problem in rail_problems)
    return found


def outgrew_range(rail: RailCapture, current: MeanCurrent) -> bool:
    """The limit flag may miss short pulses, so the peak that the mean implies counts as well."""
    burst = rail.burst
    overflowed = np.isnan(burst.current_a).any()
    return bool(overflowed or burst.limited.any() or current.peak_a > burst.limit_a)


def sensor_problems(capture: Capture) -> Iterator[str]:
    frames = capture.frames
    assert frames is not None
    if frames.status & chip.POWER_READY:
        yield "the chip browned out and lost its settings: check VDD's wiring and current limit"
        return
    if not capture.kept_settings:
        yield (
            "the chip's settings changed: it browned out (check VDD's wiring and current limit), "
            "or a sensor hub adjusted it (use the bridge)"
        )
        return
    yield from (problem for flag, problem in _STATUS_PROBLEMS.items() if frames.status & flag)
    if frames.chip_lost_words:
        yield (
            f"samples were lost: the chip's FIFO overflowed by at least {frames.chip_lost_words} "
            "words; use the bridge, or a lower rate"
        )
    if frames.link_lost_words:
        yield (
            f"samples were lost: {frames.link_lost_words} words, because the bridge's buffer "
            "overran or a hub's line was noisy; raise the baud rate or lower the sample rate"
        )
    if frames.stray_words:
        yield f"{frames.stray_words} FIFO words had impossible tags: check the SPI wires and speed"
    elif frames.lost_frames and not (frames.chip_lost_words or frames.link_lost_words):
        yield f"samples were lost: {frames.lost_frames} frames were incomplete; check the SPI wires"
    yield from clipping_problems(frames)
    yield from _timing_problems(capture)


def clipping_problems(frames: Frames) -> Iterator[str]:
    if frames.clipped_samples:
        yield (
            f"{frames.clipped_samples} samples clipped at the ADC's limits: raise adc_range_ua or "
            "lower the LED current"
        )


def _timing_problems(capture: Capture) -> Iterator[str]:
    frames, plan = capture.frames, capture.plan
    assert frames is not None
    expected = capture.duration_s * frames.rate_hz
    # A random pattern has its exact share only in whole blocks.
    allowed = plan.pattern.per_block if plan.pattern else 1
    if not len(frames.counts) or len(frames.counts) < expected - allowed:
        cure = "check the wire to GPIO1" if plan.pattern else "check the SPI wires and VDD"
        yield f"only {len(frames.counts)} of {expected:.0f} frames came: {cure}"
    error = frames.rate_hz / plan.output_rate_hz - 1
    if abs(error) > chip.CLOCK_TOLERANCE + 3 * frames.rate_u_hz / frames.rate_hz:
        yield (
            f"the rate is {error:+.1%} off, beyond the chip's ±2 %: check both clocks; behind a "
            "sensor hub, lower the rate"
        )


def _rail_problems(name: str, rail: RailCapture, current: MeanCurrent) -> Iterator[str]:
    burst = rail.burst
    baselines_a = np.concatenate([rail.before.current_a, rail.after.current_a])
    if np.isnan(burst.current_a).any() or np.isnan(baselines_a).any():
        yield "readings overflowed or were no numbers: look for a short or a loose lead"
        return
    if np.isnan(current.current_a):
        yield "had too few readings: lengthen duration_s"
        return
    if outgrew_range(rail, current):
        yield (
            f"was clamped at the meter's limit of {burst.limit_a * 1e3:.3g} mA: raise "
            f"current_limit_ma, or {_FIXTURE_CURE}"
        )
    if burst.lost_share > _LARGEST_LOST_SHARE:
        yield (
            f"lost {burst.lost_samples} of the meter's samples, {burst.lost_share:.1%}: give the "
            "meter a USB port of its own and a shorter cable, and the computer less to do"
        )
    elif current.seen_share < _LEAST_SEEN_SHARE:
        yield (
            f"was seen only {current.seen_share:.0%} of the time: something turned the meter's "
            "autozero, read-back or a delay on"
        )
    tolerated_a = _LARGEST_DRIFT * abs(current.current_a) + burst.offset_a
    drift_a = abs(rail.after.current_a.mean() - rail.before.current_a.mean())
    if abs(current.trend_a) > tolerated_a + 4 * current.trend_noise_a or drift_a > tolerated_a:
        yield (
            f"had not settled, moving by {max(abs(current.trend_a), drift_a) * 1e6:.3g} µA: check "
            "series_ohm and capacitance_uf against the fixture, and let its leakage fall"
        )
    excess_a = current.shutdown_a - datasheet.HIGHEST_SHUTDOWN_A.get(name, np.inf)
    if excess_a > tolerated_a and not rail.subtract_shutdown:
        yield (
            f"draws {current.shutdown_a * 1e6:.3g} µA with the chip shut down, more than the chip "
            "can: find the leak, or set subtract_shutdown = true"
        )
    # What the meter cannot better stays in the uncertainty, but is no fault of the point's.
    curable_u_a = current.u_a - current.budget.gain_a - burst.least_offset_a / np.sqrt(3)
    if not rail.subtract_shutdown and curable_u_a > LARGEST_RELATIVE_U * abs(current.current_a):
        yield (
            f"is {current.current_a * 1e6:.3g} ± {2 * current.u_a * 1e6:.2g} µA, too uncertain to "
            f"use: lengthen duration_s, or {_FIXTURE_CURE}"
        )
