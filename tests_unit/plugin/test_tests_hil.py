"""`pytest tests_hil` as a lab engineer or a nightly job meets it."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ppg_rig.measure.instruments import Supplies
from support.bench import write_sweep

TESTS_HIL = Path(__file__).parents[2] / "tests_hil"


@pytest.fixture
def hil(pytester):
    def run(*arguments, **keys):
        sweep = write_sweep(pytester.path, **keys)
        options = [f"--rig-sweep={sweep}", f"--rig-out={pytester.path / 'run'}"]
        return pytester.runpytest_inprocess(
            TESTS_HIL, "-p", "no:cacheprovider", *options, *arguments
        )

    return run


def record(pytester):
    return json.loads((pytester.path / "run/run.json").read_text())


def test_health_comes_first_then_a_test_for_each_point(hil, pytester):
    result = hil("--junitxml=junit.xml", sample_rate_hz=[8, 4096])
    assert result.ret == 0
    result.stdout.fnmatch_lines(["*SIMULATED*", "*report.html"])
    cases = list(ElementTree.parse(pytester.path / "junit.xml").iter("testcase"))
    assert cases[0].get("name") == "test_health[identity]"
    measured, unsupported = (case for case in cases if "test_point" in case.get("name"))
    assert measured.get("name") == "test_point[8Hz-4.9mA-58.7us-typical]"
    properties = {item.get("name"): item.get("value") for item in measured.iter("property")}
    assert properties["bench"] == "SIMULATED"
    assert float(properties["vled_current_a"]) > 0
    assert "lowers 4096 Hz" in unsupported.find("skipped").get("message")


def test_k_measures_only_what_it_selects(hil, pytester):
    result = hil("-k", "16Hz", sample_rate_hz=[8, 16, 25])
    assert (result.ret, result.parseoutcomes()["passed"]) == (0, 1)
    assert [path.name[:4] for path in (pytester.path / "run/captures").iterdir()] == ["16Hz"]
    assert record(pytester)["status"] == "partial"


def test_x_stops_at_the_first_failure_and_still_reports(hil, pytester):
    result = hil("-x", led_current_ma=[5, 124, 6])
    assert (result.ret, result.parseoutcomes()["failed"]) == (1, 1)
    result.stdout.fnmatch_lines(["*clipped*raise adc_range_ua*"])
    assert len(list((pytester.path / "run/captures").iterdir())) == 2
    assert (pytester.path / "run/report.html").exists()


def test_a_run_in_which_every_point_is_skipped_fails(hil):
    result = hil(sample_rate_hz=4096)
    assert result.ret == 3
    result.stdout.fnmatch_lines(["*no point was measured validly*"])


def test_bad_input_is_one_message(hil):
    result = hil(led_curent_ma=5)
    output = str(result.stdout) + str(result.stderr)
    assert result.ret == 2
    assert "did you mean led_current_ma" in output
    assert not any(word in output for word in ("Traceback", "= FAILURES =", "= ERRORS ="))


@pytest.mark.parametrize(
    ("fault", "words"), [("wrong-model=1", "DMM6500"), ("endless-errors=30", "without end")]
)
def test_a_broken_bench_fails_one_test_with_one_line_and_ends_the_run(hil, pytester, fault, words):
    result = hil(f"--rig-sim-fault={fault}", "--junitxml=junit.xml", sample_rate_hz=[8, 16, 25])
    assert result.ret == 3
    assert words in result.stderr.lines[-1]
    (error,) = ElementTree.parse(pytester.path / "junit.xml").iter("error")
    assert error.text == result.stderr.lines[-1]


def test_an_output_that_may_be_on_is_the_last_word_even_with_no_summary(hil, monkeypatch):
    real_switch_off = Supplies.switch_off
    monkeypatch.setattr(Supplies, "switch_off", lambda own: [*real_switch_off(own), "vled"])
    result = hil("--rig-sim-fault=endless-errors=30", "--no-summary", sample_rate_hz=[8, 16, 25])
    assert result.ret == 3
    assert "VLED MAY STILL BE ON" in result.stderr.lines[-1]
