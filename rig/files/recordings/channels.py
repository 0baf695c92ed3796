"""Tells from their names which of a file's channels is the pulse, and what the others are."""

from collections.abc import Sequence
from dataclasses import dataclass

from ppg_rig.errors import InputError
from ppg_rig.files.source import Source
from ppg_rig.files.tables.headings import Heading, find_column, list_columns, parse_unit

# Best first. Green is what a wrist sensor uses, and infrared what a finger sensor does.
_PULSE_WORDS = (r"(ppg|pleth)\w*|bvp", "green|grn", "ir|infrared", "red")
_NOT_PULSE_WORDS = (
    r"ecg|ekg|eeg|acc\w*|gyro\w*|hr|bpm|rate|spo|resp|co|temp\w*|current|quality|ambient"
)
_ECG_NAMES = r"(ecg|ekg)?(lead)?(ii|mlii)|(ecg|ekg)(?!\w*(hr|bpm|rate|rr|peak|quality|status))\w*"
_AXIS_NAMES = r"(a|acc|accel|acceleration|accelerometer){axis}|{axis}(acc|accel)"


@dataclass(frozen=True)
class Channels:
    ppg: int
    ppg2: int | None
    axes: list[int]  # x, y and z, or empty
    ecg: int | None


def find_channels(source: Source, headings: Sequence[Heading], usable: Sequence[int]) -> Channels:
    """`usable` are the channels that could be a signal, should no name say so."""

    def named(pattern: str) -> int | None:
        return next((i for i, heading in enumerate(headings) if heading.is_named(pattern)), None)

    if source.options.column:
        ppg = find_column(headings, source.options.column, "--column")
    else:
        ppg = _choose_pulse(source, headings, usable)
    ppg2 = named("(ppg|pleth)2")
    axes = [i for axis in "xyz" if (i := named(_AXIS_NAMES.format(axis=axis))) is not None]
    if len(axes) in (1, 2):
        source.notes.append("the acceleration lacks an axis, and was left out")
    return Channels(
        ppg, None if ppg2 == ppg else ppg2, axes if len(axes) == 3 else [], named(_ECG_NAMES)
    )


def scale_to_g(heading: Heading) -> float:
    return heading.unit.scale if heading.unit and heading.measures("acceleration") else 1.0


def _choose_pulse(source: Source, headings: Sequence[Heading], usable: Sequence[int]) -> int:
    for column, heading in enumerate(headings):
        if heading.is_named("(ppg|pleth)1?"):
            return column
    usable = [
        i
        for i in usable
        if not (headings[i].has_word(_NOT_PULSE_WORDS) or headings[i].is_named(_ECG_NAMES))
    ]
    if len(usable) > 1:  # an LED's drive is in mA, and a photocurrent far below it
        usable = [i for i in usable if headings[i].unit != parse_unit("mA")]
    if len(usable) == 1 and not headings[usable[0]].is_named("ppg2"):
        return usable[0]
    for words in _PULSE_WORDS:
        for column in usable:
            if headings[column].has_word(words):
                source.notes.append(f"took {headings[column].text} as the pulse (see --column)")
                return column
    raise InputError(
        f"no name says which of {list_columns(headings, usable or None)} is the pulse; "
        "choose one with --column"
    )
