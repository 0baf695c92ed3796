"""Pairs of nights on the simulated bench, measured through the drivers and judged by the gate."""

from dataclasses import dataclass

from ppg_rig.gate import seeded
from ppg_rig.gate.compare import Gate
from ppg_rig.gate.margins import Margins
from ppg_rig.gate.snapshot import Snapshot
from ppg_rig.options import RunOptions
from ppg_rig.plan.plan import plan_run
from support.bench import simulated_bench

RISE = 1.02


@dataclass
class Pair:
    """The gate's results for a later night: as it was, and with 2 % more VDD current."""

    unchanged: dict
    risen: dict

    @property
    def rises_caught(self):
        """For each point."""
        findings = self.risen["findings"]
        return [f["outcome"] == "worse" for f in findings if f["figure"] == "VDD current"]


def measure_pairs(sweep, count):
    """No night serves two pairs. Runs stay in memory, which spares writing a report for each."""
    plan = plan_run(RunOptions(sweep=sweep))
    record, seeded_scorer = plan.record(), seeded.SeededScorer(plan.scorer)

    def night(seed, faults=None):
        rows = []
        with simulated_bench(seed=seed, faults=faults) as (_, bench):
            for point in plan.points:
                capture = bench.capture(point.setting, point.duration_s, point.subjects)
                rows += plan.scorer.rows(point.id, capture)
            own = record | {
                "status": "complete",
                "simulated": True,
                "instruments": bench.identities,
            }
        scores = seeded_scorer.scores(seeded.with_neighbours(Snapshot(sweep, own, rows).cases()))
        return Snapshot(sweep, own, rows, scores, seeded.INPUTS_VERSION)

    for pair in range(count):
        gate, later = Gate(night(2 * pair), Margins()), 2 * pair + 1
        yield Pair(gate.compare(night(later)), gate.compare(night(later, {"vdd-scale": RISE})))
