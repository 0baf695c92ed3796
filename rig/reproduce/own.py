"""The project's own methods, scored as the papers' are."""

import zlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ppg_rig.core.binding import find_method
from ppg_rig.core.estimates import analyse
from ppg_rig.errors import InputError
from ppg_rig.recording import Floats, Recording
from ppg_rig.reports.sections import Cell, Section, Table
from ppg_rig.reproduce.data import SETS, DataSets, point_sample
from ppg_rig.reproduce.scores import BREATHING, HEART, mean, percent, running_errors, window_errors

TITLE = "Our own methods: rest, sparse and motion"

WINDOW_S = 60.0
REST_RUNS = [(method, rate_hz) for rate_hz in (8, 25) for method in ("rest", "spectral")]
SPARSE_GRID_HZ = 32
SPARSE_RATES_HZ = (2, 1)
MOTION_RATE_HZ = 25
CLOSE_PER_MIN = 3
# Mean errors on IEEE SPC 2015, as published.
PUBLISHED_BPM = {"TROIKA": 2.34, "JOSS": 1.28, "WFPV": 1.02, "SpaMA": 0.89}
RATE_COLUMN = "Samples a second"
COLUMNS = ["Method", RATE_COLUMN, "Windows", "Answered, %", "Within 3 bpm, %", "Mean error, bpm"]


def reproduce(data: DataSets) -> Section:
    parts: list[tuple[Callable[[str, list[Recording]], Table], str]] = [
        (_rest, "capnobase"),
        (_rest, "bidmc"),
        (_sparse, "capnobase"),
        (_motion, "spc2015"),
    ]
    tables, findings, problems = [], [], []
    for measure, name in parts:
        try:
            tables.append(measure(SETS[name].title, data.load(name)))
        except InputError as error:
            problems.append(str(error))
        else:
            findings.append(_first_row_in_words(tables[-1]))
    return Section(
        TITLE,
        " ".join(findings),
        tables=tables,
        problem="; ".join(dict.fromkeys(problems)),
        notes=[
            "These sets were at hand while the methods were designed, so expect somewhat larger "
            "errors on other recordings.",
            "Lower rates are point-sampled, with no anti-alias filter, as a pulsed LED samples. A "
            "window with no answer is a miss in the share within 3, and is left out of the mean.",
            "At rest the windows last 60 s and do not overlap. CapnoBase: those with no artefact "
            "label. BIDMC: heart rate where the ECG and the monitor agree within 1 bpm, breathing "
            "where both annotators agree within 2 a minute.",
            "Running: 8 s every 2 s, and the mean of the recordings' means. The published figures "
            "were taken at their authors' own rates, and were not measured again here.",
        ],
    )


def _first_row_in_words(table: Table) -> str:
    row = dict(zip(table.columns, table.shown_rows()[0], strict=True))
    return (
        f"{table.title}: {row['Method']} is out by {row['Mean error, bpm']} bpm at "
        f"{row[RATE_COLUMN]} samples a second, and answers {row['Answered, %']} % of the windows."
    )


def _figures(errors: list[Floats]) -> list[Cell]:
    """The last four of COLUMNS."""
    pooled = np.concatenate(errors)
    return [
        len(pooled),
        percent(np.isfinite(pooled)),
        percent(pooled <= CLOSE_PER_MIN),
        mean(pooled),
    ]


def _rest(title: str, recordings: list[Recording]) -> Table:
    rows: list[list[Cell]] = []
    for name, rate_hz in REST_RUNS:
        method = find_method(name)
        pairs = [
            (r, analyse(point_sample(r, rate_hz), method, WINDOW_S, WINDOW_S)) for r in recordings
        ]
        heart = _figures([window_errors(*pair, HEART) for pair in pairs])
        _, *breathing = _figures([window_errors(*pair, BREATHING) for pair in pairs])
        rows.append([name, rate_hz, *heart, *breathing])
    breaths = ["Breathing answered, %", "Breathing within 3, %", "Breathing error, per min"]
    return Table(f"At rest, {title}", [*COLUMNS, *breaths], rows)


def _at_random_times(on_grid: Recording, mean_rate_hz: float) -> Recording:
    """Seeded by the recording's name, so that every run keeps the same samples."""
    rng = np.random.default_rng(zlib.crc32(on_grid.name.encode()))
    kept = rng.random(len(on_grid.ppg)) < mean_rate_hz / on_grid.rate_hz
    kept[[0, -1]] = True
    times_s, rate_hz = on_grid.sample_times_s()[kept], kept.sum() / on_grid.duration_s
    return replace(on_grid, ppg=on_grid.ppg[kept], times_s=times_s, rate_hz=rate_hz)


def _sparse(title: str, recordings: list[Recording]) -> Table:
    method = find_method("sparse")
    on_grid = [point_sample(recording, SPARSE_GRID_HZ) for recording in recordings]
    rows: list[list[Cell]] = []
    for rate_hz in SPARSE_RATES_HZ:
        thinned = [_at_random_times(recording, rate_hz) for recording in on_grid]
        errors = [window_errors(r, analyse(r, method, WINDOW_S, WINDOW_S), HEART) for r in thinned]
        rows.append([method.name, rate_hz, *_figures(errors)])
    return Table(f"A random share of a {SPARSE_GRID_HZ} Hz grid, {title}", COLUMNS, rows)


def _motion(title: str, recordings: list[Recording]) -> Table:
    errors = running_errors(recordings, "motion", MOTION_RATE_HZ)
    means_bpm = np.array([mean(recording) for recording in errors])
    ours = [*_figures(errors)[:-1], float(means_bpm.mean()), float(means_bpm.max())]
    rows: list[list[Cell]] = [["motion", MOTION_RATE_HZ, *ours]]
    for name, bpm in PUBLISHED_BPM.items():
        rows.append([f"{name}, published", *[np.nan] * 4, bpm, np.nan])
    return Table(f"Running, {title}", [*COLUMNS, "Worst recording, bpm"], rows)
