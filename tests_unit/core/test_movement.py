"""The notes that `analyse` gives about movement."""

import json
from dataclasses import replace

import numpy as np
import pytest

from ppg_rig.core.estimates import analyse
from ppg_rig.recording import Recording
from ppg_rig.sim.physiology import Physiology, synthesise

RATE_HZ = 64
PULSE = synthesise(Physiology(), 180, RATE_HZ, seed=1)


def stepping(start_s, end_s):
    """With an accelerometer as noisy as the evaluation kit's."""
    times_s = PULSE.sample_times_s()
    steps = np.sin(2 * np.pi * 2.7 * times_s) * ((times_s >= start_s) & (times_s < end_s))
    acc_g = np.random.default_rng(0).normal([0, 0, 1], 0.08, (len(times_s), 3))
    acc_g[:, 0] += 0.4 * steps
    return replace(PULSE, ppg=PULSE.ppg + 3 * steps, acc_g=acc_g)


def test_the_default_method_on_a_runner_says_that_it_may_follow_the_steps(cli, tmp_path):
    runner, file, page = stepping(120, 180), tmp_path / "run.csv", tmp_path / "run.html"
    table = np.column_stack([runner.sample_times_s(), runner.ppg, runner.acc_g])
    np.savetxt(file, table, "%.6f", ",", header="time_s,ppg,acc_x,acc_y,acc_z", comments="")
    code, output, errors = cli("analyse", file, "--json", "--plot", page)
    record = json.loads(output)
    assert (code, round(record["heart_rate"][-1]["bpm"])) == (0, 162)
    (note,) = record["notes"]
    assert "first in the one from 90 s" in note
    assert "use the method motion" in note
    assert f"{file}: note: {note}" in errors
    assert "first in the one from 90 s" in page.read_text("utf-8")


@pytest.mark.parametrize("per_g", [1, 9.81, 4096])
def test_a_turn_in_bed_is_no_exercise_in_any_unit(per_g):
    turning, running = (
        analyse(replace(wearer, acc_g=per_g * wearer.acc_g), "spectral").notes
        for wearer in (stepping(70, 78), stepping(0, 180))
    )
    assert turning == ()
    assert "moves in 5 of 5" in running[0]


def test_lost_acceleration_hides_no_movement_and_makes_none():
    runner = stepping(0, 180)
    runner.acc_g[::3] = np.nan
    assert analyse(runner, "spectral").notes
    runner.acc_g[:] = np.nan
    assert analyse(runner, "spectral").notes == ()


def test_samples_at_uneven_times_get_the_note_too():
    runner = stepping(90, 180)
    kept = np.random.default_rng(1).random(len(runner.ppg)) < 4 / RATE_HZ
    times_s = runner.sample_times_s()[kept]
    uneven = Recording("uneven", 4, runner.ppg[kept], acc_g=runner.acc_g[kept], times_s=times_s)
    assert "the wearer moves" in analyse(uneven, "sparse").notes[0]


def test_a_method_that_takes_acceleration_has_a_note_only_without_it():
    assert analyse(stepping(0, 180), "motion").notes == ()
    assert "no acceleration" in analyse(PULSE, "motion").notes[0]
