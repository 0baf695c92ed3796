"""Turns a current log into checked blocks of time and current, whatever its format."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from ppg_rig.errors import InputError
from ppg_rig.files.clock import repeats_spread_out
from ppg_rig.files.currents import ppk2, tabular
from ppg_rig.files.source import Source
from ppg_rig.recording import Floats
from ppg_rig.status import status

Blocks = Iterator[tuple[Floats, Floats]]  # of times in s and currents in A

# How to recognise a format, and how to read it. Any other file is a table.
READERS = ((ppk2.is_session, ppk2.read),)

MOST_ROWS_A_STAMP = 2_000_000


def read_samples(source: Source, unit: str | None) -> Generator[tuple[Floats, Floats], None, None]:
    """No block is empty. Times never fall, and count from the first sample."""
    read = next((read for fits, read in READERS if fits(source)), tabular.read)
    origin_s, rows = None, 0
    with status("reading") as show:
        for times_s, current_a in _without_repeats(source, _in_order(source, read(source, unit))):
            origin_s = times_s[0] if origin_s is None else origin_s
            rows += len(times_s)
            show(f"reading: {rows:,} rows")
            yield times_s - origin_s, current_a


def _in_order(source: Source, blocks: Blocks) -> Blocks:
    """Without the rows that lack a time or a current."""
    last_s, rows, missing = -math.inf, 0, 0
    try:
        for times_s, current_a in blocks:
            known = np.flatnonzero(np.isfinite(times_s) & ~np.isnan(current_a))
            steps_s = np.diff(times_s[known], prepend=last_s)
            if np.any(steps_s < 0):
                step = np.argmax(steps_s < 0)
                raise InputError(
                    f"its time goes back by {-steps_s[step]:g} s at data row "
                    f"{rows + known[step] + 1}; sort the rows or split the file there"
                )
            rows, missing = rows + len(times_s), missing + len(times_s) - len(known)
            if len(known):
                last_s = times_s[known[-1]]
                yield times_s[known], current_a[known]
    finally:  # the reader of a part stops early
        if missing:
            source.notes.append(f"{missing} of {rows} rows lack a time or a current; skipped")


def _without_repeats(source: Source, blocks: Blocks) -> Blocks:
    """Where stamps are so rounded that rows share them, most rows would have no weight in time.
    The last two stamps of a block wait for the next, which shows how long they last."""
    times_s, current_a, has_repeats = np.empty(0), np.empty(0), False
    for new_times_s, new_current_a in blocks:
        firsts = np.flatnonzero(np.diff(times_s, prepend=-math.inf))
        done = firsts[-2] if len(firsts) > 3 else 0  # rows whose spread is settled
        if done:
            yield _spread(times_s, current_a)[:done], current_a[:done]
        times_s = np.concatenate([times_s[done:], new_times_s])
        current_a = np.concatenate([current_a[done:], new_current_a])
        if times_s[-1] == times_s[0] and len(times_s) > MOST_ROWS_A_STAMP:
            break
        if not has_repeats and _spread(times_s, current_a) is not times_s:
            has_repeats = True
            source.notes.append("rows that share a time stamp were spread evenly up to the next")
    if len(times_s) > 1 and times_s[-1] == times_s[0]:
        raise InputError("its time stands still; give the samples per second with --rate")
    if len(times_s):
        yield _spread(times_s, current_a), current_a


def _spread(times_s: Floats, current_a: Floats) -> Floats:
    """A profile that gives both sides of each step the same time is exact as it stands."""
    is_step = np.diff(times_s) == 0
    in_pairs = not np.any(is_step[1:] & is_step[:-1])
    is_profile = in_pairs and np.all(is_step | (np.diff(current_a) == 0))
    return times_s if is_profile else repeats_spread_out(times_s)
