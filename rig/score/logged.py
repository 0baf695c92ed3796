"""What an imported point's rows say of the chip and the rails. What no log tells stays blank."""

import dataclasses
import math
import statistics
from collections.abc import Iterator

from ppg_rig.files.recordings.kit import STAMP_ERROR_S
from ppg_rig.measure import datasheet
from ppg_rig.measure.capture import Capture, LoggedRail, Logs
from ppg_rig.measure.mean_current import Budget
from ppg_rig.measure.validity import clipping_problems
from ppg_rig.store.columns import Row

_LARGEST_LOST_SHARE = 0.01
# Of the LEDs' own mean current: even a converter that steps down cannot draw much less.
_LEAST_SHARE_OF_LEDS = 0.25
_ROOT_3 = math.sqrt(3)


def logged_columns(capture: Capture) -> Row:
    frames, logs, plan = capture.frames, capture.logs, capture.plan
    assert frames is not None
    assert logs is not None
    problems = list(_problems(capture, logs))
    rails = logs.rails.values()
    row: Row = {
        "status": "invalid" if problems else "ok",
        "reason": "; ".join(problems),
        "notes": " ".join(logs.notes),
        "chip_rate_hz": plan.output_rate_hz,
        "chip_led_current_ma": plan.led_current_ma,
        "lost_frames": frames.lost_frames,
        "clipped_samples": frames.clipped_samples,
        "sensor_power_w": sum(rail.voltage_v * rail.current_a for rail in rails),
        "sensor_power_u_w": math.hypot(*(rail.voltage_v * _u_a(rail) for rail in rails)),
    }
    if frames.rate_hz != plan.output_rate_hz:
        rate_u_hz = frames.rate_hz * STAMP_ERROR_S / capture.duration_s
        row |= {"measured_rate_hz": frames.rate_hz, "measured_rate_u_hz": rate_u_hz}
    for name, rail in logs.rails.items():
        row |= {f"{name}_{key}": value for key, value in _rail(rail).items() if value is not None}
    return row


def _budget(rail: LoggedRail) -> Budget:
    """The meter's limits are taken as rectangular, as on a bench."""
    return Budget(
        scatter_a=math.nan if rail.scatter_a is None else rail.scatter_a,
        gain_a=(rail.gain_error or 0.0) * rail.current_a / _ROOT_3,
        offset_a=(rail.offset_a or 0.0) / _ROOT_3,
        sampling_a=0.0,
        baseline_a=0.0,
    )


def _u_a(rail: LoggedRail) -> float:
    return _budget(rail).combined_a


def _rail(rail: LoggedRail) -> Row:
    budget = _budget(rail)
    return {
        "current_a": rail.current_a,
        "current_u_a": budget.combined_a,
        "voltage_v": rail.voltage_v,
        "u_scatter_a": rail.scatter_a,
        "u_gain_a": None if rail.gain_error is None else budget.gain_a,
        "u_offset_a": None if rail.offset_a is None else budget.offset_a,
    }


def _problems(capture: Capture, logs: Logs) -> Iterator[str]:
    frames = capture.frames
    assert frames is not None
    yield from clipping_problems(frames)
    if frames.lost_frames > _LARGEST_LOST_SHARE * len(frames.counts):
        yield f"the kit's log lacks {frames.lost_frames} of {len(frames.counts)} samples"
    leds_a = _leds_mean_a(capture, logs)
    for name, rail in logs.rails.items():
        if name != "vdd" and rail.current_a < _LEAST_SHARE_OF_LEDS * leds_a:
            yield (
                f"{name.upper()} draws {rail.current_a * 1e6:.4g} µA, though the LEDs alone take "
                f"{leds_a * 1e6:.4g} µA at this setting: check the log's unit, rail and part, and "
                "that the meter sees short pulses"
            )


def _leds_mean_a(capture: Capture, logs: Logs) -> float:
    """The header gives each LED a current of its own, where a setting has one for all."""
    pulses_ma = [
        logs.led_currents_ma[led]
        for exposure in capture.setting.exposures
        for led in exposure.split("+")
        if led != "ambient"
    ]
    plan = dataclasses.replace(capture.plan, led_current_ma=statistics.mean(pulses_ma or [0.0]))
    train = datasheet.expected_train(plan, "vled")
    return train.mean_a - train.steady_a
