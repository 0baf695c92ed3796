"""All that was measured at one point. Scores and reports are functions of this alone.

These classes, field by field, are the stored format: add fields with defaults, and never rename
or remove one.
"""

from dataclasses import dataclass, field

import numpy as np

from ppg_rig.drivers.max8614x_frames import Frames
from ppg_rig.drivers.max8614x_setting import ChipPlan, Setting, plan_setting
from ppg_rig.drivers.meter import Burst
from ppg_rig.recording import Floats, Labels, Recording


@dataclass(frozen=True)
class RailCapture:
    """`before` and `after` had the chip shut down. `started_s` is on the frames' clock."""

    meter: str
    voltage_v: float
    tau_s: float
    subtract_shutdown: bool
    started_s: float
    burst: Burst
    before: Burst
    after: Burst


@dataclass(frozen=True)
class Truth:
    """What is known of one subject during the capture, with times from the first frame.

    `relative_light`, for each frame, is a replayed pulse to be laid on a still reflector's signal.
    `offset_s` is how far a log's clock was found to be from ours, and has been taken out.
    """

    subject: str
    labels: Labels | None = None
    acc_g: Floats | None = None
    relative_light: Floats | None = None
    offset_s: float | None = None


@dataclass(frozen=True)
class LoggedRail:
    """A part of a user's current log. `scatter_a` is a standard uncertainty, None if the part is
    too short for one. The meter's limits of error are None unless the user stated them."""

    file: str
    voltage_v: float
    start_s: float
    duration_s: float
    current_a: float
    scatter_a: float | None
    gain_error: float | None
    offset_a: float | None


@dataclass(frozen=True)
class Logs:
    """The files that stand in for a bench. The frames then hold only the exposure that was read as
    the pulse, a column for each photodiode. `notes` says what was assumed."""

    kit_file: str
    part: str
    led_currents_ma: dict[str, float]
    offset_counts: int
    rails: dict[str, LoggedRail]
    notes: list[str]


@dataclass(frozen=True)
class Capture:
    """With `unsupported` set, nothing was measured. With `logs`, it was made from users' files."""

    setting: Setting
    duration_s: float
    truths: list[Truth]
    bench: str = ""
    simulated: bool = False
    reference: str = "none"
    unsupported: str = ""
    first_frame_unix_s: float = 0.0
    frames: Frames | None = None
    kept_settings: bool = True
    rails: dict[str, RailCapture] = field(default_factory=dict)
    unmetered_rails: list[str] = field(default_factory=list)
    retries: list[str] = field(default_factory=list)  # why each earlier attempt was given up
    link_repeats: int = 0
    first_pass_problems: list[str] = field(default_factory=list)
    logs: Logs | None = None

    @property
    def plan(self) -> ChipPlan:
        return plan_setting(self.setting)

    @property
    def is_whole_board(self) -> bool:
        """Whether the current is that of a battery rail."""
        return "battery" in (self.logs.rails if self.logs else self.rails)

    def lit_counts(self) -> Floats:
        """The columns of the exposures with an LED lit, or else all, less the ADC's offset."""
        assert self.frames is not None
        if self.logs:
            return self.frames.counts - self.logs.offset_counts
        lit = np.repeat(
            [name != "ambient" for name in self.setting.exposures], self.setting.channels
        )
        return self.frames.counts[:, lit if lit.any() else ~lit] - self.plan.offset_counts

    def recording(self, truth: Truth) -> Recording:
        """What the sensor's firmware would have to work on, in counts."""
        assert self.frames is not None
        frames, counts = self.frames, self.lit_counts()
        if truth.relative_light is not None:
            counts += np.round(np.outer(truth.relative_light - 1, np.nanmean(counts, axis=0)))
        triggered = self.setting.is_triggered
        return Recording(
            truth.subject,
            len(counts) / self.duration_s if triggered else frames.rate_hz,
            counts[:, 0].copy(),
            ppg2=counts[:, 1].copy() if counts.shape[1] > 1 else None,
            acc_g=truth.acc_g,
            times_s=frames.times_s - frames.times_s[0] if triggered else None,
            labels=truth.labels,
        )
