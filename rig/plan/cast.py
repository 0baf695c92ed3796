"""The subjects of a run: synthetic ones by name, or recordings from files."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ppg_rig.config.sweep_file import SHORTEST_S, Sweep
from ppg_rig.errors import InputError
from ppg_rig.files import ReadOptions, read_recording
from ppg_rig.recording import Labels, Recording
from ppg_rig.sim.subjects import OPTICS, synthetic_recording
from ppg_rig.subjects import Optics, Subject, as_blood_volume

# The ADC's start-up delays a capture, by most when frames are triggered or averaged.
_SPARE_S = 90.0
_MINUTE_S = 60.0


def cast_subjects(sweep: Sweep, files: Sequence[Path], reading: ReadOptions) -> list[Subject]:
    """Recordings, if there are any, take the place of the sweep's subjects."""
    subjects = _from_files(sweep, files, reading) if files else _synthetic(sweep)
    for name in sweep.optics:
        if name not in [*OPTICS, *sweep.subjects, *(subject.name for subject in subjects)]:
            raise InputError(f"{sweep.source}: optics.{name} belongs to no subject of this run")
    return subjects


def _synthetic(sweep: Sweep) -> list[Subject]:
    known = dict.fromkeys([*OPTICS, *sweep.optics])
    for name in sweep.subjects:
        if name not in known:
            raise InputError(
                f"{sweep.source}: subjects must be among {', '.join(known)}, not {name!r}; a table "
                "[optics.NAME] adds one, and --subject plays a recording"
            )
    duration_s = max(sweep.durations_s) + _SPARE_S
    return [
        _subject(synthetic_recording(name, duration_s), OPTICS.get(name, OPTICS["typical"]), sweep)
        for name in sweep.subjects
    ]


def _from_files(sweep: Sweep, files: Sequence[Path], reading: ReadOptions) -> list[Subject]:
    by_name: dict[str, Path] = {}
    for path in files:
        if path.stem in by_name:
            raise InputError(
                f"{by_name[path.stem]} and {path} would both be the subject {path.stem}: rename one"
            )
        by_name[path.stem] = path
    return [_subject(_recorded(path, reading), OPTICS["typical"], sweep) for path in files]


def _subject(recording: Recording, usual: Optics, sweep: Sweep) -> Subject:
    optics = dataclasses.replace(usual, **sweep.optics.get(recording.name, {}))
    return Subject(recording.name, recording, optics)


def _recorded(path: Path, reading: ReadOptions) -> Recording:
    try:
        recording = read_recording(path, reading)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    volume = as_blood_volume(recording)
    if volume is None or recording.duration_s < SHORTEST_S:
        raise InputError(f"{path}: has no pulse to play: it is flat, or under {SHORTEST_S} s long")
    labels = _plain(recording.labels, recording) if recording.labels else None
    return dataclasses.replace(
        recording, name=path.stem, ppg=volume, ppg2=None, ecg=None, labels=labels
    )


def _plain(labels: Labels, recording: Recording) -> Labels:
    """Labels that can be stored. Minutes that a data set's own rules distrust, and gaps that were
    bridged for playing, are not scored."""
    beats_s, breaths_s, artefacts_s = labels.beats_s, labels.breaths_s, [labels.artefacts_s]
    plain = Labels(beats_s, breaths_s, labels.rate_windows, labels.artefacts_s)
    for start_s in np.arange(0, recording.duration_s - _MINUTE_S + 1, _MINUTE_S):
        minute = float(start_s), float(start_s) + _MINUTE_S
        has_rate = not np.isnan(plain.heart_rate_bpm(*minute))
        if has_rate and np.isnan(labels.heart_rate_bpm(*minute)):
            artefacts_s.append(np.array([minute]))
        if np.isnan(labels.respiration_per_min(*minute)) and labels.is_clean(*minute):
            breaths_s = breaths_s[(breaths_s < minute[0]) | (breaths_s >= minute[1])]
    edges = np.flatnonzero(np.diff(np.isnan(recording.ppg), prepend=False, append=False))
    gaps_s = edges.reshape(-1, 2) / recording.rate_hz
    artefacts_s.append(gaps_s[np.diff(gaps_s)[:, 0] > 1])
    return Labels(beats_s, breaths_s, labels.rate_windows, np.vstack(artefacts_s))
