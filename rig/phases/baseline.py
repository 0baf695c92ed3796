"""The gate's part in firmware tests: each test's phases as it ends, and all at the end."""

from collections.abc import Collection, Sequence

from ppg_rig.gate.compare import NothingToCompare
from ppg_rig.gate.reading import read_snapshot
from ppg_rig.gate.running import chosen_gate
from ppg_rig.gate.snapshot import Snapshot, valid
from ppg_rig.gate.stored import store_result
from ppg_rig.options import RunOptions
from ppg_rig.store.columns import Row
from ppg_rig.store.folder import Record, RunFolder


class PhaseGate:
    """Without a baseline it does nothing."""

    def __init__(self, folder: RunFolder, options: RunOptions) -> None:
        self._folder, self._gate = folder, chosen_gate(options)
        self._baseline_rows = self._gate.baseline.phase_rows if self._gate else ()
        self._excused: Collection[str] = ()
        self.result: Record | None = None  # that of `Gate.compare`, once the run has ended
        if self._gate and not valid(self._baseline_rows):
            raise NothingToCompare(f"nothing could be compared: {options.baseline} has no phases")

    @property
    def tests(self) -> set[str]:
        """Those that measured the baseline's phases."""
        return {row["test"] for row in self._baseline_rows if row.get("test")}

    def check_kind(self, is_simulated: bool) -> None:
        if self._gate:
            self._gate.check_kind(is_simulated)

    def excuse(self, tests: Collection[str]) -> None:
        """These were left out on purpose, so their phases are not missing."""
        self._excused = {row["phase"] for row in self._baseline_rows if row.get("test") in tests}

    def regressions(self, rows: Sequence[Row]) -> list[str]:
        """What keeps these phases from passing."""
        if not (self._gate and rows):
            return []
        new = Snapshot(self._folder.path, self._folder.record(), rows=(), phase_rows=rows)
        findings = [each for phase in new.phases for each in self._gate.judge_phase(phase, new)]
        return [str(finding) for finding in findings if not finding.outcome.passes]

    def conclude(self) -> None:
        """Once the folder's run.json and phases.json are final."""
        if self._gate:
            self.result = self._gate.compare(read_snapshot(self._folder.path), self._excused)
            store_result(self._folder, self.result)
