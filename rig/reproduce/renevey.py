"""Renevey et al. 2018, table II and figure 5: errors of intervals, heart rate and breathing."""

import numpy as np
from scipy import stats

from ppg_rig.beat_match import BeatMatch, beat_f1, interval_errors_ms, match_beats
from ppg_rig.core.binding import find_method
from ppg_rig.core.estimates import Estimates, analyse
from ppg_rig.recording import Floats, Recording
from ppg_rig.reports.charts import Axis, Chart, Series
from ppg_rig.reports.pages import number
from ppg_rig.reports.sections import Cell, Section, Table
from ppg_rig.reproduce.data import DataSets, labels_of, point_sample
from ppg_rig.reproduce.scores import (
    BREATHING,
    mean,
    percent,
    window_errors,
    window_references,
)

TITLE = "Renevey et al. 2018: beats, heart rate and breathing at 25 Hz"

RATE_HZ = 25.0
WINDOW_S = 60.0
AVERAGED_BEATS = 10
STATISTICS = ("Mean", "Min", "Q25", "Median", "Q75", "Max")  # over the recordings
PAPER = {
    "Interval MAE, ms": (17.4, 8.1, 16.5, 18.1, 19.8, 24.5),
    "Interval MAPE, %": (1.8, 0.7, 1.5, 1.8, 2.0, 2.4),
    "Heart rate MAE, bpm": (0.13, 0.06, 0.10, 0.12, 0.14, 0.23),
    "Heart rate MAPE, %": (0.20, 0.10, 0.16, 0.19, 0.22, 0.41),
    "Breathing MAE, per min": (0.9, 0.3, 0.5, 0.8, 1.2, 2.5),
    "Breathing MAPE, %": (6.7, 2.1, 3.8, 5.5, 8.7, 18.2),
}
PAPER_ERROR_SD_MS = 23.4
BIN_MS = 5.0


def reproduce(data: DataSets) -> Section:
    cases, method = data.clean_capnobase(), find_method("beats")
    pairs = [(c, analyse(point_sample(c, RATE_HZ), method, WINDOW_S, WINDOW_S)) for c in cases]
    matches = [match_beats(labels_of(case).beats_s, found.beats_s) for case, found in pairs]
    per_case = np.array([_errors(*pair, m) for pair, m in zip(pairs, matches, strict=True)])
    interval_ms, _, heart_bpm, _, breathing, _ = (number(mean(column)) for column in per_case.T)
    answered = np.isfinite(np.concatenate([window_errors(*pair, BREATHING) for pair in pairs]))
    return Section(
        TITLE,
        f"The method beats is out by {interval_ms} ms in an interval (paper: 17.4), {heart_bpm} "
        f"bpm in heart rate (0.13) and {breathing} breaths a minute (0.9). It finds beats with an "
        f"F1 of {beat_f1(matches):.4f}, and gives a breathing rate for "
        f"{number(percent(answered))} % of the minutes.",
        charts=[_histogram(interval_errors_ms(matches))],
        tables=[_table(per_case)],
        notes=[
            "The data differ. The paper has 31 nights of seven healthy young women, from a wrist "
            f"band. Here are the {len(cases)} CapnoBase cases with no "
            "artefact label: eight minutes each of a clinical finger sensor on children and "
            "adults under anaesthesia, point-sampled at 25 Hz.",
            "A still finger gives a cleaner pulse than a wrist, which favours the intervals here. "
            "The set has no accelerometer, so the motion gate plays no part.",
            "Breathing is read from the sway of the intervals, which anaesthesia and a ventilator "
            "weaken, and the method has eight minutes to settle in place of a night.",
            "The paper aligns beats by dynamic time warping; here each R wave is paired with the "
            "nearest beat within 150 ms, after one fitted delay. Heart rate is, on both sides, the "
            "mean inverse of ten paired intervals. Breathing is compared minute by minute.",
        ],
    )


def _errors(case: Recording, estimates: Estimates, match: BeatMatch) -> list[float]:
    """A value for each row of the paper's table."""
    true_s, found_s = np.diff(match.reference_s), np.diff(match.found_s)
    true_breathing = window_references(case, estimates, BREATHING)
    return [
        *_mae_and_mape(1000 * found_s, 1000 * true_s),
        *_mae_and_mape(_ten_beat_bpm(found_s), _ten_beat_bpm(true_s)),
        *_mae_and_mape(estimates.values[BREATHING], true_breathing),
    ]


def _mae_and_mape(found: Floats, true: Floats) -> tuple[float, float]:
    return mean(np.abs(found - true)), 100 * mean(np.abs(found - true) / true)


def _ten_beat_bpm(intervals_s: Floats) -> Floats:
    if len(intervals_s) < AVERAGED_BEATS:
        return np.empty(0)
    bpm = 60 / np.where(intervals_s > 0, intervals_s, np.nan)
    return np.asarray(np.convolve(bpm, np.ones(AVERAGED_BEATS), "valid") / AVERAGED_BEATS, float)


def _table(per_case: Floats) -> Table:
    rows: list[list[Cell]] = []
    for (measure, theirs), column in zip(PAPER.items(), per_case.T, strict=True):
        known = column[np.isfinite(column)]
        spread = np.percentile(known if len(known) else np.nan, [0, 25, 50, 75, 100])
        rows.append([measure, "ours", mean(column), *spread.tolist()])
        rows.append([measure, "paper", *theirs])
    return Table("Errors over the recordings", ["Measure", "Source", *STATISTICS], rows)


def _histogram(errors_ms: Floats) -> Chart:
    known_ms = errors_ms[np.isfinite(errors_ms)]
    edges_ms = BIN_MS * (np.arange(-15, 17) - 0.5)
    centres_ms = edges_ms[1:] - BIN_MS / 2
    ours = np.histogram(known_ms, edges_ms)[0] / max(1, len(known_ms))
    below = stats.laplace.cdf(edges_ms, scale=PAPER_ERROR_SD_MS / np.sqrt(2))
    theirs = f"paper: about Laplacian, with an SD of {PAPER_ERROR_SD_MS} ms"
    return Chart(
        "Error of the beat intervals",
        Axis("Interval error", "ms"),
        Axis(f"Intervals in each {BIN_MS:g} ms", "%", low=0),
        [
            Series("ours", centres_ms, 100 * ours, markers=True),
            Series(theirs, centres_ms, 100 * np.diff(below), dashed=True, style=6),
        ],
    )
