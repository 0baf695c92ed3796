"""Nabar's tables 2 and 3, and how well DE-PPG's coefficients fit real beats."""

from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np
from numpy.typing import NDArray

from ppg_rig.codecs import shapes
from ppg_rig.codecs.encoder import Message
from ppg_rig.codecs.fidelity import feature_errors, single_pulses
from ppg_rig.codecs.model_messages import Kind
from ppg_rig.codecs.stream import compress, expand, join, raw_bytes
from ppg_rig.codecs.table import find_codec
from ppg_rig.errors import InputError
from ppg_rig.recording import Floats, Recording
from ppg_rig.reports.sections import Cell, Section, Table
from ppg_rig.reproduce.data import DataSets, point_sample
from ppg_rig.reproduce.scores import mean

TITLE = "Nabar 2011: monitoring with a generative model"

_RATE_HZ = 125
_ALIKE = 0.99
_COVERED_SHARE = 0.9
_MOST_REPRESENTATIVES = 20
ERROR_COLUMNS = ("Heart rate error, %", "Height error, %", "Systole error, %", "Diastole error, %")
_COLUMNS = (
    "Data",
    "Ratio",
    "Ratio without training",
    *ERROR_COLUMNS,
    "Shape correlation",
)
# The paper's ratio and four errors on MIMIC.
_PAPER_MODELS = {
    "template": (407.2, 5.68, 3.54, 4.35, 4.87),
    "de": (262.95, 5.77, 3.52, 4.30, 4.82),
}
_PAPER_LEVELS = {
    "tight": (335.1, 5.72, 3.53, 4.32, 4.84),
    "moderate": (985.65, 6.38, 4.13, 4.56, 6.13),
    "loose": (2406.1, 6.68, 4.23, 4.61, 6.93),
}
_PAPER_FIT_PCT = 97.4

_NOTES = (
    "A ratio sets 2 bytes a sample at 125 Hz against every message in both directions, without a "
    "link's framing. Without training, the header, the first shape, its answer and the first "
    "parameters are left out. The paper counts only what the sensor sends, and starts with a whole "
    "set of templates learnt from the patient.",
    "Errors compare the medians of each 5 s window of the original and the rebuilt wave. The paper "
    "gives neither its thresholds nor its windows, and used other patients, so its rows show the "
    "scale and no more. BIDMC is drawn from MIMIC II. The paper's wearable set was not at hand.",
    "For the shape fit, beats are chosen until 90 % of a recording's beats correlate above 0.99 "
    "with one of them, or there are 20. Each beat is then compared with the fit to the chosen beat "
    "most like it. The paper does not define its accuracy, so two measures are given.",
)


def reproduce(data: DataSets) -> Section:
    bidmc = data.load("bidmc")
    sets, problem = {"BIDMC": bidmc}, ""
    if data.files("capnobase"):
        try:
            sets["CapnoBase"] = [point_sample(r, _RATE_HZ) for r in data.load("capnobase")]
        except InputError as error:
            problem = str(error)

    models: list[list[Cell]] = []
    for codec, published in _PAPER_MODELS.items():
        models.append([codec, "BIDMC", *figures(bidmc, codec)])
        models.append(
            [f"{codec}, whole buffers", "BIDMC", *figures(bidmc, codec, whole_buffer=True)]
        )
        models.append([codec, *_paper_row(published)])
    levels: list[list[Cell]] = []
    for level, published in _PAPER_LEVELS.items():
        levels += [
            [level, name, *figures(each, f"template:{level}")] for name, each in sets.items()
        ]
        levels.append([level, *_paper_row(published)])
    correlation_pct, closeness_pct = map(mean, np.transpose([shape_fit_pct(r) for r in bidmc]))

    ratio, untrained_ratio, *errors_pct, _ = figures(bidmc, "template:moderate")
    paper_ratio, *paper_pct = _PAPER_LEVELS["moderate"]
    return Section(
        TITLE,
        f"On BIDMC, template at the moderate level sends 1 byte for {ratio:.0f}, or for "
        f"{untrained_ratio:.0f} without training (paper: {paper_ratio:.0f}). Its worst feature is "
        f"out by {max(errors_pct):.1f} % on average (paper: {max(paper_pct):.1f}).",
        tables=[
            Table(
                "The two models (table 2), ours at the moderate level", ("Codec", *_COLUMNS), models
            ),
            Table("The thresholds of template (table 3)", ("Level", *_COLUMNS), levels),
            Table(
                "How well DE-PPG's eleven coefficients fit single beats",
                ("Data", "Measure", "Accuracy, %"),
                [
                    ["BIDMC", "correlation", correlation_pct],
                    ["BIDMC", "1 − RMS error ÷ height", closeness_pct],
                    ["the paper", "not stated", _PAPER_FIT_PCT],
                ],
            ),
        ],
        notes=_NOTES,
        problem=problem,
    )


def figures(
    recordings: Sequence[Recording], codec_name: str, *, whole_buffer: bool = False
) -> list[float]:
    """The ratio with and without training, the four errors and the shape correlation."""
    codec = replace(find_codec(codec_name), whole_buffer=whole_buffer)
    total_bytes, training_bytes, errors = 0, 0, []
    for recording in recordings:
        messages = compress(recording, codec)
        total_bytes += len(join(messages))
        training_bytes += len(join(_training(messages)))
        errors.append(astuple(feature_errors(recording, expand(join(messages)).recording)))
    raw = sum(map(raw_bytes, recordings))
    ratios = raw / total_bytes, raw / (total_bytes - training_bytes)
    return [*ratios, *map(mean, np.transpose(errors))]


def shape_fit_pct(recording: Recording) -> tuple[float, float]:
    """The mean correlation of a beat with its fitted pulse, and 1 less their RMS difference."""
    pulses = single_pulses(recording, shapes.PHASES)
    if not len(pulses):
        return np.nan, np.nan
    likeness = _standardised(pulses) @ _standardised(pulses).T
    chosen = _representatives(likeness > _ALIKE)
    fits = np.array([shapes.de_pulse(shapes.fit_de(pulses[beat])) for beat in chosen])
    fitted = fits[likeness[:, chosen].argmax(axis=1)]
    correlations = np.sum(_standardised(pulses) * _standardised(fitted), axis=1)
    misfits = np.sqrt(np.mean((pulses - fitted) ** 2, axis=1))
    return 100 * mean(correlations), 100 * (1 - mean(misfits))


def _representatives(alike: NDArray[np.bool_]) -> list[int]:
    """Each in turn is the beat that is like the most beats not yet covered."""
    chosen: list[int] = []
    covered = np.zeros(len(alike), bool)
    while covered.mean() < _COVERED_SHARE and len(chosen) < _MOST_REPRESENTATIVES:
        chosen.append(int(alike[:, ~covered].sum(axis=1).argmax()))
        covered |= alike[chosen[-1]]
    return chosen


def _standardised(pulses: Floats) -> Floats:
    centred = pulses - pulses.mean(axis=1, keepdims=True)
    return np.asarray(centred / np.linalg.norm(centred, axis=1, keepdims=True))


def _training(messages: list[Message]) -> list[Message]:
    """The header, and all that went either way about the first buffer with a pulse."""
    header, *rest = messages
    first = next((m.after_samples for m in rest if m.data[0] >> 4 == Kind.STATE), None)
    return [header, *(m for m in rest[:-1] if m.after_samples == first)]


def _paper_row(published: tuple[float, ...]) -> list[Cell]:
    return ["the paper, MIMIC", np.nan, *published, np.nan]
