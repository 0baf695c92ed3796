"""What the report, the terminal and the JSON say of a run, in whatever state its folder is."""

import dataclasses
import html
import io
import json
import math
import re

import pytest

from ppg_rig import InputError, RunOptions, run_sweep
from ppg_rig.cli import main
from ppg_rig.present.report import closing_lines, summary, write_report
from ppg_rig.present.words import quantity
from support.bench import write_sweep
from support.run_rows import made_folder, made_row

NAN = math.nan
TWO = [made_row(1, uw=20), made_row(2, uw=80, bpm=0.1)]
UNSCORED = {"bpm": None, "hr_windows": NAN, "hr_answered_pct": NAN, "noise_a": 9e-11}
NO_TOTAL = {"total_power_w": NAN, "battery_days": NAN, "vdd_current_a": NAN, "power_lacks": "vdd"}
NO_PROCESSOR = {"power_lacks": "processor", "processor_power_w": NAN, "battery_days": NAN}
LIMITED = {"sweep": {"text": "[[limit]]\nhr_mae_bpm = 0.3\nled_current_ma = [1, 2]"}}
BOARD = {"battery_current_a": 1e-3, "battery_voltage_v": 3.0}


@pytest.fixture(scope="module")
def baseline(tmp_path_factory):
    path = tmp_path_factory.mktemp("baseline")
    options = RunOptions(sweep=write_sweep(path, sample_rate_hz=8), out=path / "run")
    run_sweep(options)
    return options


def page_text(folder):
    write_report(folder)
    page = re.sub(r"(?s)<(style|script).*?</\1>", "", folder.report_path.read_text("utf-8"))
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


@pytest.mark.parametrize(
    ("rows", "record", "phrases"),
    [
        (TWO, {}, ["8 Hz, 1 mA, 117.3 µs with spectral", "saves 60.0 µW against the most accur"]),
        (TWO, {}, ["best accuracy for 30 days on a 20 mAh cell", "75 % less"]),
        (TWO, {"goal": {"battery_days": 500}}, ["No choice lasts that long"]),
        (TWO, {"goal": {"hr_mae_bpm": 0}}, ["No choice meets the goal", "nearest is 8 Hz, 2 mA"]),
        (TWO, {"simulated": True, "faults": [["vdd-leak", 1e-7]]}, ["SIMULATED", "vdd-leak=1e-07"]),
        (TWO, {"status": "partial", "points": 9}, ["PARTIAL", "2 of 9 points"]),
        (TWO, LIMITED, ["1 OF 2 POINTS FAILED", "1 missed an accuracy limit"]),
        ([*TWO, made_row(3, uw=9, status="invalid")], {}, ["1 OF 3 POINTS FAILED", "invalid rows"]),
        ([made_row(1, uw=9, **BOARD)], {"simulated": True}, ["The board is assumed"]),
        ([made_row(1, uw=9, bpm=20), made_row(2, uw=99)], {}, ["It misses the goal of 1 bpm"]),
        ([made_row(1, uw=9600)], {}, ["6.00 hours on a 20 mAh cell"]),
        (TWO, {"status": "failed", "points": 2, "reason": "no disk"}, ["end well (no disk)."]),
        ([TWO[0], made_row(2, uw=20_000, bpm=0.1)], {}, ["over 99 % less"]),
        ([TWO[0], made_row(2, uw=30, averaging=2)], {}, ["µs, averaging 1, with spectral"]),
        (TWO, {"status": "running"}, ["UNFINISHED"]),
        (TWO, {"subjects": [{"name": "weak"}]}, ["no valid measurement of weak"]),
        (TWO, {"health": [{"name": "rate", "passed": False, "finding": ""}]}, ["CHECK FAILED"]),
        ([], {"status": "failed", "reason": "no meter"}, ["FAILED", "no meter", "Nothing was"]),
        ([made_row(1, uw=9, status="unsupported", reason="too fast")], {}, ["Nothing", "too fast"]),
        ([made_row(1, uw=9, bpm=None)], {}, ["No choice gave a heart rate for typical"]),
        ([made_row(1, uw=9, bpm=0.0, hr_mae_u_bpm=NAN)], {}, ["One window"]),
        ([made_row(1, uw=9), made_row(2, uw=9.01)], {}, ["Too close to call in power: 8 Hz, 2 mA"]),
        (
            [made_row(1, uw=9, **UNSCORED)],
            {},
            ["Accuracy was not measured", "90.0 pA noise", "267 days"],
        ),
        ([made_row(1, uw=9, **NO_TOTAL)], {}, ["SECOND PASS IS MISSING", "power was not measured"]),
        ([made_row(1, uw=9, **NO_PROCESSOR)], {}, ["PROCESSOR ENERGY IS MISSING", "over 9.00 µW"]),
    ],
)
def test_page_and_terminal_say_the_same(tmp_path, rows, record, phrases):
    folder = made_folder(tmp_path, rows, **record)
    for text in (page_text(folder), "\n".join(closing_lines(folder))):
        assert [phrase for phrase in phrases if phrase not in text] == []
        assert not re.search(r"\b(nan|inf|None)\b", text)
        assert ("SIMULATED" in text) == record.get("simulated", False)
    assert json.dumps(summary(folder), allow_nan=False)


