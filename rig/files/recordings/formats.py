"""Reads a recording, whatever its format."""

import logging
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from ppg_rig.errors import InputError
from ppg_rig.files.options import ReadOptions
from ppg_rig.files.recordings import bidmc, capnobase, edf, kit, plain, spc, wfdb
from ppg_rig.files.recordings.labels import with_labels
from ppg_rig.files.recordings.wanted import Wanted
from ppg_rig.files.source import Source, reading
from ppg_rig.recording import Recording

# How to recognise a format, and how to read it. Tables come last; any other is a plain one.
READERS = (
    (capnobase.is_mat, capnobase.read_mat),
    (spc.is_mat, spc.read),
    (edf.is_edf, edf.read),
    (wfdb.is_record, wfdb.read),
    (kit.is_log, kit.read),
    (capnobase.is_csv, capnobase.read_csv),
    (bidmc.is_signals, bidmc.read),
)

_LARGEST_USUAL_G = 5  # a running wrist averages 2, and gravity alone is 9.8 in m/s2
_ROWS_JUDGED = 10_000

_log = logging.getLogger(__name__)


def read_recording(
    path: str | PathLike[str],
    options: ReadOptions | None = None,
    *,
    keep_times: bool = False,
    motion: bool = True,
    labels: bool = True,
    counts: bool = False,
) -> Recording:
    """`keep_times` takes a table's times as they are, with no even grid. `motion=False` leaves out
    the second pulse channel and the acceleration, `labels=False` the reference and the ECG.
    `counts` gives the whole numbers that the file stores: not the physical values of WFDB and
    EDF, and with a kit's start-up samples as logged.
    Whatever had to be assumed is logged as a warning."""
    wanted = Wanted(
        own_times=keep_times, ppg2=motion, acceleration=motion, labels=labels, counts=counts
    )
    recording, _ = read_with_notes(path, options, wanted)
    return recording


def read_with_notes(
    path: str | PathLike[str], options: ReadOptions | None, wanted: Wanted
) -> tuple[Recording, list[str]]:
    """Also gives what it logged."""
    with reading(Path(path), options) as source:
        recording = _read(source, wanted)
    for note in source.notes:
        _log.warning("%s: note: %s", source.path, note)
    return recording, source.notes


def read_kit_log(path: str | PathLike[str], options: ReadOptions | None = None) -> kit.KitLog:
    """An evaluation kit's log, with the setting that its header records."""
    with reading(Path(path), options) as source:
        kit.check_is_whole_log(source)
        wanted = Wanted(own_times=False, ppg2=True, acceleration=True, labels=True)
        return kit.describe(source, _read(source, wanted))


def _read(source: Source, wanted: Wanted) -> Recording:
    read = next((read for fits, read in READERS if fits(source)), plain.read)
    recording = read(source, wanted)
    if source.options.rate_hz:
        recording = replace(recording, rate_hz=source.options.rate_hz)
    _check(recording)
    _note_large_acceleration(source, recording)
    return with_labels(source, recording) if wanted.labels else recording


def _check(recording: Recording) -> None:
    if not 0 < recording.rate_hz < np.inf:
        raise InputError(f"gives its rate as {recording.rate_hz:g} Hz; give another with --rate")
    if np.count_nonzero(np.isfinite(recording.ppg)) < 2:
        raise InputError("has fewer than two samples of the pulse signal")


def _note_large_acceleration(source: Source, recording: Recording) -> None:
    if recording.acc_g is None:
        return
    sizes_g = np.linalg.norm(recording.acc_g[:_ROWS_JUDGED], axis=1)
    sizes_g = sizes_g[np.isfinite(sizes_g)]
    if len(sizes_g) and (usual_g := np.median(sizes_g)) > _LARGEST_USUAL_G:
        source.notes.append(
            f"its acceleration was read as about {usual_g:.0f} g, so movement is overstated; "
            "save it in g, or name its unit in the headings, as in acc_x (mg) or acc_x (m/s2)"
        )
