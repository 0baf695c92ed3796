"""A kit's log as a capture, with what had to be assumed, and its reference."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ppg_rig.drivers.errors import UnsupportedSetting
from ppg_rig.drivers.max8614x_frames import Frames
from ppg_rig.drivers.max8614x_setting import HIGHEST_LOW_POWER_RATE_HZ, plan_setting
from ppg_rig.errors import InputError
from ppg_rig.files import ReadOptions, read_kit_log
from ppg_rig.files.recordings.kit import STAMP_ERROR_S, KitLog
from ppg_rig.files.recordings.labels import rate_windows, read_labels
from ppg_rig.files.recordings.strap import RATES_BPM
from ppg_rig.measure.capture import Capture, LoggedRail, Logs, Truth
from ppg_rig.measure.strap import with_strap
from ppg_rig.recording import Labels

_OWN_PARTS = ("MAX86140", "MAX86141")
_SHORT_S = 30.0


@dataclass(frozen=True, kw_only=True)
class Wearer:
    """With no reference here, a file of labels beside the kit's log serves."""

    name: str = "wearer"
    steady_bpm: float | None = None
    strap: Path | None = None
    labels: Path | None = None


def read_kit(path: Path, column: str | None, low_power: bool | None) -> KitLog:
    """`low_power` is the user's word on the mode that the header may not show."""
    try:
        kit = read_kit_log(path, ReadOptions(column=column))
    except InputError as error:
        # Under `import` those options are the current log's, and a point needs a true header.
        problem = str(error).replace("--column", "--kit-column")
        raise InputError(problem.removesuffix("; say which is right with --rate")) from error
    if low_power is not None:
        kit.notes.append(f"low-power mode was {'on' if low_power else 'off'} by the user's word")
    elif kit.setting.sample_rate_hz > HIGHEST_LOW_POWER_RATE_HZ:
        low_power = False
    else:
        low_power = kit.setting.low_power
    # As a person would ask for it; the driver's steps are ten times coarser.
    asked_ma = round(kit.setting.led_current_ma, 2)
    setting = dataclasses.replace(kit.setting, led_current_ma=asked_ma, low_power=low_power)
    try:
        plan_setting(setting)
    except UnsupportedSetting as error:
        raise InputError(f"{path}: {error}") from error
    return dataclasses.replace(kit, setting=setting)


def kit_capture(
    path: Path, kit: KitLog, wearer: Wearer, rails: dict[str, LoggedRail], rail_notes: list[str]
) -> Capture:
    recording = kit.recording
    frames = Frames(
        counts=np.column_stack([c for c in (recording.ppg, recording.ppg2) if c is not None]),
        times_s=recording.sample_times_s(),
        rate_hz=recording.rate_hz,
        rate_u_hz=0.0,
        status=0,
        chip_lost_words=0,
        link_lost_words=0,
        stray_words=0,
        lost_frames=int(np.isnan(recording.ppg).sum()),
    )
    notes = [*_chip_notes(kit), *(f"{path.name}: {note}." for note in kit.notes), *rail_notes]
    logs = Logs(path.name, kit.part, kit.led_currents_ma, kit.offset_counts, rails, notes)
    acc_g = None if recording.acc_g is None else recording.acc_g.astype(float)
    capture = Capture(
        kit.setting,
        recording.duration_s,
        [Truth(wearer.name, acc_g=acc_g)],
        bench=f"{kit.part} kit, imported",
        first_frame_unix_s=kit.start_unix_s or 0.0,
        frames=frames,
        logs=logs,
    )
    capture = _with_reference(capture, path, kit, wearer)
    logs = dataclasses.replace(logs, notes=[*notes, *_reference_notes(capture, wearer)])
    return dataclasses.replace(capture, logs=logs)


def _chip_notes(kit: KitLog) -> Iterator[str]:
    recording, setting = kit.recording, kit.setting
    if kit.part not in _OWN_PARTS:
        yield (
            f"The part is the {kit.part}, not the MAX86140/41. Its header was decoded by their "
            "register map, and its currents may differ from theirs."
        )
    yield "The settings are those in the log's header; they were not read back from the chip."
    if setting.low_power is None:
        yield "The header does not show whether low-power mode was on (--low-power)."
    if len(set(kit.led_currents_ma.values())) > 1:
        currents = (f"{led.upper()} {ma:.3g} mA" for led, ma in kit.led_currents_ma.items())
        yield f"The LEDs differ ({', '.join(currents)}); the setting gives the pulse's."
    if recording.rate_hz == plan_setting(setting).output_rate_hz:
        yield (
            "The rate is the header's, since the time stamps are too rough to better it. The "
            "chip's clock may be 2 % off, and the heart rate with it."
        )
    else:
        yield f"The rate comes from the PC's time stamps, taken as good to {STAMP_ERROR_S:g} s."
    if lost := int(np.isnan(recording.ppg).sum()):
        yield f"The kit's log lacks {lost} samples, which were left as gaps."
    if recording.duration_s < _SHORT_S:
        yield f"The kit's log is under {_SHORT_S:g} s long; methods may err more, or not answer."


def _with_reference(capture: Capture, path: Path, kit: KitLog, wearer: Wearer) -> Capture:
    if wearer.strap:
        if kit.start_unix_s is None:
            raise InputError(f"{path}: has no whole time stamps to align a strap's log by")
        if (aligned := with_strap(capture, wearer.strap)) is capture:
            raise InputError(f"{wearer.strap} does not cover {path}: check its date and time zone")
        truth = dataclasses.replace(aligned.truths[0], acc_g=capture.truths[0].acc_g)
        return dataclasses.replace(aligned, truths=[truth], reference="strap")
    kind, labels = "labels", kit.recording.labels
    if wearer.labels:
        labels = read_labels(wearer.labels, capture.duration_s)
    elif wearer.steady_bpm is not None:
        kind, labels = "steady", _steady(wearer.steady_bpm, capture.duration_s)
    truth = dataclasses.replace(capture.truths[0], labels=labels)
    return dataclasses.replace(capture, truths=[truth], reference=kind if labels else "none")


def _steady(bpm: float, duration_s: float) -> Labels:
    if not RATES_BPM[0] <= bpm <= RATES_BPM[1]:
        raise InputError(f"--bpm must be from {RATES_BPM[0]:g} to {RATES_BPM[1]:g}, not {bpm:g}")
    seconds = np.arange(math.ceil(duration_s), dtype=float)
    return Labels(rate_windows=rate_windows(seconds, np.full(len(seconds), bpm)))


def _reference_notes(capture: Capture, wearer: Wearer) -> Iterator[str]:
    if capture.reference == "steady":
        yield f"The reference is a steady {wearer.steady_bpm:g} bpm, by the user's word."
    elif capture.reference == "strap" and capture.truths[0].offset_s is None:
        yield "The strap's log was aligned by the clocks alone; its beats could not be matched."
