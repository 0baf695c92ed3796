"""The studies behind docs/measurement.md."""

import resource
import subprocess
import sys
import time

import numpy as np

from ppg_rig import RunFolder
from support.trust import POINTS_PER_BENCH, trusted_readings, widest_band


def test_coverage_over_100_benches(report):
    readings = [r for seed in range(100) for r in trusted_readings(seed, faulty=False)]
    covered = np.mean([r.deviation <= 2 for r in readings])
    even, random = (widest_band(readings, triggered=triggered) for triggered in (False, True))
    report(f"{len(readings)} currents: {covered:.1%} within 2 u")
    report(f"above 10 µA, 2 u ≤ {even:.2%} with even sampling and {random:.2%} with random")
    assert covered >= 0.9
    assert even < 0.01


def test_1000_points_with_random_faults(report):
    benches = range(1000 // POINTS_PER_BENCH)
    readings = [r for seed in benches for r in trusted_readings(seed, faulty=True)]
    worst = max(readings, key=lambda r: r.deviation)
    report(f"{len(readings) // 2} points marked ok; the worst is {worst.deviation:.1f} u: {worst}")
    assert [r for r in readings if r.deviation > 4] == []


def test_the_default_sweep_outruns_the_wall_clock(tmp_path, report):
    """The peer is real time. The second run counts, since the first may compile."""
    for name in ("warm-up", "run"):
        started_s = time.perf_counter()
        command = [sys.executable, "-m", "ppg_rig", "run", "--out", tmp_path / name]
        subprocess.run(command, check=True, capture_output=True)
    wall_s = time.perf_counter() - started_s
    pace = RunFolder(tmp_path / "run").record()["bench_time_s"] / wall_s
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    report(f"{wall_s:.0f} s: {pace:.0f} simulated seconds a second, in {megabytes:.0f} MB")
    assert pace >= 300
    assert megabytes < 500
