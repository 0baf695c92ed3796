"""Holds an adaptive sweep against the full grid, on the simulated bench."""

import math

from ppg_rig.answers.answers import find_answers
from ppg_rig.bench import reach_bench
from ppg_rig.options import RunOptions
from ppg_rig.plan.plan import plan_run
from ppg_rig.run.sweep import run_sweep

# Ten standard deviations of the drift between nights.
_POWER_MARGIN = 1.03


def measure_points(plan, points):
    """Rows by point, with no run folder."""
    with reach_bench(plan.bench, plan.seed) as bench, bench.switched_on():
        return {
            p.id: plan.scorer.rows(p.id, bench.capture(p.setting, p.duration_s, p.subjects))
            for p in points
        }


def cheapest_w(plan, rows):
    subjects = [subject.name for subject in plan.subjects]
    cheapest = find_answers(rows, subjects, plan.sweep.goal).overall.cheapest
    return cheapest.power_w if cheapest else math.inf


def night(sweep, seed, out, whole_grid):
    """The settings measured, and the recommendation's power over the grid's least.

    `whole_grid` is any night's rows by point. It shows which points are surely dearer than the
    recommendation; all the others that the search left out are measured as well.
    """
    plan = plan_run(RunOptions(sweep=sweep, sim_seed=seed))
    folder = run_sweep(RunOptions(sweep=sweep, sim_seed=seed, out=out, adaptive=True)).folder
    rows = folder.rows()
    recommended_w = cheapest_w(plan, rows)
    rivals = [
        point
        for point in plan.points
        if not folder.has_capture(point.id)
        and min(r["total_power_w"] for r in whole_grid[point.id]) < _POWER_MARGIN * recommended_w
    ]
    rows += (row for own in measure_points(plan, rivals).values() for row in own)
    return folder.record()["adaptive"]["measured_settings"], recommended_w / cheapest_w(plan, rows)
