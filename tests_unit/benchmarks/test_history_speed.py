"""The history of 1,000 runs, beside pandas reading the same points.csv files and no more."""

import shutil
import time

import numpy as np
import pandas as pd
import pytest

from ppg_rig.cli import main
from ppg_rig.options import RunOptions
from ppg_rig.run.sweep import run_sweep
from support.bench import write_sweep
from support.nights import altered, night_record

RUNS, STEP_AT = 1000, 700


@pytest.mark.parametrize(("points", "limit_s"), [(12, 5), (240, 8)])
def test_a_thousand_runs_take_a_few_seconds(tmp_path, capsys, report, points, limit_s):
    """The larger runs are those of the default sweep, and take 400 MB of disk."""
    keys = {"sample_rate_hz": [16, 25, 50], "led_current_ma": [2, 4.9, 10, 20]}
    sweep = write_sweep(tmp_path, methods='["spectral", "rest"]', **keys) if points == 12 else None
    first = run_sweep(RunOptions(sweep=sweep, out=tmp_path / "first")).folder.path
    rng, runs = np.random.default_rng(0), tmp_path / "runs"
    for night in range(RUNS):
        vdd, vled = rng.normal([1 + 0.02 * (night >= STEP_AT), 1], 0.002)
        altered(
            first, runs / str(night), night_record(night), vdd_current_a=vdd, vled_current_a=vled
        )

    started_s = time.process_time()
    assert main(["history", str(runs), "-o", str(tmp_path / "history.html")]) == 0
    own_s = time.process_time() - started_s
    for path in runs.glob("*/points.csv"):
        pd.read_csv(path)
    peer_s = time.process_time() - started_s - own_s
    shutil.rmtree(runs)
    report(f"{RUNS} runs of {points} points: history {own_s:.1f} s of CPU; pandas {peer_s:.1f} s")
    assert f"revision rev{STEP_AT} " in capsys.readouterr().out
    assert own_s < limit_s
