"""What the report, the terminal and the JSON say of a run, in whatever state its folder is."""

import html
import io
import json
import math
import re

import pytest

from ppg_rig import InputError
from ppg_rig.cli import main
from ppg_rig.present.report import closing_lines, summary, write_report
from ppg_rig.present.words import quantity
from ppg_rig.reports.sections import Section
from support.run_rows import made_folder, made_row

NAN = math.nan
TWO = [made_row(1, uw=20), made_row(2, uw=80, bpm=0.1)]
UNSCORED = {"bpm": None, "hr_windows": NAN, "hr_answered_pct": NAN, "noise_a": 9e-11}
NO_TOTAL = {"total_power_w": NAN, "battery_days": NAN, "vdd_current_a": NAN, "power_lacks": "vdd"}
NO_PROCESSOR = {"power_lacks": "processor", "processor_power_w": NAN, "battery_days": NAN}


def page_text(folder, **arguments):
    write_report(folder, **arguments)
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
        (TWO, {"status": "running"}, ["UNFINISHED"]),
        (TWO, {"subjects": [{"name": "weak"}]}, ["no valid measurement of weak"]),
        (TWO, {"health": [{"name": "rate", "passed": False, "finding": ""}]}, ["CHECK FAILED"]),
        ([], {"status": "failed", "reason": "no meter"}, ["FAILED", "no meter", "Nothing was"]),
        ([made_row(1, uw=9, status="unsupported", reason="too fast")], {}, ["Nothing", "too fast"]),
        ([made_row(1, uw=9, bpm=None)], {}, ["No choice gave a heart rate for typical"]),
        ([made_row(1, uw=9, bpm=0.0, hr_mae_u_bpm=NAN)], {}, ["One window"]),
        ([made_row(1, uw=9), made_row(2, uw=9.01)], {}, ["Too close to call in power: 8 Hz, 2 mA"]),
        ([made_row(1, uw=9, **UNSCORED)], {}, ["Accuracy was not measured", "90.0 pA noise"]),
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
        ({"battery_current_a": 1e-3}, {}, "feeds the whole board"),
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


def test_an_extra_section_stands_between_the_answer_and_the_chart(tmp_path):
    text = page_text(made_folder(tmp_path, TWO), extra={"gate": Section("Gate", "All as before.")})
    assert text.index("The cheapest") < text.index("All as before.") < text.index("Power against")


@pytest.mark.parametrize(
    "record", [{"goal": {"hr_mae_bpm": "1"}}, {"subjects": ["weak"]}, {"health": [{}]}]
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
    assert "for typical: 8 Hz, 1 mA" in log.read()
