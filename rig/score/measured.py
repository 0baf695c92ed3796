"""The columns that every row of a point shares: what was asked for, and what the bench measured."""

import dataclasses
import math

from ppg_rig.measure import datasheet, validity
from ppg_rig.measure.capture import Capture
from ppg_rig.measure.mean_current import MeanCurrent, mean_current
from ppg_rig.score.logged import logged_columns
from ppg_rig.store.columns import BUDGET_TERMS, Row


def asked_columns(capture: Capture) -> Row:
    row = dataclasses.asdict(capture.setting)
    row = {column: math.nan if value is None else value for column, value in row.items()}
    return row | {
        "leds": sum(exposure != "ambient" for exposure in capture.setting.exposures),
        "duration_s": capture.duration_s,
        "reference": capture.reference,
        "bench": capture.bench,
        "simulated": capture.simulated,
    }


def measured_columns(capture: Capture) -> Row:
    frames = capture.frames
    if frames is None:
        return {"status": "unsupported", "reason": capture.unsupported}
    if capture.logs:
        return logged_columns(capture)
    plan = capture.plan
    currents = {name: mean_current(capture, name) for name in capture.rails}
    problems = validity.problems(capture, currents)
    row: Row = {
        "status": "invalid" if problems else "ok",
        "reason": "; ".join(problems),
        "low_power": plan.low_power,
        "led_range_ma": plan.led_range_ma,
        "chip_rate_hz": plan.output_rate_hz,
        "chip_led_current_ma": plan.led_current_ma,
        "lost_frames": frames.lost_frames,
        "clipped_samples": frames.clipped_samples,
        "retries": len(capture.retries),
        "link_repeats": capture.link_repeats,
    }
    if plan.pattern:
        row["measured_rate_hz"] = len(frames.counts) / capture.duration_s
    elif len(frames.counts):
        row |= {"measured_rate_hz": frames.rate_hz, "measured_rate_u_hz": frames.rate_u_hz}
    for name, current in currents.items():
        row |= {f"{name}_{key}": value for key, value in _rail(capture, name, current).items()}
    if not capture.unmetered_rails:
        volts = {name: rail.voltage_v for name, rail in capture.rails.items()}
        power_w = sum(volts[name] * current.current_a for name, current in currents.items())
        u_w = math.hypot(*(volts[name] * current.u_a for name, current in currents.items()))
        row |= {"sensor_power_w": power_w, "sensor_power_u_w": u_w}
    return row


def _rail(capture: Capture, name: str, current: MeanCurrent) -> Row:
    rail = capture.rails[name]
    budget = zip(BUDGET_TERMS, dataclasses.astuple(current.budget), strict=True)
    expected_a = datasheet.expected_train(capture.plan, name).mean_a
    return {
        "current_a": current.current_a,
        "current_u_a": current.u_a,
        "voltage_v": rail.voltage_v,
        "model_a": math.nan if name == "battery" else expected_a,
        "shutdown_a": current.shutdown_a,
        "shutdown_drift_a": abs(float(rail.after.current_a.mean() - rail.before.current_a.mean())),
        "range_a": rail.burst.range_a,
        "aperture_s": rail.burst.aperture_s,
        "seen_pct": 100 * current.seen_share,
        "lost_samples": rail.burst.lost_samples,
        **{f"u_{term}_a": u_a for term, u_a in budget},
    }
