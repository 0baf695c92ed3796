"""The rows of points.csv as a function of a stored capture."""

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
from ppg_rig.measure.capture import Capture, Truth
from ppg_rig.measure.signal_quality import signal_quality
from ppg_rig.recording import Recording
from ppg_rig.score.measured import asked_columns, measured_columns
from ppg_rig.store.columns import COLUMNS, TEXT_COLUMNS, Row

_BLANK: Row = {column: "" if column in TEXT_COLUMNS else math.nan for column in COLUMNS}


@dataclass(frozen=True)
class Scorer:
    methods: Mapping[str, AnyMethod]
    codecs: Sequence[str]
    device: Device = field(default_factory=Device)
    costs: Costs = field(default_factory=Costs)

    def rows(self, point: str, capture: Capture) -> list[Row]:
        """One for each subject, codec and method."""
        common = _BLANK | {"point": point} | asked_columns(capture) | measured_columns(capture)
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
