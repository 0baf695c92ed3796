"""The core's scores on seeded inputs, which are the same on every night.

Accuracy on fresh captures is too noisy to gate. So each run also scores its methods and codecs on
synthetic inputs from a ladder of signal-to-noise ratios, at the rung nearest to what it measured
and at both neighbours. Two runs are then compared on the baseline's rungs, with no need for the
code that made either.
"""

import functools
import json
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ppg_rig.accuracy import accuracy
from ppg_rig.codecs.trial import Trial, try_codec
from ppg_rig.config.sweep_file import NO_CODEC, RAW_CODEC
from ppg_rig.core.binding import Input
from ppg_rig.core.estimates import analyse
from ppg_rig.drivers.chip_link import SLOT_RATE_HZ
from ppg_rig.drivers.max8614x_setting import SAMPLE_RATES_HZ
from ppg_rig.energy.traffic import codec_traffic, estimates_traffic, raw_traffic
from ppg_rig.errors import RigError
from ppg_rig.output import replacing
from ppg_rig.recording import Recording
from ppg_rig.score.rows import Scorer
from ppg_rig.sim.subjects import OPTICS, synthetic_recording
from ppg_rig.store.columns import Row
from ppg_rig.store.folder import Record, RunFolder
from ppg_rig.store.versioned import read_versioned

FILE_NAME = "seeded.json"
FORMAT_VERSION = 1
# Raise it whenever the inputs change, since scores of different inputs cannot be compared.
INPUTS_VERSION = 1
SCORES = (
    *("hr_mae_bpm", "hr_answered_pct", "rr_mae_per_min", "rr_answered_pct", "beat_f1"),
    "radio_bytes_per_s",
)
# At high rates the input is shorter, or scoring it would take longer than the run.
_LONGEST_S, _SHORTEST_S, _MOST_SAMPLES = 480, 90, 48_000
_LEVEL_COUNTS, _NOISE_COUNTS = 200_000, 16
# On rung n the pulse is 2**n times as high as the noise's rms.
_LOWEST_RUNG, _HIGHEST_RUNG, _RUNG_WITHOUT_NOISE_FIGURE = -3, 8, 3


class Case(NamedTuple):
    method: str
    codec: str
    rate_hz: float
    subject: str
    rung: int

    def __str__(self) -> str:
        ratio = f"{2.0**self.rung:g}"
        code = code_name(self.method, self.codec, self.rate_hz)
        return f"{code}, seeded {self.subject} with a pulse {ratio} times the noise"


Scores = dict[Case, dict[str, float]]


def code_name(method: str, codec: str, rate_hz: float) -> str:
    through = "" if codec == NO_CODEC else f" through {codec}"
    return f"{method}{through} at {rate_hz:.4g} Hz"


def case_of(row: Row, measured: Row, record: Record) -> Case:
    """`measured` is the first row of the point. A pulse that no file gives is taken as typical."""
    pulses_pct = {subject["name"]: subject["pulse_pct"] for subject in record.get("subjects", ())}
    pulse_pct = pulses_pct.get(row["subject"], OPTICS["typical"].pulse_pct)
    rung = _RUNG_WITHOUT_NOISE_FIGURE
    if measured["noise_a"] > 0:
        ratio = measured["photocurrent_a"] * pulse_pct / 100 / measured["noise_a"]
        rung = round(math.log2(min(max(ratio, 2.0**_LOWEST_RUNG), 2.0**_HIGHEST_RUNG)))
    subject = row["subject"] if row["subject"] in OPTICS else "typical"
    return Case(row["method"], row["codec"], measured["chip_rate_hz"], subject, rung)


def with_neighbours(cases: Iterable[Case]) -> set[Case]:
    return {
        case._replace(rung=rung)
        for case in cases
        for rung in range(max(case.rung - 1, _LOWEST_RUNG), min(case.rung + 1, _HIGHEST_RUNG) + 1)
    }


