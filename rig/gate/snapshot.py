"""What the gate needs of a run, be it a run folder, an accepted baseline or still under way."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ppg_rig.config.device_file import Figures
from ppg_rig.gate import seeded
from ppg_rig.store.columns import Row
from ppg_rig.store.folder import Record


@dataclass(frozen=True)
class Snapshot:
    """`record` is run.json, or a part of it. `seeded_version` is None without seeded scores."""

    path: Path
    record: Record
    rows: Sequence[Row]
    scores: seeded.Scores = field(default_factory=dict)
    seeded_version: int | None = None
    phase_rows: Sequence[Row] = ()

    @cached_property
    def points(self) -> dict[str, list[Row]]:
        return _grouped(self.rows, "point")

    @cached_property
    def phases(self) -> dict[str, list[Row]]:
        return _grouped(self.phase_rows, "phase")

    @cached_property
    def figures(self) -> Figures:
        given = self.record.get("device", {}).get("figures", {})
        values = {key.replace(".", "_"): figure["value"] for key, figure in given.items()}
        known = {each.name for each in dataclasses.fields(Figures)}
        return Figures(**{name: value for name, value in values.items() if name in known})

    @property
    def is_simulated(self) -> bool:
        return bool(self.record["simulated"])

    @property
    def bench_name(self) -> str:
        """In a sweep, which several benches may share, each row names its own."""
        return str(self.record.get("bench", {}).get("name", ""))

    @property
    def counting_compiler(self) -> str | None:
        compiler = self.record.get("cost", {}).get("compiler")
        return str(compiler) if compiler else None

    def instruments(self, bench: str) -> dict[str, str]:
        """Of the named bench, in a run that several shared."""
        benches = self.record.get("benches") or {}
        own = benches.get(bench, {}) if len(benches) > 1 else self.record
        return dict(own.get("instruments") or {})

    def case_of(self, row: Row) -> seeded.Case:
        return seeded.case_of(row, self.points[row["point"]][0], self.record)

    def cases(self) -> set[seeded.Case]:
        return {self.case_of(row) for row in valid(self.rows)}


def valid(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if row["status"] == "ok"]


def _grouped(rows: Iterable[Row], column: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[column], []).append(row)
    return groups
