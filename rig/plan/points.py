"""The points of a sweep, each with a name that serves as test id and as file name."""

import dataclasses
import hashlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ppg_rig.config.sweep_file import Sweep, leds_in_turn
from ppg_rig.drivers.max8614x_setting import Setting
from ppg_rig.errors import InputError
from ppg_rig.subjects import Subject

_LONGEST_SUBJECT = 60


@dataclass(frozen=True)
class Point:
    """One capture. It serves several subjects on a replay bench, and none on most real ones."""

    id: str
    setting: Setting
    duration_s: float
    subjects: tuple[Subject, ...] = dataclasses.field(repr=False, compare=False)


def _sequence_name(sequence: str) -> str:
    count = len(sequence.split())
    return f"{count}leds" if sequence == leds_in_turn(count) else sequence.replace(" ", "_")


# Shown only where they differ from the default.
_NAMES: dict[str, Callable[[Any], str]] = {
    "settling_us": "settle{:g}us".format,
    "led_sequence": _sequence_name,
    "led_range_ma": "range{:g}mA".format,
    "adc_range_ua": "adc{:g}uA".format,
    "averaging": "avg{}".format,
    "pulses_per_sample": lambda _: "dual",
    "channels": "{}ch".format,
    "low_power": lambda is_on: "lp" if is_on else "nolp",
}


def setting_name(setting: Setting) -> str:
    values = setting.sample_rate_hz, setting.led_current_ma, setting.integration_us
    others = (
        name(getattr(setting, key))
        for key, name in _NAMES.items()
        if getattr(setting, key) != getattr(Setting, key)
    )
    return "-".join(["{:g}Hz-{:g}mA-{:g}us".format(*values), *others])


def sweep_points(sweep: Sweep, subjects: Sequence[Subject], *, one_by_one: bool) -> list[Point]:
    """`one_by_one` gives each subject a capture of their own."""
    groups = [(subject,) for subject in subjects] if one_by_one else [tuple(subjects)]
    points: dict[str, Point] = {}
    for setting in sweep.settings:
        for asked_s in sweep.durations_s:
            for group in groups:
                parts = [setting_name(setting)]
                if len(sweep.durations_s) > 1:
                    parts.append(f"{asked_s:g}s")
                if one_by_one:
                    parts.append(file_safe(group[0].name))
                duration_s = min([asked_s, *(subject.recording.duration_s for subject in group)])
                point = Point("-".join(parts), setting, duration_s, group)
                # Case aside, since the file systems of Windows and macOS ignore it.
                if points.setdefault(point.id.lower(), point) is not point:
                    raise InputError(f"two points are both {point.id}: rename or drop a subject")
    return list(points.values())


def file_safe(name: str) -> str:
    safe = re.sub(r"[^A-Za-z0-9_.+-]", "_", name)[:_LONGEST_SUBJECT]
    digest = hashlib.sha256(name.encode("utf-8", "replace")).hexdigest()[:6]
    return safe if safe == name else f"{safe}.{digest}"
