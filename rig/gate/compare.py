"""A run against a baseline, point by point."""

import dataclasses
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from ppg_rig.errors import BenchError
from ppg_rig.gate import code, differences, sensor
from ppg_rig.gate.finding import KINDS, WHOLE_RUN, Finding
from ppg_rig.gate.judge import Outcome, coverage
from ppg_rig.gate.margins import Margins
from ppg_rig.gate.phases import phase_findings
from ppg_rig.gate.snapshot import Snapshot, valid
from ppg_rig.label import label_of
from ppg_rig.store.columns import Row
from ppg_rig.store.folder import Record

FORMAT_VERSION = 1


class NothingToCompare(BenchError):
    """The two runs have nothing in common that may be compared."""


@dataclass(frozen=True)
class Gate:
    baseline: Snapshot
    margins: Margins

    @cached_property
    def comparisons(self) -> int:
        """Those that chance could upset. The baseline alone fixes their number, so a point gets
        the same verdict whichever others are measured."""
        firsts = [rows[0] for rows in self.baseline.points.values() if valid(rows)]
        currents = sum(len(sensor.metered_rails(row)) for row in firsts)
        noises = sum(map(self._has_noise, firsts))
        pooled_noise = 1 if noises > 1 else 0
        currents_and_charges = 2 * len(valid(self.baseline.phase_rows))
        return currents + noises + pooled_noise + currents_and_charges

    def check_kind(self, is_simulated: bool) -> None:
        if is_simulated != self.baseline.is_simulated:
            base, new = ("real", "SIMULATED") if is_simulated else ("SIMULATED", "real")
            raise NothingToCompare(
                f"the baseline {self.baseline.path} is from a {base} bench and the run from a "
                f"{new} one; the two are never compared"
            )

    def compare(self, new: Snapshot, excused: Collection[str] = ()) -> Record:
        """The content of gate.json. `excused` points or phases were left out on purpose."""
        self.check_kind(new.is_simulated)
        base = self.baseline
        points = [p for p in base.points | new.points if p in new.points or p not in excused]
        findings = list(_run_findings(new))
        for point in points:
            findings += self.judge_point(point, new)
        noisy = [
            (base.points[p][0], new.points[p][0]) for p in points if self._both_have_noise(p, new)
        ]
        if len(noisy) > 1:
            findings.append(sensor.pooled_noise_finding(noisy, self.margins, self.comparisons))
        for phase in base.phases:
            if phase in new.phases or phase not in excused:
                findings += self.judge_phase(phase, new)
        return self._result(new, _each_once(findings))

    def judge_phase(self, phase: str, new: Snapshot) -> list[Finding]:
        return list(phase_findings(phase, self.baseline, new, self.margins, self.comparisons))

    def judge_point(self, point: str, new: Snapshot) -> list[Finding]:
        was_rows, now_rows = self.baseline.points.get(point, []), new.points.get(point, [])
        reasons = dict.fromkeys(row["reason"] for row in now_rows if row["status"] == "invalid")
        findings = [Finding.unknown("run", point, "invalid", reason) for reason in reasons]
        if not valid(was_rows):
            return findings
        if not now_rows:
            return [Finding.unknown("run", point, "missing", "the run lacks this point")]
        measured = list(self._measured_findings(point, new))
        if not valid(now_rows):
            # A rise is still worth naming, but nothing in an invalid capture can pass.
            measured = [
                finding if finding.outcome == Outcome.WORSE else _untrusted(finding)
                for finding in measured
                if finding.outcome != Outcome.UNCHANGED
            ]
        return [*measured, *findings, *self._code_findings(point, new)]

    def _measured_findings(self, point: str, new: Snapshot) -> Iterator[Finding]:
        was, now = self.baseline.points[point][0], new.points[point][0]
        yield from sensor.current_findings(
            point, self.baseline, new, self.margins, self.comparisons
        )
        yield from sensor.light_findings(point, was, now)
        if self._both_have_noise(point, new):
            yield sensor.noise_finding(point, was, now, self.margins, self.comparisons)

    def _code_findings(self, point: str, new: Snapshot) -> Iterator[Finding]:
        now_rows = {_chain(row): row for row in new.points[point]}
        for was in valid(self.baseline.points[point]):
            now, chain = now_rows.get(_chain(was)), ", ".join(_chain(was))
            if now is None:
                yield Finding.unknown("run", point, f"missing ({chain})", "the run lacks this row")
            elif now["status"] == "unsupported":
                yield Finding.unknown("run", point, f"unsupported ({chain})", now["reason"])
            elif now["status"] == "ok":
                yield from code.cost_findings(was, now, self.baseline, new, self.margins)
                yield from code.seeded_findings(was, self.baseline, new, self.margins)

    def _has_noise(self, row: Row) -> bool:
        return bool(row["noise_a"] > 0) and sensor.is_noise_the_sensors(self.baseline.record)

    def _both_have_noise(self, point: str, new: Snapshot) -> bool:
        sides = [run.points.get(point, []) for run in (self.baseline, new)]
        return all(valid(rows) and self._has_noise(rows[0]) for rows in sides)

    def _result(self, new: Snapshot, findings: list[Finding]) -> Record:
        counts = Counter(finding.outcome for finding in findings)
        base = self.baseline
        shared = {row["point"] for row in valid(base.rows)} & new.points.keys()
        shared |= {row["phase"] for row in valid(base.phase_rows)} & new.phases.keys()
        gravest = next((each for each in Outcome if counts[each]), Outcome.CANNOT_TELL)
        outcome = gravest if shared else Outcome.CANNOT_TELL
        return {
            "format_version": FORMAT_VERSION,
            "label": label_of(new.is_simulated),
            "simulated": new.is_simulated,
            "outcome": str(outcome),
            "passed": outcome.passes,
            "compared": len(shared),
            "counts": {str(each): counts[each] for each in Outcome},
            "base": _described(base),
            "new": _described(new),
            "margins": dataclasses.asdict(self.margins),
            "comparisons": self.comparisons,
            "coverage": coverage(self.comparisons),
            "notes": list(differences.notes(base, new)),
            "findings": [finding.record() for finding in findings],
        }


def _run_findings(new: Snapshot) -> Iterator[Finding]:
    status, reason = new.record["status"], new.record.get("reason")
    # A run that left points out on purpose is partial, with no reason.
    if status not in ("complete", "partial") or reason:
        yield Finding.unknown("run", WHOLE_RUN, str(status), reason or "it has not ended")
    for check in new.record.get("health", ()):
        if not check["passed"]:
            yield Finding.unknown("run", "bench health", check["name"], check["finding"])


def _untrusted(finding: Finding) -> Finding:
    return dataclasses.replace(finding, outcome=Outcome.CANNOT_TELL, days=None)


def _chain(row: Row) -> tuple[str, str, str]:
    return row["subject"], row["method"], row["codec"]


def _each_once(findings: Iterable[Finding]) -> list[Finding]:
    """The gravest first. Many points share one piece of code, whose costliest finding stands."""
    outcomes = list(Outcome)
    ordered = sorted(
        findings, key=lambda f: (outcomes.index(f.outcome), KINDS.index(f.kind), -f.days_lost)
    )
    once: dict[tuple[str, str, str], Finding] = {}
    for finding in ordered:
        once.setdefault((finding.place, finding.figure, finding.remark), finding)
    return list(once.values())


def _described(run: Snapshot) -> Record:
    started = run.record.get("started")
    return {"path": str(run.path), "started": started, "revision": differences.revision(run.record)}