@pytest.mark.parametrize(
    ("columns", "record", "phrase"),
    [
        ({}, {"reference": "replay"}, "no person wore the sensor"),
        ({}, {"reference": "played", "subjects": [{"name": "typical"}]}, "optics, all assumed"),
        ({"reference_offset_s": -0.4}, {"reference": "strap"}, "up to 0.40 s"),
        ({"sample_rate_hz": 2}, {"simulated": True}, "simulator's figure for it is assumed"),
        (BOARD, {}, "feeds the whole board"),
        (BOARD, {}, "takes that power from a cell of 3.7 V"),
        ({}, LIMITED, "0.50 bpm with 100 % of windows answered; the limit is 0.3 bpm"),
        ({"retries": 2}, {}, "1 point retried"),
        ({"status": "invalid", "reason": "clipped: lower it"}, {}, "invalid 1 clipped: lower it"),
        ({"codec": "de", "codec_bytes_per_s": 1.5, "codec_hr_error_pct": 7.0}, {}, "1.5 – 7 "),
        ({"rr_windows": 3, "rr_answered_pct": 100, "rr_mae_per_min": 1.0}, {}, "breaths a minute"),
        ({"beat_f1": 1.0, "interval_mae_ms": 5.0}, {}, "Mean error (ms)"),
        ({}, {}, "its capture is missing"),
    ],
)
def test_the_page_tells_how_it_was_measured(tmp_path, columns, record, phrase):
    assert phrase in page_text(made_folder(tmp_path, [made_row(1, uw=9, **columns)], **record))


def test_the_summary_for_programs(tmp_path):
    found = summary(made_folder(tmp_path, TWO))
    assert found["rows"] == {"ok": 2, "invalid": 0, "unsupported": 0}
    assert found["answer"] == found["subjects"]["typical"]
    assert found["answer"]["cheapest"]["total_power_w"] == 20e-6
    assert found["answer"]["saving"]["pct"] == pytest.approx(75)
    assert found["answer"]["best_for_battery_days"]["led_current_ma"] == 2


def test_a_choice_that_answers_both_questions_is_named_once(tmp_path):
    text = "\n".join(closing_lines(made_folder(tmp_path, TWO[:1])))
    assert text.count("8 Hz, 1 mA") == 1
    assert "also has the best accuracy for 30 days" in text


@pytest.mark.parametrize(
    ("faults", "phrases"),
    [
        ([], ["GATE PASSED"]),
        (["led-scale=1.5"], ["GATE FAILED", "VLED current: from", "1 OF 1 POINT FAILED"]),
    ],
)
def test_what_failed_a_run_stands_above_its_answer(baseline, tmp_path, faults, phrases):
    options = dataclasses.replace(baseline, out=tmp_path, baseline=baseline.out, sim_fault=faults)
    outcome = run_sweep(options)
    text = page_text(outcome.folder)
    top = text.partition("The cheapest way")[0]
    assert [phrase for phrase in phrases if phrase not in top] == []
    found = [failure.replace(":", "") for failure in outcome.failures if "datasheet" in failure]
    assert [finding in text for finding in found] == [True] * len(faults)


@pytest.mark.parametrize(
    "record",
    [
        {"goal": {"hr_mae_bpm": "1"}},
        {"subjects": ["weak"]},
        {"health": [{}]},
        {"faults": [["vdd-leak"]]},
        {"adaptive": {"fallback": ""}},
    ],
)
def test_a_record_of_the_wrong_shape_is_refused(tmp_path, record):
    with pytest.raises(InputError, match=f"run.json is damaged.*{next(iter(record))}"):
        write_report(made_folder(tmp_path, TWO, **record))


def test_quantities():
    values = [2e-5, 0.9996e-3, 0, -3e-9, NAN]
    assert [quantity(v, "W") for v in values] == ["20.0 µW", "1.00 mW", "0 W", "−3.00 nW", "–"]


def test_a_log_whose_code_page_lacks_the_units_still_gets_the_answer(tmp_path, monkeypatch):
    log = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr("sys.stdout", log)
    assert main(["report", str(made_folder(tmp_path, TWO).path)]) == 0
    log.seek(0)
    assert "8 Hz, 1 mA" in log.read()
