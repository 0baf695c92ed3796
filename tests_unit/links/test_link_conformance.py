"""The suite that a lab runs against its link, run against every twin."""

import shutil
from pathlib import Path

import pytest

from ppg_rig.drivers.catalogue import CHIP_LINKS
from support.bench import link_bench_file

SUITE = Path(__file__).parents[2] / "tests_hil"


@pytest.fixture
def run(pytester):
    left_out = shutil.ignore_patterns("__pycache__", "test_sweep.py")
    shutil.copytree(SUITE, pytester.path / "hil", ignore=left_out)
    return lambda *arguments: pytester.runpytest_inprocess("-p", "no:cacheprovider", *arguments)


@pytest.mark.parametrize("link", CHIP_LINKS)
def test_each_twin_passes(run, tmp_path, link):
    result = run("hil/conformance/test_link.py", f"--rig-bench={link_bench_file(tmp_path, link)}")
    result.assert_outcomes(passed=8)


def test_a_link_that_loses_samples_fails(run, tmp_path):
    bench = link_bench_file(tmp_path, "maxrefdes101")
    options = f"--rig-bench={bench}", "--rig-sim-fault=hub-drops=0.2", "-k", "rate and 100"
    run("hil/conformance/test_link.py", *options).assert_outcomes(failed=1)


def test_the_suite_runs_only_when_it_is_named(run):
    assert "conformance/" not in run("hil", "--collect-only", "-q").stdout.str()
    assert "conformance/" in run("hil/conformance", "--collect-only", "-q").stdout.str()
