"""Logs of Maxim's evaluation software for the MAX86140/41 and MAXM86161."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ppg_rig.drivers import max8614x_setting as chip
from ppg_rig.errors import InputError
from ppg_rig.files.limits import check_samples
from ppg_rig.files.recordings.grid import Grid
from ppg_rig.files.recordings.kit_header import KitHeader
from ppg_rig.files.recordings.wanted import Wanted
from ppg_rig.files.source import Source
from ppg_rig.files.tables.headings import find_column
from ppg_rig.files.time_unit import UNIX_YEARS_S
from ppg_rig.recording import Floats, Recording

START_UP_SAMPLES = 2
# The stamps are the PC's, and out by some 0.2 s; the chip's clock is within 2 %. So the stamps
# give the better rate only over minutes, or where they show that the header cannot be right.
STAMP_ERROR_S = 0.3
STAMPS_BETTER_AFTER_S = 120.0
CLOCK_ERROR = 0.05

_CHANNEL = r"ledc([1-6])(?:pd([12]))?"
_MISSED_PACKETS = re.compile(r"missed packet count\W*([1-9]\d*)", re.IGNORECASE)
# Stamps that are out by more than this factor are in another unit.
_LARGEST_RATE_RATIO = 300
# A spreadsheet that shows a stamp as 1.59674E+12 saves no more of it.
_SPREADSHEET_ROUNDING_S = 10_000


@dataclass(frozen=True)
class KitLog:
    """`setting` has the LED current and range of the exposure that was read as the pulse;
    `led_currents_ma` has the current of every LED that the sequence lights. The header is written
    in shutdown, so `low_power` is None unless it shows that mode on. `offset_counts` is what the
    chip added to each sample. `start_unix_s` is None where the stamps do not tell it."""

    recording: Recording
    part: str
    setting: chip.Setting
    led_currents_ma: dict[str, float]
    offset_counts: int
    start_unix_s: float | None
    notes: list[str]


def is_log(source: Source) -> bool:
    return source.table.find(_CHANNEL) is not None


def read(source: Source, wanted: Wanted) -> Recording:
    table, header = source.table, KitHeader.from_titles(source.table.titles)
    ppg, slot, diode = _pulse_column(source, header)
    ppg2 = table.find(f"ledc{slot}pd{3 - diode}") if wanted.ppg2 else None
    found = (table.find(f"acc{axis}") for axis in "xyz")
    axes = [i for i in found if i is not None and wanted.acceleration and table.has_values(i)]
    stamp, counter = table.find("timestamp"), table.find("samplenum")
    block = table.read({i: None for i in (ppg, ppg2, *axes, stamp, counter) if i is not None})
    _note_missed_packets(source)

    # Rows that note a register write or a temperature hold no sample.
    is_sample = np.isfinite(block[ppg])
    if counter is not None and np.isfinite(block[counter][is_sample]).all():
        counts = block[counter][is_sample]
    else:
        counts = np.arange(1.0, np.count_nonzero(is_sample) + 1)
    if len(counts) <= START_UP_SAMPLES:
        raise InputError(f"has only {len(counts)} samples in {table.headings[ppg].text}")
    slots = _slots(counts)
    stamps_hz, span_s = (None, 0.0) if stamp is None else _stamped(slots, block[stamp][is_sample])
    grid = Grid(source.options.rate_hz or _rate_hz(source, header, stamps_hz, span_s), slots)

    def pulse(column: int) -> Floats:
        samples = block[column][is_sample]
        if counts[0] <= 1 and not wanted.counts:
            samples[:START_UP_SAMPLES] = samples[START_UP_SAMPLES]  # far too low as logged
        return grid.place(samples)

    acc_mg = np.column_stack([block[i][is_sample] for i in axes]) if len(axes) == 3 else None
    return Recording(
        source.path.stem,
        grid.rate_hz,
        pulse(ppg),
        ppg2=None if ppg2 is None else pulse(ppg2),
        acc_g=None if acc_mg is None else grid.place(acc_mg / 1000),
    )


def check_is_whole_log(source: Source) -> None:
    if not is_log(source) or not KitHeader.from_titles(source.table.titles).registers:
        raise InputError("is not an evaluation kit's log with its header of registers")


def describe(source: Source, recording: Recording) -> KitLog:
    header = KitHeader.from_titles(source.table.titles)
    _, slot, _ = _pulse_column(source, header)
    setting = header.setting(slot, channels=1 if recording.ppg2 is None else 2)
    return KitLog(
        recording,
        header.part,
        setting,
        header.led_currents_ma(),
        chip.OFFSET_COUNTS // setting.pulses_per_sample if header.adds_offset() else 0,
        _start_unix_s(source),
        source.notes,
    )


def _pulse_column(source: Source, header: KitHeader) -> tuple[int, int, int]:
    """Its column, slot and photodiode: as asked, or else the first exposure that lights an LED."""
    headings = source.table.headings
    channels = {
        column: (int(match[1]), int(match[2] or 1))
        for column, heading in enumerate(headings)
        if (match := re.fullmatch(_CHANNEL, heading.name.replace(" ", "")))
    }
    if source.options.column:
        column = source.table.find(f"{re.escape(source.options.column.lower())}pd1")
        if column is None:
            column = find_column(headings, source.options.column, "--column")
        if column not in channels:
            raise InputError(f"{headings[column].text} is not one of the LEDC columns")
    else:
        dark = header.dark_slots()
        column = min(
            channels,
            key=lambda i: (not source.table.has_values(i), channels[i][0] in dark, channels[i]),
        )
    return column, *channels[column]


def _slots(counts: Floats) -> NDArray[np.int32]:
    """A sample counter that skips shows a loss; one that falls has wrapped or been reset."""
    steps = np.diff(counts, prepend=counts[0] - 1).clip(min=1)
    check_samples(steps.sum(), "look for a wrong sampleNum")
    return np.cumsum(steps).astype(np.int32) - 1


def _note_missed_packets(source: Source) -> None:
    for row in source.table.footer:
        if match := _MISSED_PACKETS.match(" ".join(row)):
            source.notes.append(
                f"the kit's software missed {match[1]} packets; unless sampleNum skips there, "
                "the signal runs on across the loss, and rates may be off"
            )


def _stamped(slots: NDArray[np.int32], stamps_ms: Floats) -> tuple[float | None, float]:
    """The rate by the time stamps, if they tell one, and how long they last in seconds."""
    known = np.flatnonzero(np.isfinite(stamps_ms))
    if not len(known):
        return None, 0.0
    ends = known[[0, -1]]
    first_s, last_s = stamps_ms[ends] / 1000
    if last_s <= first_s or not np.any(stamps_ms[known] / 1000 % _SPREADSHEET_ROUNDING_S):
        return None, 0.0
    span_s = float(last_s - first_s)
    return float(np.ptp(slots[ends])) / span_s, span_s


def _rate_hz(source: Source, header: KitHeader, stamps_hz: float | None, span_s: float) -> float:
    header_hz = header.rate_hz()
    if header_hz is None:
        if stamps_hz is None:
            raise InputError("has neither its registers nor time stamps; give the rate with --rate")
        source.notes.append(f"no header gives the rate; its time stamps give {stamps_hz:.4g} Hz")
        return stamps_hz
    if not stamps_hz or not 1 / _LARGEST_RATE_RATIO < stamps_hz / header_hz < _LARGEST_RATE_RATIO:
        return header_hz
    if abs(stamps_hz / header_hz - 1) <= CLOCK_ERROR + STAMP_ERROR_S / span_s:
        return stamps_hz if span_s >= STAMPS_BETTER_AFTER_S else header_hz
    raise InputError(
        f"its header gives {header_hz:.4g} Hz and its time stamps {stamps_hz:.4g} Hz; "
        "say which is right with --rate"
    )


def _start_unix_s(source: Source) -> float | None:
    """Stamps that a spreadsheet has rounded to six digits stand still."""
    column = source.table.find("timestamp")
    stamps_s = np.empty(0) if column is None else source.table.sample_numbers(column) / 1000
    is_whole = len(stamps_s) and UNIX_YEARS_S[0] < stamps_s[0] < stamps_s[-1] < UNIX_YEARS_S[1]
    return float(stamps_s[0]) if is_whole else None
