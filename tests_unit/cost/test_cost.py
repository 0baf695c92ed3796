import json
import re
import sys
from dataclasses import replace

import edfio
import pytest

from ppg_rig.core import build
from ppg_rig.core.binding import Input
from ppg_rig.core.team import team_methods
from ppg_rig.cost import harness, image
from ppg_rig.cost.image import CostUnavailable
from ppg_rig.cost.measure import measure_cost
from ppg_rig.cost.stand_in import stand_in_recording
from ppg_rig.errors import RigError
from support.budgets import BUILT_IN, ram_budget_bytes
from support.team_code import EXAMPLE, write_method

SPECTRAL = BUILT_IN["spectral"]
AT_8_HZ = stand_in_recording(Input(0), 8)
# Three instructions a sample.
BUSY_LOOP = """
#ifdef __thumb2__
    size_t left = block->count;
    __asm__ volatile("1: nop; subs %0, #1; bne 1b" : "+l"(left) : : "cc");
#endif
"""


def cost_of(folder, recording=AT_8_HZ, **changes):
    return measure_cost(team_methods(write_method(folder, **changes))["mine"], recording)


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_method_and_codec_matches_the_host_and_fits_its_ram(compiler, name):
    recording = stand_in_recording(getattr(BUILT_IN[name], "inputs", Input(0)), 25)
    cost = measure_cost(BUILT_IN[name], recording)
    assert cost.matches_host
    assert 0 < cost.instructions_per_minute < cost.cycles_per_minute
    assert 0 < cost.stack_bytes < cost.ram_bytes <= ram_budget_bytes(name)


def test_an_estimate_is_one_window_and_a_minute_is_a_minute(compiler, tmp_path):
    idle = cost_of(tmp_path)
    busy = cost_of(tmp_path, on_push=BUSY_LOOP)
    # The loop may need a move or two more for each of the eight blocks.
    for figure in ("instructions_per_estimate", "instructions_per_minute"):
        assert getattr(busy, figure) - getattr(idle, figure) == pytest.approx(3 * 480, abs=32)


def test_a_short_recording_is_played_again(compiler):
    whole = measure_cost(SPECTRAL, AT_8_HZ)
    short = measure_cost(SPECTRAL, replace(AT_8_HZ, ppg=AT_8_HZ.ppg[:300]))
    assert short.instructions_per_minute == pytest.approx(whole.instructions_per_minute, rel=0.05)


def test_steady_cost_follows_the_step(compiler):
    each_30_s, each_15_s = (measure_cost(SPECTRAL, AT_8_HZ, 60, step_s) for step_s in (30, 15))
    assert 1.9 < each_15_s.instructions_per_minute / each_30_s.instructions_per_minute < 2.1
    assert each_15_s.instructions_per_estimate == pytest.approx(
        each_30_s.instructions_per_estimate, rel=0.02
    )


def test_globals_stack_and_tables_are_counted(compiler, tmp_path):
    plain = cost_of(tmp_path)
    heavy = cost_of(
        tmp_path,
        preamble="static volatile char kept[3000]; static const char table[5000] = {1, 2};",
        on_push="volatile char local[1000]; local[0] = kept[1] = table[block->count]",
    )
    assert plain.state_bytes == 16
    assert heavy.state_bytes == 16 + 3000
    assert heavy.stack_bytes - plain.stack_bytes == pytest.approx(1000, abs=32)
    assert heavy.flash_bytes - plain.flash_bytes == pytest.approx(5000, abs=64)


def test_the_cache_serves_only_the_same_code_and_input(compiler, tmp_path, monkeypatch):
    first = cost_of(tmp_path)
    monkeypatch.setattr(harness, "emulate", lambda *_: pytest.fail("emulated again"))
    assert cost_of(tmp_path) == first
    for changes in ({"rate_bpm": "62"}, {"recording": replace(AT_8_HZ, ppg=-AT_8_HZ.ppg)}):
        with pytest.raises(pytest.fail.Exception, match="emulated again"):
            cost_of(tmp_path, **changes)


def test_results_that_differ_from_the_hosts_fail_the_command(compiler, cli, tmp_path):
    path = write_method(tmp_path, rate_bpm="(60 + sizeof(void *))")
    code, output, errors = cli("cost", "--core", path, "--json")
    assert (code, json.loads(output)["matches_host"]) == (1, False)
    assert "differ from the host's" in errors