class SeededScorer:
    """Scores each case once."""

    def __init__(self, scorer: Scorer) -> None:
        self._scorer = scorer
        self._scores: Scores = {}

    def scores(self, cases: Iterable[Case]) -> Scores:
        """Of those cases whose method and codec the scorer has."""
        methods, codecs = self._scorer.methods, self._scorer.codecs
        known = {case for case in cases if case.method in methods and case.codec in codecs}
        # Cases that differ in their method alone come together, and so share `_sent`'s work.
        for case in sorted(known, key=lambda each: each._replace(method="")):
            if case not in self._scores:
                try:
                    self._scores[case] = self._score(case)
                except RigError:  # The gate calls this worse, if the baseline has scores.
                    self._scores[case] = {}
        return {case: self._scores[case] for case in known}

    def _score(self, case: Case) -> dict[str, float]:
        method, figures = self._scorer.methods[case.method], self._scorer.device.figures
        recording, trial = _sent(case._replace(method=""))
        estimates = analyse(trial.rebuilt if trial else recording, method)
        if trial:
            traffic = codec_traffic(trial)
        elif case.codec == RAW_CODEC:
            present = Input(0) if recording.acc_g is None else Input.ACC
            traffic = raw_traffic(present & method.inputs, case.rate_hz)
        else:
            traffic = estimates_traffic(estimates, method.step_s, recording.duration_s)
        air = traffic.on_air(figures.radio_interval_s, figures.radio_payload_bytes)
        scores = accuracy(estimates, recording.labels) | {"radio_bytes_per_s": air.bytes_per_s}
        return {name: float(f"{scores[name]:.5g}") for name in SCORES if name in scores}


def seeded_input(case: Case) -> Recording:
    """Counts as the chip would give them; at rates that it only triggers, at random times."""
    duration_s = min(max(round(_MOST_SAMPLES / case.rate_hz), _SHORTEST_S), _LONGEST_S)
    subject, rng = _subject(case.subject, duration_s), np.random.default_rng(0)
    count = round(duration_s * case.rate_hz)
    times_s = np.arange(count) / case.rate_hz
    is_even = case.rate_hz >= SAMPLE_RATES_HZ[0]
    if not is_even:
        slots = 1 + rng.choice(duration_s * SLOT_RATE_HZ - 1, count - 1, replace=False)
        times_s = np.sort(np.append(slots, 0)) / SLOT_RATE_HZ
    own_s = subject.sample_times_s()
    pulse = 2.0**case.rung * np.interp(times_s, own_s, subject.ppg)
    counts = np.round(_LEVEL_COUNTS + _NOISE_COUNTS * (rng.standard_normal(count) - pulse))
    acc_g = subject.acc_g
    if acc_g is not None:
        acc_g = np.column_stack([np.interp(times_s, own_s, axis) for axis in acc_g.T])
    return Recording(
        case.subject,
        case.rate_hz,
        counts,
        acc_g=acc_g,
        times_s=None if is_even else times_s,
        labels=subject.labels,
    )


def as_record(scores: Scores) -> Record:
    """A row is a case and then its scores, in the order of `columns`."""
    rows = [[*case, *map(scores[case].get, SCORES)] for case in sorted(scores)]
    return {"inputs_version": INPUTS_VERSION, "columns": [*Case._fields, *SCORES], "rows": rows}


def from_record(record: Record) -> Scores:
    scores: Scores = {}
    for cells in record["rows"]:
        row = dict(zip(record["columns"], cells, strict=True))
        case = Case(*(row[name] for name in Case._fields))
        scores[case] = {name: float(row[name]) for name in SCORES if row.get(name) is not None}
    return scores


def write_scores(folder: RunFolder, scores: Scores) -> None:
    with replacing(folder.path / FILE_NAME) as scratch:
        content = {"format_version": FORMAT_VERSION} | as_record(scores)
        scratch.write_text(json.dumps(content) + "\n", encoding="utf-8")


def read_scores(folder: RunFolder) -> tuple[Scores, int | None]:
    """With the version of their inputs, which is None if the run has no scores."""
    file = folder.path / FILE_NAME
    if not file.is_file():
        return {}, None
    content = read_versioned(file, FORMAT_VERSION)
    return from_record(content), content["inputs_version"]


@functools.lru_cache(maxsize=4)
def _subject(name: str, duration_s: float) -> Recording:
    return synthetic_recording(name, duration_s)


@functools.lru_cache(maxsize=1)
def _sent(case: Case) -> tuple[Recording, Trial | None]:
    """The input, and what its codec makes of it. All methods share these."""
    recording = seeded_input(case)
    is_coded = case.codec not in (NO_CODEC, RAW_CODEC)
    return recording, try_codec(recording, case.codec) if is_coded else None
