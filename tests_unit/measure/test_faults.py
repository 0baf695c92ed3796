"""Each injectable fault ends in the right number, a marked point or a clear error."""

import numpy as np
import pytest

from ppg_rig.bench import Bench
from ppg_rig.drivers.max8614x_setting import Setting
from ppg_rig.errors import BenchError
from support.bench import (
    assert_true_to_the_simulator,
    judged,
    outputs_on,
    simulated_bench,
    simulator,
)

SETTING = Setting(25, 10, 117.3)
MID_POINT_S = 8


@pytest.mark.parametrize(
    "fault", ["late-reply", "link-drop", "meter-restart", "bridge-drop", "bridge-restart"]
)
def test_a_loss_in_mid_point_is_retried_and_shown(fault):
    with simulated_bench(faults={fault: MID_POINT_S}, timeout_s=1.0) as (sim, bench):
        capture = bench.capture(SETTING, 12)
        assert len(capture.retries) == 1
        assert_true_to_the_simulator(sim, capture)
    assert not sim.chip.is_sampling


def test_a_late_reply_is_late_even_for_a_question_that_is_given_longer():
    # The question after a burst may take 2 % of the burst's length beyond the time-out.
    with simulated_bench(faults={"late-reply": MID_POINT_S}, timeout_s=0.5) as (sim, bench):
        capture = bench.capture(SETTING, 20)
        (retry,) = capture.retries
        assert "*OPC?" in retry
        assert_true_to_the_simulator(sim, capture)


@pytest.mark.parametrize(
    "faults",
    [
        {"binary-line-feed": 1},
        {"left-armed": 1},
        *({"no-error-text": way} for way in range(1, 5)),
    ],
    ids=str,
)
def test_quirks_change_nothing(faults):
    with simulated_bench(faults=faults) as (sim, bench):
        for _ in range(2):
            capture = bench.capture(SETTING, 12)
            assert capture.retries == []
            assert_true_to_the_simulator(sim, capture)


@pytest.mark.parametrize("fault", ["byte-loss", "byte-change"])
def test_damaged_bytes_are_counted_and_cost_no_sample(fault):
    with simulated_bench() as (_, bench):
        clean = bench.capture(SETTING, 30)
    with simulated_bench(faults={fault: 5e-4}, timeout_s=1.0) as (_, bench):
        capture = bench.capture(SETTING, 30)
    assert capture.link_repeats > 0
    assert judged(capture)[1] == ""
    assert np.array_equal(capture.frames.counts, clean.frames.counts)


def test_a_stall_of_125_ms_at_1024_hz_loses_nothing_behind_the_bridge():
    with simulated_bench(faults={"host-stall": 0.125}) as (sim, bench):
        capture = bench.capture(Setting(1024, 5, 14.8, led_sequence="led1 led2"), 10)
        assert_true_to_the_simulator(sim, capture)


def test_a_stall_that_outlasts_the_buffer_is_the_bridges_loss_and_leaves_a_gap():
    with simulated_bench(faults={"host-stall": 8}) as (_, bench):
        capture = bench.capture(Setting(4096, 5, 14.8), 20)
    frames = capture.frames
    assert frames.chip_lost_words == 0
    assert frames.link_lost_words > 0
    assert np.isnan(frames.counts).any()
    assert "bridge's buffer overran" in judged(capture)[1]


@pytest.mark.parametrize(
    ("faults", "reason"),
    [
        ({"overflow-reading": MID_POINT_S}, None),
        ({"nan-reading": MID_POINT_S}, None),
        ({"brown-out": MID_POINT_S}, None),
        ({"tag-zero": MID_POINT_S}, "impossible tags"),
        ({"ambient": 300e-6}, "ambient light"),
        ({"dead-time": 0.1}, "of the time"),
        ({"capacitor-leak": 20e-6}, "VLED had not settled"),
        ({"vdd-leak": 5e-6}, "with the chip shut down"),
        ({"vled-open": 1}, "lacked headroom"),
        ({"clock-scale": 1.05}, "beyond the chip's ±2 %"),
    ],
    ids=str,
)
def test_a_spoilt_point_is_marked_or_measured_again(faults, reason):
    with simulated_bench(faults=faults) as (sim, bench):
        capture = bench.capture(SETTING, 12)
        if reason:
            assert reason in judged(capture)[1]
        else:
            assert len(capture.retries) == 1
            assert_true_to_the_simulator(sim, capture)


def test_a_brown_out_that_no_range_explains_is_marked():
    with simulated_bench(faults={"brown-out": 3}) as (_, bench):
        assert "browned out" in judged(bench.capture(Setting(512, 10, 14.8), 4))[1]


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({"wrong-model": 1}, "DMM6500"),
        ({"tsp-mode": 1}, "TSP command set"),
        ({"meter-silent": 1}, "no answer"),
        ({"sdo-stuck": 0}, "reads 0x00"),
        ({"sdo-stuck": 1}, "reads 0xff"),
        ({"swapped-rails": 1}, "really feeds VDD"),
        ({"vled-short": 1}, "look for a short"),
        ({"endless-errors": MID_POINT_S}, "without end"),
        ({"byte-loss": 1}, "no answer from the bridge"),
    ],
    ids=str,
)
def test_a_broken_bench_is_named_and_left_off(faults, message):
    with simulator(faults=faults, timeout_s=0.6) as (sim, host):
        with pytest.raises(BenchError, match=message), Bench(sim.spec, host).switched_on() as bench:
            bench.capture(SETTING, 12)
        assert outputs_on(sim) == 0
        assert not sim.chip.is_destroyed


def test_a_meter_that_cannot_be_reached_again_is_said_to_be_maybe_on():
    def lose_the_vled_meter(sim, host):
        with Bench(sim.spec, host).switched_on():
            sim.server.line_at(sim.spec.rails["vled"].address.meter).to_instrument = lambda _: b""

    with simulator(timeout_s=0.5) as (sim, host):
        with pytest.raises(BenchError, match="VLED MAY STILL BE ON"):
            lose_the_vled_meter(sim, host)
        assert outputs_on(sim) == 1
