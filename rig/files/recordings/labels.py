"""The reference for a user's own recording."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ppg_rig.errors import InputError
from ppg_rig.files.recordings.ecg import r_waves_s
from ppg_rig.files.source import Source, reading
from ppg_rig.recording import Floats, Labels, Recording

_EVENT_COLUMNS = ("beats?", "breaths?", "art[ei]factstart", "art[ei]factend")


def with_labels(source: Source, recording: Recording) -> Recording:
    """Adds what NAME.labels.csv marks, which overrules the file's own marks; and where there is
    no heart rate yet, the beats of the ECG."""
    labels = recording.labels or Labels()
    path = source.beside(f"{source.path.stem}.labels.csv")
    if path:
        with reading(path) as marks:
            labels = _marked(marks, labels, recording.duration_s)
    has_rate = len(labels.beats_s) or len(labels.rate_windows)
    if not has_rate and recording.ecg is not None and recording.times_s is None:
        labels = replace(labels, beats_s=r_waves_s(recording.ecg, recording.rate_hz))
    is_labelled = len(labels.beats_s) or len(labels.rate_windows) or len(labels.breaths_s)
    return replace(recording, labels=labels if is_labelled else None)


def read_labels(path: Path, duration_s: float) -> Labels:
    """A file of labels under any name, for a recording that lasts so long."""
    with reading(path) as marks:
        return _marked(marks, Labels(), duration_s)


def rate_windows(times_s: Floats, bpm: Floats) -> Floats:
    """The mean rate of each second that has one. Monitors show 0 when they have no reading."""
    known = np.isfinite(bpm) & (bpm > 0)
    starts_s, second = np.unique(np.floor(times_s[known]), return_inverse=True)
    means = np.bincount(second, bpm[known]) / np.bincount(second)
    return np.column_stack([starts_s, starts_s + 1, means])


def _marked(marks: Source, labels: Labels, duration_s: float) -> Labels:
    table = marks.table
    columns = [table.find(name) for name in _EVENT_COLUMNS]
    if all(column is None for column in columns):
        raise InputError("has none of beat_s, breath_s, artefact_start_s and artefact_end_s")
    values = table.read({column: None for column in columns if column is not None})

    def times_s(column: int | None) -> Floats:
        if column is None:
            return np.empty(0)
        heading = table.headings[column]
        marked_s = values[column][np.isfinite(values[column])]
        marked_s *= heading.unit.scale if heading.unit else 1
        if len(marked_s) and not -1 <= np.median(marked_s) <= duration_s:
            raise InputError(
                f"{heading.text} lies mostly outside the recording's {duration_s:g} s; "
                "labels are in seconds from the first sample"
            )
        return marked_s

    beats_s, breaths_s, starts_s, ends_s = map(times_s, columns)
    if len(starts_s) != len(ends_s) or np.any(ends_s < starts_s):
        raise InputError("each artefact_start_s needs a later artefact_end_s")
    return replace(
        labels,
        beats_s=np.unique(beats_s) if len(beats_s) else labels.beats_s,
        breaths_s=np.unique(breaths_s) if len(breaths_s) else labels.breaths_s,
        artefacts_s=np.concatenate([labels.artefacts_s, np.column_stack([starts_s, ends_s])]),
    )
