"""The rows of points.csv as a function of a stored capture."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ppg_rig.accuracy import accuracy
from ppg_rig.codecs.trial import Trial, try_codec
from ppg_rig.config.device_file import Device
from ppg_rig.config.sweep_file import NO_CODEC, RAW_CODEC
from ppg_rig.core.estimates import analyse
from ppg_rig.core.team import AnyMethod
from ppg_rig.energy.chain import Chain, energy_columns
from ppg_rig.energy.costs import Costs
from ppg_rig.errors import InputError, RigError
from ppg_rig.measure import datasheet, validity
from ppg_rig.measure.capture import Capture, Truth
from ppg_rig.measure.mean_current import MeanCurrent, mean_current
from ppg_rig.measure.signal_quality import signal_quality
from ppg_rig.recording import Recording
from ppg_rig.score.logged import logged_columns
from ppg_rig.store.columns import BUDGET_TERMS, COLUMNS, TEXT_COLUMNS, Row

_BLANK: Row = {column: "" if column in TEXT_COLUMNS else math.nan for column in COLUMNS}


@dataclass(frozen=True)
class Scorer:
    methods: Mapping[str, AnyMethod]
    codecs: Sequence[str]
    device: Device = field(default_factory=Device)
    costs: Costs = field(default_factory=Costs)

    def rows(self, point: str, capture: Capture) -> list[Row]:
        """One for each subject, codec and method."""
        common = _BLANK | {"point": point} | _asked(capture) | _measured(capture)
        return [
            common | row for truth in capture.truths for row in self._of(capture, truth, common)
        ]

    def _of(self, capture: Capture, truth: Truth, common: Row) -> Iterator[Row]:
        own: Row = {"subject": truth.subject}
        if truth.offset_s is not None:
            own["reference_offset_s"] = truth.offset_s
        recording = None
        if capture.frames and len(capture.frames.counts):
            recording = capture.recording(truth)
            own |= signal_quality(recording, capture.plan.amps_per_count)
        for codec in self.codecs:
            received, trial, coded = recording, None, Row()
            if recording and codec not in (NO_CODEC, RAW_CODEC):
                trial, coded = _through_codec(recording, codec)
                received = trial.rebuilt if trial else None
            for name, method in self.methods.items():
                row = own | {"codec": codec, "method": name} | coded
                try:
                    if received:
                        estimates = analyse(received, method)
                        row |= accuracy(estimates, received.labels)
                        chain = Chain(capture, received, method, estimates, codec, trial)
                        row |= energy_columns(chain, common, self.device.figures, self.costs)
                except RigError as error:
                    row |= _failed(error)
                if common["status"] != "ok":
                    row |= {"status": common["status"], "reason": common["reason"]}
                yield row


def _asked(capture: Capture) -> Row:
    row = dataclasses.asdict(capture.setting)
    row = {column: math.nan if value is None else value for column, value in row.items()}
    return row | {
        "leds": sum(exposure != "ambient" for exposure in capture.setting.exposures),
        "duration_s": capture.duration_s,
        "reference": capture.reference,
        "bench": capture.bench,
        "simulated": capture.simulated,
    }


def _measured(capture: Capture) -> Row:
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


def _through_codec(recording: Recording, codec: str) -> tuple[Trial | None, Row]:
    """What the receiver would have, and what it cost."""
    try:
        trial = try_codec(recording, codec)
    except RigError as error:
        return None, _failed(error)
    errors = trial.errors
    return trial, {
        "codec_bytes_per_s": trial.total_bytes / recording.duration_s,
        "codec_hr_error_pct": errors.hr_pct,
        "codec_height_error_pct": errors.height_pct,
        "codec_systole_error_pct": errors.systole_pct,
        "codec_diastole_error_pct": errors.diastole_pct,
        "codec_shape_correlation": errors.shape_correlation,
    }


def _failed(error: RigError) -> Row:
    """A method or codec that refuses the signal cannot do it; one that crashes is at fault."""
    status = "unsupported" if isinstance(error, InputError) else "invalid"
    return {"status": status, "reason": str(error)}
