"""Recordings in a plain table, with or without a time column."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ppg_rig.errors import InputError
from ppg_rig.files.clock import find_clock, leads_and_rises, reading_columns, repeats_spread_out
from ppg_rig.files.recordings.channels import find_channels, scale_to_g
from ppg_rig.files.recordings.grid import find_grid
from ppg_rig.files.recordings.labels import rate_windows
from ppg_rig.files.recordings.wanted import Wanted
from ppg_rig.files.source import Source
from ppg_rig.files.tables.cells import CellParser
from ppg_rig.files.tables.rows import Block
from ppg_rig.recording import Floats, Labels, Recording

HIGHEST_RATE_HZ = 100_000
# Stamps that a host adds on arrival can step back a little; more means a restart or a mix-up.
LONGEST_STEP_BACK_S = 0.25
# A line drawn over more than this would hide a beat.
LONGEST_BRIDGE_S = 0.3

_LONGEST_STEP_S = 0.256  # 4 Hz, on a slow clock
_REFERENCE_NAMES = r"(ref|reference)?(hr|heartrate)(bpm)?|(ref|reference)?bpm"


def read(source: Source, wanted: Wanted) -> Recording:
    table = source.table
    channels = find_channels(source, table.headings, _signal_columns(source))
    ppg2 = channels.ppg2 if wanted.ppg2 else None
    axes = (
        channels.axes if wanted.acceleration and all(map(table.has_values, channels.axes)) else []
    )
    ecg = channels.ecg if wanted.labels else None
    reference = table.find(_REFERENCE_NAMES) if wanted.labels else None
    parsers: dict[int, CellParser | None] = {
        column: None for column in (channels.ppg, ppg2, *axes, ecg, reference) if column is not None
    }

    times_s = None
    place: Callable[[Floats], Floats] | None = None
    if source.options.rate_hz:
        block, rate_hz = table.read(parsers, axes), source.options.rate_hz
    else:
        clock = find_clock(source, channels.ppg, _scale_of_a_pulse_sensor)
        clock.check_apart_from(table, parsers)
        block = table.read({**parsers, **clock.parsers}, axes)
        times_s = _checked_times(clock.take_seconds(block), block)
        if wanted.own_times:
            times_s = repeats_spread_out(times_s)
            times_s -= times_s[0]
            rate_hz = (len(times_s) - 1) / float(times_s[-1])
        else:
            rate_hz, place = _even_grid(source, times_s)
            times_s = None

    for column, values in block.items():
        values[np.isinf(values)] = np.nan
        if place:
            block[column] = place(values)
    labels = None
    if reference is not None:
        at_s = np.arange(len(block[reference])) / rate_hz if times_s is None else times_s
        labels = Labels(rate_windows=rate_windows(at_s, block[reference]))
    return Recording(
        source.path.stem,
        rate_hz,
        block[channels.ppg],
        ppg2=None if ppg2 is None else block[ppg2],
        ecg=None if ecg is None else block[ecg],
        acc_g=_take_acceleration(source, block, axes) if axes else None,
        times_s=times_s,
        labels=labels,
    )


def _signal_columns(source: Source) -> list[int]:
    columns = reading_columns(source)
    starts_with_time = len(columns) > 1 and leads_and_rises(source.table, columns[0])
    return columns[1:] if starts_with_time else columns


def _scale_of_a_pulse_sensor(step: float) -> float:
    """Pulse sensors run at 4 to 4000 Hz, so only one unit fits a given step."""
    if step < 1:
        return 1.0
    if step == 1:
        raise InputError(
            "its time goes up by 1 in each row and names no unit; give the samples per second "
            "with --rate, or the unit with --time-unit"
        )
    return next((scale for scale in (1e-3, 1e-6) if step * scale <= _LONGEST_STEP_S), 1e-9)


def _checked_times(times_s: Floats, block: Block) -> Floats:
    """Times from 0 that never fall. A row with no stamp is dropped if it holds nothing else, and
    otherwise gets one from its neighbours."""
    stamped = np.isfinite(times_s)
    if not stamped.all():
        used = stamped | np.any([np.isfinite(values) for values in block.values()], axis=0)
        times_s, stamped = times_s[used], stamped[used]
        for column, values in block.items():
            block[column] = values[used]
        if stamped.sum() > 1:
            times_s = _filled(times_s, np.flatnonzero(stamped))
    if stamped.sum() < 2:
        raise InputError("needs at least two rows with a time")
    times_s -= times_s[0]
    back = np.flatnonzero(times_s[1:] < times_s[:-1])
    far_back = back[times_s[back] - times_s[back + 1] > LONGEST_STEP_BACK_S]
    if len(far_back):
        row = far_back[0]
        raise InputError(
            f"its time goes back by {times_s[row] - times_s[row + 1]:g} s at data row {row + 2}; "
            "sort the rows or split the file there, or ignore the times with --rate"
        )
    if len(back):
        np.maximum.accumulate(times_s, out=times_s)
    if not times_s[-1] >= (len(times_s) - 1) / HIGHEST_RATE_HZ:
        raise InputError(
            f"its {len(times_s)} rows span only {times_s[-1]:g} s; "
            "give the unit of time with --time-unit, or the samples per second with --rate"
        )
    return times_s


def _filled(times_s: Floats, stamped: NDArray[np.intp]) -> Floats:
    """With a time in every row, from those in the rows `stamped`."""
    rows, first, last = np.arange(len(times_s)), stamped[0], stamped[-1]
    step_s = (times_s[last] - times_s[first]) / (last - first)
    beyond = rows - rows.clip(first, last)
    return np.asarray(np.interp(rows, stamped, times_s[stamped]) + step_s * beyond)


def _even_grid(source: Source, times_s: Floats) -> tuple[float, Callable[[Floats], Floats]]:
    """The rate, and a function that puts a column on its grid."""
    grid = find_grid(times_s)
    if grid:
        missing = 0 if grid.slots is None else int(grid.slots[-1]) + 1 - len(times_s)
        if missing:
            source.notes.append(
                f"at {grid.rate_hz:g} Hz, its times leave {missing} of "
                f"{missing + len(times_s)} samples missing"
            )
        return grid.rate_hz, grid.place

    times_s = repeats_spread_out(times_s)
    times_s -= times_s[0]
    even_s = np.linspace(0, times_s[-1], len(times_s))
    rate_hz = 1 / float(even_s[1])
    after = np.searchsorted(times_s, even_s).clip(1, len(times_s) - 1)
    in_gap = times_s[after] - times_s[after - 1] > LONGEST_BRIDGE_S
    source.notes.append(f"its rate is not steady, so it was interpolated to {rate_hz:.4g} Hz")
    return rate_hz, lambda values: np.where(in_gap, np.nan, np.interp(even_s, times_s, values))


def _take_acceleration(source: Source, block: Block, axes: list[int]) -> Floats:
    for column in axes:
        block[column] *= scale_to_g(source.table.headings[column])
    return np.column_stack([block.pop(column) for column in axes])
