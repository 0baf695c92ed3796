"""What accuracy is measured against: labels on the time axis of a capture."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ppg_rig.config.bench_file import ReferenceSpec
from ppg_rig.measure.capture import Capture, Truth
from ppg_rig.recording import Floats, Labels
from ppg_rig.subjects import Subject

# Who a row is about when the bench, not the sweep, decides that.
SUBJECT_OF_KIND = {"none": "unknown", "phantom": "phantom", "strap": "wearer"}
# A recording may end this much before a window does, as when the ADC's start-up delays the capture.
_END_SLACK_S = 1.5


def truths(
    reference: ReferenceSpec, capture: Capture, subjects: Sequence[Subject], played_from_s: float
) -> list[Truth]:
    """`played_from_s` is when the subjects' recordings began, on the frames' clock."""
    times_s = capture.frames.times_s if capture.frames else np.empty(0)
    if reference.kind in SUBJECT_OF_KIND:
        labels = (
            _phantom_labels(reference, capture.duration_s) if reference.heart_rate_bpm else None
        )
        return [Truth(SUBJECT_OF_KIND[reference.kind], labels)]
    if not len(times_s):
        return [Truth(subject.name) for subject in subjects]
    if reference.kind == "played":
        return [_following(subject, times_s - played_from_s) for subject in subjects]
    own_s = times_s - times_s[0]
    return [
        dataclasses.replace(_following(s, own_s), relative_light=s.relative_light(own_s))
        for s in subjects
    ]


def _phantom_labels(reference: ReferenceSpec, duration_s: float) -> Labels:
    """A phantom's rates are known, but not its phase; so it has no beat times to score."""
    assert reference.heart_rate_bpm is not None
    starts_s = np.arange(0.0, duration_s)
    bpm = np.full(len(starts_s), reference.heart_rate_bpm)
    per_min = reference.breaths_per_min
    return Labels(
        rate_windows=np.column_stack([starts_s, starts_s + 1, bpm]),
        breaths_s=np.arange(0, duration_s, 60 / per_min) if per_min else np.empty(0),
    )


def _following(subject: Subject, times_s: Floats) -> Truth:
    """The truth for frames taken at these times of the subject's recording."""
    recording, acc_g = subject.recording, None
    if recording.acc_g is not None:
        own_s = recording.sample_times_s()
        acc_g = np.column_stack([np.interp(times_s, own_s, axis) for axis in recording.acc_g.T])
    labels = recording.labels
    if labels is not None:
        ended_s = [[recording.duration_s + _END_SLACK_S, np.inf]]
        labels = dataclasses.replace(labels, artefacts_s=np.vstack([labels.artefacts_s, ended_s]))
        labels = shifted(labels, float(times_s[0]), float(times_s[-1]) + 1)
    return Truth(subject.name, labels, acc_g)


def shifted(labels: Labels, start_s: float, end_s: float) -> Labels:
    """The labels of a stretch, with times counted from its start."""

    def inside(events_s: Floats) -> Floats:
        return events_s[(events_s > start_s - 2) & (events_s < end_s)] - start_s

    windows = labels.rate_windows
    windows = windows[(windows[:, 1] > start_s) & (windows[:, 0] < end_s)]
    return Labels(
        inside(labels.beats_s),
        inside(labels.breaths_s),
        windows - [start_s, start_s, 0],
        labels.artefacts_s - start_s,
    )
