"""Kills runs at random moments and checks what resuming makes of them."""

import multiprocessing
import random
import time

from ppg_rig.options import RunOptions
from ppg_rig.plan.plan import plan_run
from ppg_rig.run.sweep import run_sweep


def finished(folder):
    """Each capture's bytes and time of writing."""
    paths = folder.captures_path.glob("*.npz")
    return {path.stem: (path.read_bytes(), path.stat().st_mtime_ns) for path in paths}


def whole_lines(folder):
    return folder.points_path.read_bytes().split(b"\n")[:-1] if folder.points_path.exists() else []


def assert_resumes(options):
    """Every point is there exactly once, and no finished one has changed. Returns how many had
    been finished."""
    plan = plan_run(options)
    captures, lines = finished(plan.folder), whole_lines(plan.folder)
    folder = run_sweep(options).folder
    assert folder.record()["status"] == "complete"
    expected = [(point.id, method) for point in plan.points for method in plan.sweep.methods]
    assert [(row["point"], row["method"]) for row in folder.rows()] == expected
    assert captures.items() <= finished(folder).items()
    assert set(lines) <= set(whole_lines(folder))
    assert not list(folder.path.rglob("*.part"))
    return len(captures)


def start(options):
    # Forked, so that no moment is spent on imports.
    process = multiprocessing.get_context("fork").Process(target=run_sweep, args=[options])
    process.start()
    return process


def kill_and_resume(sweep, folder, kills):
    """For each kill, the number of points that were finished by then."""
    run_sweep(RunOptions(sweep=sweep, out=folder / "warm"))
    started_s = time.monotonic()
    start(RunOptions(sweep=sweep, out=folder / "timed")).join()
    whole_s, moments, counts = time.monotonic() - started_s, random.Random(7), []
    while len(counts) < kills:
        options = RunOptions(sweep=sweep, out=folder / f"{moments.random()}", resume=True)
        process = start(options)
        process.join(moments.uniform(0, whole_s))
        process.kill()
        process.join()
        if process.exitcode:  # Else it had ended first.
            counts.append(assert_resumes(options))
    return counts
