"""The gate's part in firmware tests: each test's phases as it ends, and all at the end."""

from collections.abc import Collection, Sequence

from ppg_rig.gate.compare import NothingToCompare
from ppg_rig.gate.phases import judge_phase
from ppg_rig.gate.running import chosen_gate
from ppg_rig.gate.snapshot import read_snapshot, valid
from ppg_rig.gate.stored import store_result
from ppg_rig.options import RunOptions
from ppg_rig.phases.store import PhaseRow
from ppg_rig.store.folder import Record, RunFolder


class PhaseGate:
    """Without a baseline it does nothing."""

    def __init__(self, options: RunOptions) -> None:
        self._gate = chosen_gate(options)
        self._excused: Collection[str] = ()
        self.result: Record | None = None  # that of `Gate.compare`, once the run has ended
        if self._gate and not valid(self._gate.baseline.phase_rows):
            raise NothingToCompare(f"nothing could be compared: {options.baseline} has no phases")

    @property
    def tests(self) -> set[str]:
        """Those that measured the baseline's phases."""
        rows = self._gate.baseline.phase_rows if self._gate else ()
        return {row["test"] for row in rows if row.get("test")}

    def check_kind(self, is_simulated: bool) -> None:
        if self._gate:
            self._gate.check_kind(is_simulated)

    def excuse(self, tests: Collection[str]) -> None:
        """These were left out on purpose, so their phases are not missing."""
        rows = self._gate.baseline.phase_rows if self._gate else ()
        self._excused = {row["phase"] for row in rows if row.get("test") in tests}

    def regressions(self, rows: Sequence[PhaseRow]) -> list[str]:
        """What keeps these phases from passing."""
        if not (gate := self._gate):
            return []
        findings = []
        for phase in dict.fromkeys(row["phase"] for row in rows):
            own = [row for row in rows if row["phase"] == phase]
            was = gate.baseline.phases.get(phase, ())
            findings += judge_phase(was, own, gate.margins, gate.comparisons)
        return [str(finding) for finding in findings if not finding.outcome.passes]

    def conclude(self, folder: RunFolder) -> None:
        if self._gate:
            self.result = self._gate.compare(read_snapshot(folder.path), self._excused)
            store_result(folder, self.result)