def test_a_fault_on_the_target_alone_names_the_method(compiler, tmp_path):
    with pytest.raises(RigError, match="mine: it faulted"):
        cost_of(tmp_path, on_push="if (sizeof(void *) == 4) *(volatile int *)block->ppg2 = 1")


def test_the_command_prints_the_promised_figures(compiler, cli):
    code, output, _ = cli("cost", "--method", "spectral", "--rate", 8, "--json")
    record = json.loads(output)
    assert (code, record["method"], record["rate_hz"]) == (0, "spectral", 8)
    assert record["ram_bytes"] == record["state_bytes"] + record["stack_bytes"]
    assert record["compiler"] == compiler.identity
    code, table, _ = cli("cost", "--method", "spectral", "--rate", 8)
    for figure in ("instructions_per_estimate", "instructions_per_minute", "flash_bytes"):
        assert f"{record[figure]:,}" in table


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--method", "nonesuch"], "choose from .*spectral"),
        (["--method", "template"], "no method 'template'.*--codec"),
        (["--codec", "template:tight", "--level", "loose"], "disagree"),
        (["--method", "spectral", "--level", "loose"], "--level is for"),
        (["--codec", "template", "--window", "5"], "are for methods"),
        (["--method", "spectral", "--rate", "nan"], "rate must be"),
        (["--method", "spectral", "--rate", "1"], "4 Hz or more"),
        (["--method", "spectral", "--step", "0"], "above 0 s"),
        (["--method", "spectral", "--window", "1e9"], "too much to emulate"),
        (["--method", "spectral", "--step", "1e-320"], "cannot work|too much"),
    ],
)
def test_bad_options_are_refused(compiler, cli, arguments, message):
    code, output, errors = cli("cost", *arguments)
    assert (code, output) == (2, "")
    assert re.search(message, errors)


def test_without_a_cross_compiler_the_cost_is_missing_and_never_zero(cli, monkeypatch):
    monkeypatch.setattr(image, "_GCC", "no-such-gcc")
    monkeypatch.setattr(build, "zig_compiler", lambda: None)
    with pytest.raises(CostUnavailable, match="pip install ziglang"):
        measure_cost(SPECTRAL, AT_8_HZ)
    code, output, errors = cli("cost")
    assert (code, output) == (2, "")
    assert errors.count("no cross-compiler") == 1


def test_without_the_emulator_the_extra_is_named(compiler, monkeypatch):
    monkeypatch.setitem(sys.modules, "unicorn", None)
    with pytest.raises(CostUnavailable, match=r"\[cost\]"):
        measure_cost(SPECTRAL, AT_8_HZ)


@pytest.mark.skipif(not build.zig_compiler(), reason="needs ziglang: pip install ziglang")
def test_zig_stands_in_for_the_cross_compiler(monkeypatch):
    monkeypatch.setattr(image, "_GCC", "no-such-gcc")
    cost = measure_cost(SPECTRAL, AT_8_HZ)
    assert cost.compiler.startswith("zig")
    assert cost.matches_host


def test_one_that_cannot_work_is_named_and_the_rest_are_counted(compiler, cli):
    code, output, errors = cli(
        "cost", "--codec=lossless", "--method=spectral", "--rate=5", "--json"
    )
    assert (code, json.loads(output)["method"]) == (2, "spectral")
    assert "lossless works from 8 Hz" in errors


def test_lossless_is_counted_on_the_counts_that_a_file_stores(compiler, cli, tmp_path):
    edfio.Edf([edfio.EdfSignal(AT_8_HZ.ppg / 7, 8, label="Pleth")]).write(tmp_path / "night.edf")
    code, output, _ = cli("cost", tmp_path / "night.edf", "--codec", "lossless", "--json")
    assert (code, json.loads(output)["matches_host"]) == (0, True)


def test_the_example_is_costed(compiler, cli):
    code, output, _ = cli("cost", "--core", EXAMPLE, "--rate", 8, "--json")
    record = json.loads(output)
    assert (code, record["method"], record["matches_host"]) == (0, "crossings", True)
