import json

import numpy as np
import pytest

from ppg_rig.bench import reach_bench
from ppg_rig.drivers.max8614x_setting import Setting
from ppg_rig.measure.trace import open_trace
from support.bench import bench_spec, write_sweep
from support.replay import replayed

SETTING = Setting(25, 5, 58.7)


@pytest.fixture(scope="module")
def traced(tmp_path_factory):
    path = tmp_path_factory.mktemp("trace") / "trace.jsonl"
    with (
        open_trace(path, path.parent) as log,
        reach_bench(bench_spec(timeout_s=1.0), log=log) as bench,
        bench.switched_on(),
    ):
        return path, bench.spec, bench.capture(SETTING, 6)


def test_a_trace_replays_to_the_same_capture_with_no_simulator(traced):
    path, spec, first = traced
    with replayed(path, spec) as bench, bench.switched_on():
        second = bench.capture(SETTING, 6)
    assert np.array_equal(second.frames.counts, first.frames.counts)
    assert np.array_equal(second.rails["vdd"].burst.current_a, first.rails["vdd"].burst.current_a)
    assert second.frames.rate_hz == pytest.approx(first.frames.rate_hz, rel=1e-5)


def test_the_option_logs_every_link_with_times(cli, tmp_path):
    assert (
        cli("run", "--sweep", write_sweep(tmp_path), "--out", tmp_path / "run", "--trace")[0] == 0
    )
    head, _, *entries = map(json.loads, (tmp_path / "run/trace.jsonl").read_text().splitlines())
    assert head["format_version"] == 1
    assert len({entry["link"] for entry in entries}) == 3
    assert [entry["time_s"] for entry in entries] == sorted(entry["time_s"] for entry in entries)
    assert (">", "*IDN?\n") in [(entry["way"], entry.get("text")) for entry in entries]
    assert any(entry.get("hex", "").startswith("a501") for entry in entries)


def test_a_file_that_is_no_trace_is_left_alone(cli, tmp_path):
    sweep = write_sweep(tmp_path)
    before = sweep.read_bytes()
    code, _, err = cli("run", "--sweep", sweep, "--out", tmp_path / "run", "--trace", sweep)
    assert (code, sweep.read_bytes()) == (2, before)
    assert "holds something else" in err
