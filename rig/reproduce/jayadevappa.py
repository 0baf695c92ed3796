"""Jayadevappa and Holi 2015: the error of heart rate for each runner."""

import numpy as np

from ppg_rig.recording import Floats
from ppg_rig.reports.charts import Axis, Chart, Series
from ppg_rig.reports.pages import number
from ppg_rig.reports.sections import Cell, Section, Table
from ppg_rig.reproduce.data import DataSets
from ppg_rig.reproduce.scores import mean, percent, running_errors

TITLE = "Jayadevappa and Holi 2015: heart rate while running, by singular spectrum analysis"

RUNS = {
    "ssa, 125 Hz": ("ssa", 125.0),
    "ssa, 25 Hz": ("ssa", 25.0),
    "ssa:literal, 125 Hz": ("ssa:literal", 125.0),
    "motion, 25 Hz": ("motion", 25.0),
}
PAPER_BPM = {
    "paper's method": (1.79, 2.04, 1.58, 1.33, 1.16, 1.06, 1.03, 1.15, 1.12, 1.23),
    "paper's baseline": (3.09, 1.37, 2.51, 3.58, 7.19, 2.21, 1.60, 1.22, 1.11, 1.79),
}
TROIKA_BPM = 2.34


def reproduce(data: DataSets) -> Section:
    runners = data.load("spc2015")
    errors = {name: running_errors(runners, *run) for name, run in RUNS.items()}
    ours = {name: np.array([mean(runner) for runner in each]) for name, each in errors.items()}
    numbers = [int(runner.name.split("_")[1]) for runner in runners]
    theirs = {name: _by_number(values, numbers) for name, values in PAPER_BPM.items()}

    by_runner = np.column_stack([*ours.values(), *theirs.values()])
    rows: list[list[Cell]] = [[r.name, *row] for r, row in zip(runners, by_runner, strict=True)]
    rows.append(["Mean", *map(mean, by_runner.T)])
    answered = [percent(np.isfinite(np.concatenate(each))) for each in errors.values()]
    rows.append(["Windows answered, %", *answered, *[np.nan] * len(theirs)])

    series = [Series(name, numbers, bpm, line=False, markers=True) for name, bpm in ours.items()]
    paper_bpm = theirs["paper's method"]
    series.append(Series("paper", numbers, paper_bpm, line=False, markers=True, style=6))
    at_125, at_25, literal, motion = (number(mean(bpm)) for bpm in ours.values())
    claimed = number(float(np.mean(PAPER_BPM["paper's method"])))
    return Section(
        TITLE,
        f"The method ssa is out by {at_125} bpm on average at the paper's 125 Hz, and by {at_25} "
        f"at 25 Hz; read literally, the paper's method is out by {literal}. The paper reports "
        f"{claimed} on its ten runners, and TROIKA, a similar method, has "
        f"{TROIKA_BPM} on this set. Our own method motion is out by {motion}.",
        charts=[
            Chart(
                "Error for each runner",
                Axis("Runner", ticks=numbers),
                Axis("Mean absolute error", "bpm", log=True),
                series,
            )
        ],
        tables=[Table("Mean absolute error, bpm", ["Runner", *ours, *theirs], rows)],
        notes=[
            "The data may differ. The paper names no source for its ten male runners; its sensor, "
            "rate and treadmill protocol resemble those of IEEE SPC 2015 (Zhang, Pi and Liu 2015), "
            f"of which {len(runners)} recordings are used here. Setting its user n beside "
            "recording n is a guess, so compare the means rather than the rows.",
            "The paper's table has the rows PS and ES, and does not explain them. They are read "
            "here as its proposed system and an existing one, its baseline.",
            "Windows last 8 s and come every 2 s, the reference is the set's rate from the ECG, "
            "and no estimate uses a sample after its window.",
            "As printed, the paper adds all components of the decomposition up again, which "
            "removes nothing; that is ssa:literal. docs/methods/ssa.md lists what ssa does.",
        ],
    )


def _by_number(values: tuple[float, ...], numbers: list[int]) -> Floats:
    return np.array([values[n - 1] if 1 <= n <= len(values) else np.nan for n in numbers])
