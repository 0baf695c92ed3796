"""Wolling and Van Laerhoven 2018, figure 5: accuracy against sampling rate."""

from dataclasses import dataclass

import numpy as np

from ppg_rig.core.binding import Config, Method, Stream, find_method
from ppg_rig.core.estimates import CoreInput, Estimates, collect
from ppg_rig.recording import Floats, Recording
from ppg_rig.reports.charts import Axis, Chart, Series
from ppg_rig.reports.pages import number
from ppg_rig.reports.sections import Section, Table
from ppg_rig.reproduce.data import DataSets, point_sample
from ppg_rig.reproduce.scores import (
    BREATHING,
    HEART,
    median,
    percent,
    window_errors,
    window_references,
)

TITLE = "Wolling and Van Laerhoven 2018: fewer samples, by spectrum"

FULL_RATE_HZ = 300.0
RATES_HZ = [FULL_RATE_HZ / kept for kept in (1, 2, 4, 8, 16, 32, 50, 75, 100, 150)]
THRESHOLDS_HZ = (0.005, 0.01, 0.02, 0.05, 0.1)
WINDOW_S = 60.0
PAPER_PCT = {HEART: 90, BREATHING: 80}
PAPER_LOWEST_HZ = FULL_RATE_HZ / 32
QUOTED_THRESHOLD_HZ = 0.05
NAMES = {HEART: "Heart rate", BREATHING: "Breathing rate"}
RATE_AXIS = Axis("Sampling rate", "Hz", log=True, ticks=(2, 4, 9, 18, 37, 75, 150, 300))


@dataclass(frozen=True)
class AtRate:
    errors_hz: dict[str, Floats]
    sympathetic_power: Floats  # in the windows that have a reference heart rate

    def correct_pct(self, quantity: str, threshold_hz: float) -> float:
        return percent(self.errors_hz[quantity] <= threshold_hz)


def reproduce(data: DataSets) -> Section:
    cases, method = data.load("capnobase"), find_method("spectral")
    results = {rate_hz: _measure(cases, method, rate_hz) for rate_hz in RATES_HZ}
    full = results[FULL_RATE_HZ]
    heart, breathing = (
        number(results[PAPER_LOWEST_HZ].correct_pct(quantity, QUOTED_THRESHOLD_HZ))
        for quantity in NAMES
    )
    return Section(
        TITLE,
        f"At {PAPER_LOWEST_HZ:.1f} Hz, spectral puts {heart} % of heart rates and {breathing} % of "
        f"breathing rates within {QUOTED_THRESHOLD_HZ} Hz. The paper reports about "
        f"{PAPER_PCT[HEART]} % and {PAPER_PCT[BREATHING]} %, steady from 300 Hz down to that rate.",
        charts=[*(_accuracy_chart(results, q) for q in NAMES), _sympathetic_chart(results)],
        tables=[*(_accuracy_table(results, q) for q in NAMES), _sympathetic_table(results)],
        notes=[
            "The data are the paper's own, CapnoBase, thinned by dropping samples as it did. It "
            "chose one minute free of artefacts from each case, and does not say which; here "
            f"every such minute counts: {len(full.errors_hz[HEART])} from {len(cases)} cases.",
            "The paper's levels are those that its text gives for all thresholds together. Its "
            "thresholds run from 0.005 to 0.1 Hz; the three between are our choice.",
            "A minute with no answer counts as wrong. The paper's method always answers.",
            "spectral looks for breathing only below three quarters of the heart rate. The "
            "paper's band reaches 1.08 Hz, where it mistakes slow pulses for breaths.",
            "The paper gives no figure for sympathetic-band power (0.04 to 0.15 Hz) against rate, "
            "and the set has no reference for it, so each minute is held against itself at "
            "300 Hz.",
        ],
    )


def _measure(cases: list[Recording], method: Method, rate_hz: float) -> AtRate:
    pairs = [(case, _estimate(point_sample(case, rate_hz), method)) for case in cases]
    errors_hz = {
        quantity: np.concatenate([window_errors(*pair, quantity) for pair in pairs]) / 60
        for quantity in NAMES
    }
    powers = [
        estimates.values["sympathetic_power"][
            np.isfinite(window_references(case, estimates, HEART))
        ]
        for case, estimates in pairs
    ]
    return AtRate(errors_hz, np.concatenate(powers))


def _estimate(recording: Recording, method: Method) -> Estimates:
    """`analyse` refuses rates below 4 Hz, and the paper goes down to 2 Hz."""
    rate_hz, ppg = recording.rate_hz, recording.ppg.astype(np.float32)
    config = Config(rate_hz, WINDOW_S, WINDOW_S)
    prepared = CoreInput(config, ppg, None, None, None, 1.0, rate_hz, WINDOW_S, WINDOW_S)
    return collect(Stream(method, config).push(ppg), method, prepared, recording)


def _accuracy_chart(results: dict[float, AtRate], quantity: str) -> Chart:
    ours = [
        Series(
            f"within {threshold_hz:g} Hz",
            RATES_HZ,
            [result.correct_pct(quantity, threshold_hz) for result in results.values()],
            markers=True,
        )
        for threshold_hz in THRESHOLDS_HZ
    ]
    level = [PAPER_PCT[quantity]] * 2
    paper = Series("paper, about", [PAPER_LOWEST_HZ, FULL_RATE_HZ], level, dashed=True, style=6)
    correct = Axis("Minutes correct", "%", low=0, high=102)
    return Chart(f"{NAMES[quantity]} against sampling rate", RATE_AXIS, correct, [*ours, paper])


def _accuracy_table(results: dict[float, AtRate], quantity: str) -> Table:
    return Table(
        f"{NAMES[quantity]}: minutes within each threshold, %",
        ["Rate, Hz", *(f"{hz:g} Hz" for hz in THRESHOLDS_HZ), "Answered", "Paper, about"],
        [
            [
                rate_hz,
                *(result.correct_pct(quantity, hz) for hz in THRESHOLDS_HZ),
                percent(np.isfinite(result.errors_hz[quantity])),
                PAPER_PCT[quantity] if rate_hz >= PAPER_LOWEST_HZ else np.nan,
            ]
            for rate_hz, result in results.items()
        ],
    )


def _changes_pct(results: dict[float, AtRate]) -> list[Floats]:
    full = results[FULL_RATE_HZ].sympathetic_power
    return [100 * np.abs(result.sympathetic_power / full - 1) for result in results.values()]


def _sympathetic_chart(results: dict[float, AtRate]) -> Chart:
    changes_pct = _changes_pct(results)
    return Chart(
        "Sympathetic-band power against sampling rate",
        RATE_AXIS,
        Axis("Minutes close to their power at 300 Hz", "%", low=0, high=102),
        [
            Series(
                f"within {limit} %",
                RATES_HZ,
                [percent(changes <= limit) for changes in changes_pct],
                markers=True,
            )
            for limit in (1, 5, 20)
        ],
    )


def _sympathetic_table(results: dict[float, AtRate]) -> Table:
    return Table(
        "Sympathetic-band power: change from 300 Hz",
        ["Rate, Hz", "Median change, %", "Answered, %"],
        [
            [rate_hz, median(changes), percent(np.isfinite(changes))]
            for rate_hz, changes in zip(results, _changes_pct(results), strict=True)
        ],
    )
