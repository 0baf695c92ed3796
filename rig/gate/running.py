"""The gate's part in a run: each point as it is measured, and the whole at the end."""

import copy
import dataclasses
from collections.abc import Collection, Iterable, Sequence

from ppg_rig.config.bench_file import BenchSpec
from ppg_rig.errors import InputError
from ppg_rig.gate import seeded
from ppg_rig.gate.compare import Gate, NothingToCompare
from ppg_rig.gate.margins import read_margins
from ppg_rig.gate.reading import read_snapshot
from ppg_rig.gate.snapshot import Snapshot, valid
from ppg_rig.gate.stored import forget_result, store_result
from ppg_rig.options import RunOptions
from ppg_rig.score.rows import Scorer
from ppg_rig.store.columns import Row
from ppg_rig.store.folder import Record, RunFolder


def chosen_gate(options: RunOptions) -> Gate | None:
    margins = read_margins(options.margin, options.drift_pct)
    if options.baseline is None:
        if options.margin or options.drift_pct is not None:
            raise InputError("margins and drift need a baseline to judge against")
        return None
    gate = Gate(read_snapshot(options.baseline), margins)
    if options.out and options.out.resolve() == gate.baseline.path.resolve():
        raise InputError(f"{options.out} cannot be both the baseline and the run folder")
    return gate


def read_gate(options: RunOptions, bench: BenchSpec, points: Iterable[str]) -> Gate | None:
    """Refuses what can be known to be in vain before anything is switched on."""
    if (gate := chosen_gate(options)) is None:
        return None
    if bench.simulator:
        gate.check_kind(is_simulated=True)
    if not {row["point"] for row in valid(gate.baseline.rows)}.intersection(points):
        raise NothingToCompare(
            f"nothing could be compared: the sweep has no valid point of {options.baseline}"
        )
    return gate


class RunGate:
    """Without a gate, it still leaves the seeded scores by which the run can be a baseline."""

    def __init__(self, folder: RunFolder, scorer: Scorer, gate: Gate | None = None) -> None:
        self._folder, self._gate = folder, gate
        self._seeded = seeded.SeededScorer(scorer)
        self.excused: Collection[str] = ()  # points that were left out on purpose, as by pytest -k
        self.result: Record | None = None  # that of `Gate.compare`, once the run has ended

    def for_folder(self, folder: RunFolder) -> "RunGate":
        moved = copy.copy(self)
        moved._folder = folder
        return moved

    def check_kind(self, is_simulated: bool) -> None:
        if self._gate:
            self._gate.check_kind(is_simulated)

    def regressions(self, point: str, rows: Sequence[Row]) -> list[str]:
        """What keeps one point from passing."""
        if self._gate is None:
            return []
        baseline = self._gate.baseline
        cases = map(baseline.case_of, valid(baseline.points.get(point, ())))
        scores = self._seeded.scores(cases)
        new = Snapshot(
            self._folder.path, self._folder.record(), rows, scores, seeded.INPUTS_VERSION
        )
        findings = self._gate.judge_point(point, new)
        return list(dict.fromkeys(str(each) for each in findings if not each.outcome.passes))

    def conclude(self) -> None:
        """Once the folder's run.json and points.csv are final."""
        folder = self._folder
        forget_result(folder)
        new = Snapshot(folder.path, folder.record(), folder.rows())
        # Whoever interrupts a run wants it to end now, and resuming will score it.
        is_interrupted = new.record.get("reason") == "interrupted"
        cases = set() if is_interrupted else seeded.with_neighbours(new.cases())
        if self._gate:
            baseline = self._gate.baseline
            cases |= {baseline.case_of(r) for r in valid(baseline.rows) if r["point"] in new.points}
        scores = self._seeded.scores(cases)
        if scores:
            seeded.write_scores(folder, scores)
        if self._gate:
            new = dataclasses.replace(new, scores=scores, seeded_version=seeded.INPUTS_VERSION)
            self.result = self._gate.compare(new, self.excused)
            store_result(folder, self.result)
