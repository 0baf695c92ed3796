"""However a table was saved, it gives the clean file's result or a message with the cause."""

import re

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppg_rig.errors import InputError
from ppg_rig.files import ReadOptions, limits, read_kit_log, read_recording, summarise_current
from ppg_rig.files.tables import table
from ppg_rig.files.tables.numbers import parse_number
from ppg_rig.text import read_text
from support import logs

VALUES = [1234.5, -2.25, 980.0, 0.125, 1500.75, 12.0]
TIMES_S = [0.0, 0.04, 0.08, 0.12, 0.16, 0.2]
MEAN_A = 1e-6 * (1234.5 / 2 - 2.25 + 980 + 0.125 + 1500.75 + 12 / 2) / 5
LOG = logs.table("Time (s),Current (µA)", TIMES_S, VALUES)


def german(text):
    return text.replace(",", ";").replace(".", ",")


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def before_last_line(line):
    return lambda text: "\n".join([*text.splitlines()[:-1], line, text.splitlines()[-1]])


WAYS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "decimal commas": german,
    "tabs and decimal commas": lambda text: german(text).replace(";", "\t"),
    "quoted decimal commas": each_line(lambda x: '"' + german(x).replace(";", '","') + '"'),
    "spaces after commas": lambda text: text.replace(",", ", "),
    "capitals": str.upper,
    "lower case": str.lower,
    "titles": lambda text: "sep=,\nNight 3\n\nExported,2024-01-02\n" + text,
    "date and time above": lambda text: "2024-01-02,10:00:00\n" + text,
    "empty rows": each_line(lambda line: f"{line}\n\n,,\n  "),
    "trailing commas": each_line(lambda line: line + ",,"),
    "comment": before_last_line("# moved, 2 cm"),
    "total": lambda text: text + "Total,3725.125\n",
    "statistics": lambda text: text + "\nMin,0\nMax,1500.75\nStdDev,640.2\n",
    "from column B": each_line(lambda line: f",{line}"),
    "stray zeros": lambda text: text.replace("\n", "\0\n", 2),
    "power cut": lambda text: text + "\0" * 40,
}


@pytest.mark.parametrize("way", WAYS)
def test_every_reader_gives_the_clean_result(saved, way):
    save = WAYS[way]
    summary = summarise_current(saved(save(LOG)))
    assert (summary.mean_current_a, summary.duration_s) == pytest.approx((MEAN_A, 0.2))
    recording = read_recording(saved(save(logs.table("time_s,ppg", TIMES_S, VALUES))))
    assert (recording.rate_hz, recording.ppg.tolist()) == (25, VALUES)
    kit = read_kit_log(saved(save(logs.kit_log(range(500, 510)).replace("\r", ""))))
    assert (kit.setting.sample_rate_hz, kit.recording.ppg[2:].tolist()) == (64, [*range(502, 510)])


@pytest.mark.parametrize(
    "text",
    [
        logs.table("Time,Current\n(ms),(uA)", range(0, 240, 40), VALUES),
        logs.table("# t (s) I (uA)", TIMES_S, VALUES, separator="   "),
        logs.table("timeMs,current_in_uA", range(0, 240, 40), VALUES),
        logs.table(",current/µA,time/s", range(6), VALUES, TIMES_S),
        logs.table("time_ms_rel,current_uA_avg", range(0, 240, 40), VALUES),
        logs.table("t,currentMicroAmps", TIMES_S, VALUES),
        logs.table("Current in µA\nt,value", TIMES_S, VALUES),
        logs.table("t,I [ÂµA]", TIMES_S, VALUES),
        logs.table("t,I", TIMES_S, [f"{v} uA" if v < 1e3 else f"{v / 1e3} mA" for v in VALUES]),
        logs.table("t,I (uA),note", TIMES_S, VALUES, ['"two\nlines, 1"'] * 6),
        logs.table("Night 3\nTime,µA", TIMES_S, VALUES),
        logs.table("Night 3, left wrist\nt,µA", TIMES_S, VALUES),
        logs.table("Operator,Ann\nSupply,1.8\nms,µA", range(0, 240, 40), VALUES),
        logs.table("Operator,Ann\nSupply,1.8", TIMES_S, VALUES, ["uA"] * 6),
        logs.table("t,current_u_a", TIMES_S, VALUES),
        logs.table("t,Sense current,Current unit", TIMES_S, VALUES, ["uA"] * 6),
        logs.table('"t"\t"i_ua"', range(1, 7), TIMES_S, VALUES, separator="\t"),
        logs.table("t\t\ti_ua", TIMES_S, VALUES, separator="\t"),
        logs.table("t i_ua", [f"2024-01-02 10:00:0{t}" for t in TIMES_S], VALUES, separator=" "),
        logs.table("Start time,Elapsed,i_ua", ["2024-01-02 10:00"] * 6, TIMES_S, VALUES),
        logs.table("Delta time (s),Time (s),i_ua", [0] + [0.04] * 5, TIMES_S, VALUES),
        LOG.replace("1234.5", '"1,234.5"').replace("-2.25", "−2.25"),
        german(LOG).replace("1234,5", "1.234,5").replace("1500,75", "1\u00a0500,75"),
        LOG.replace("0.12,", "Time (s),Current (µA)\n0.12,"),
    ],
)
@pytest.mark.parametrize("block_characters", [7, table.BLOCK_CHARACTERS])
def test_headers_and_cells_in_other_forms(saved, monkeypatch, text, block_characters):
    monkeypatch.setattr(table, "BLOCK_CHARACTERS", block_characters)
    summary = summarise_current(saved(text))
    assert (summary.mean_current_a, summary.duration_s) == pytest.approx((MEAN_A, 0.2))


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("time", "2024-01-31T23:59:59.5", "2024-02-01T00:00:01"),
        ("time", "2024-03-31 01:59:59.5+01:00", "2024-03-31 03:00:01+02:00"),
        ("time", "20240131T235959.5Z", "20240201T000001.0Z"),
        ("time", "01/02/2024 23:59:59.5", "02/02/2024 00:00:01"),
        ("time", "01/02/2024 11:59:59.5 PM", "01/03/2024 12:00:01 AM"),
        ("time", "31 Jan 2024 23:59:59.5", "1 Feb 2024 00:00:01"),
        ("Date,Time", "31.01.24,23:59:59.5", "01.02.24,00:00:01"),
        ("time", "23:59:59.5", "00:00:01.0"),
        ("time", '"1/2/2024, 11:59:59.5\u202fa.m."', '"1/2/2024, 12:00:01\u202fp.m."'),
        ("time", "Tue Jan  2 10:00:00.5 2024", "Tue Jan  2 10:00:02 2024"),
        ("time", "[2024-01-02 10:00:00.5 CET]", "[2024-01-02 10:00:02 CET]"),
        ("time", "2024-01-02_10-00-00.5", "2024-01-02_10-00-02"),
        ("time", "23:59:59.5 31.01.2024", "00:00:01 01.02.2024"),
        ("time", "59:59.5", "00:01.0"),
        ("time", "1700000000.0", "1700000001.5"),
        ("time", "1700000000000", "1700000001500"),
        ("time_s", "1700000000000", "1700000001500"),
        ("time", "1700000000000000000", "1700000001500000000"),
        ("time", "45000.5", "45000.500017361111"),
    ],
)
def test_dates_and_unix_time(saved, header, first, second):
    summary = summarise_current(saved(f"{header},current_a\n{first},1\n{second},1\n"))
    assert summary.duration_s == pytest.approx(1.5, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "message", "options", "mean_a"),
    [
        ("t\tI (A)\n0\t1,250\n1\t1,250\n", "--decimal", {"decimal_mark": ","}, 1.25),
        ("t\tI (A)\n0\t1,250\n1\t1,250\n", "--decimal", {"decimal_mark": "."}, 1250),
        ("t;I (A)\n0;750\n1;1.250\n", "--decimal", {"decimal_mark": ","}, 1000),
        ("t;I (uA)\n0;50.000\n1;50.000\n", "--decimal", {"decimal_mark": ","}, 0.05),
        ("t,I (A)\n10:00,2\n10:01,2\n", "--time-unit", {"time_unit": "min"}, 2),
        ("t (ticks),I (A)\n0,2\n5,2\n", "--time-unit", {"time_unit": "ms"}, 2),
        ("I (A)\n1,5\n1,5\n", "--rate", {"rate_hz": 10}, 1.5),
        ("t,I1 (A),I2 (A)\n0,1,2\n1,1,2\n", "--column", {"column": "i2"}, 2),
        ("Duration (s),I (A)\n1,1\n9,3\n", "--time-column", {"time_column": "1"}, 2),
        ("n,I (A)\n0,1\n1,3\n", "--time-column", {"time_column": "1"}, 2),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(saved, text, message, options, mean_a):
    with pytest.raises(InputError, match=message):
        summarise_current(saved(text))
    assert summarise_current(saved(text), ReadOptions(**options)).mean_current_a == pytest.approx(
        mean_a
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("t,current\n", "no rows of numbers"),
        (LOG.replace("980.0", "about 980"), "line 4: cannot read 'about 980' in column Current"),
        (LOG.replace("0.12,", "restart\n0.12,"), "line 5: cannot read 'restart'"),
        (LOG.replace(".", ","), "more cells than the header"),
        ("t,I,\n0,2,5,\n1,2,5,\n", "more cells than the header"),
        ("time,I\nnoon,1\ndusk,2\n", "cannot read 'noon' in column time as a time"),
        (LOG.replace("980.0", '"980'), "quotation mark"),
        ("t,I\n01/02/2024 10:00,1\n05/09/2024 10:00,1\n", "day or the month first"),
        (",".join(["1"] * 2000), "over 1000 columns"),
        ("1" * 1_000_001, "line of over 1,000,000"),
        (bytes(range(256)), "neither text"),
        (b"\x1f\x8b\x08\0", "gzip"),
        (b"PK\x03\x04\0\0", "not a readable archive"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_a_spoilt_file_is_refused_with_its_name_and_the_cause(saved, content, message):
    with pytest.raises(InputError, match=rf"log\.csv: .*{re.escape(message)}"):
        summarise_current(saved(content))


def test_a_workbook_is_read_from_the_sheet_with_the_data(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on night 3"])
    sheet = book.create_sheet("Data")
    for row in [["Log"], [], [None, "Time (s)", "I (µA)"]]:
        sheet.append(row)
    for time_s, value in zip(TIMES_S, VALUES, strict=True):
        sheet.append([None, time_s, value])
    book.save(tmp_path / "named.wrongly")
    summary = summarise_current(tmp_path / "named.wrongly")
    assert summary.mean_current_a == pytest.approx(MEAN_A)
    assert summary.notes == ["read the sheet 'Data' of 2"]


@given(st.floats(-1e9, 1e9), st.sampled_from([",.", ".,", "\u202f,", "'."]))
def test_grouped_numbers_keep_their_value(value, marks):
    cell = f"{value:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(cell, None) == pytest.approx(np.round(value, 2), abs=0.011)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_small_text_files_are_decoded_whole(saved, encoding):
    assert read_text(saved("a = 'µA'\r\nb = 1\r".encode(encoding))) == "a = 'µA'\nb = 1\n"


@pytest.mark.parametrize(
    ("content", "message"), [(b"\0\0\1\2", "not a text"), (b"a" * 99, "limit")]
)
def test_binary_and_oversized_text_is_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_text(saved(content), limit_bytes=50)


@pytest.mark.parametrize(
    ("separator", "cell", "has_note"),
    [(",", "3.215", False), ("\t", "3.215", True), (";", "3,215", True)],
)
def test_three_decimals_follow_the_separator(saved, separator, cell, has_note):
    text = logs.table(f"time_ms{separator}current_ua", (0, 1), [cell] * 2, separator=separator)
    summary = summarise_current(saved(text))
    assert summary.mean_current_a == pytest.approx(3.215e-6)
    assert any("--decimal" in note for note in summary.notes) == has_note


def test_a_mark_that_turns_up_late_is_judged_like_an_early_one(saved):
    def log(*last):
        return saved(logs.table("t_s;i_ma", range(1302), [5] * 1300 + [*last], separator=";"))

    assert summarise_current(log("0,5", "6,125")).peak_current_a == 6.125e-3
    with pytest.raises(InputError, match=r"the point in '12\.500'"):
        summarise_current(log("12.500", "12.500"))


def test_a_workbook_s_numbers_are_never_in_doubt(tmp_path):
    book = openpyxl.Workbook()
    for row in [["t (s)", "I (µA)"], [0, 800], [1, 3.215]]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    summary = summarise_current(tmp_path / "log.xlsx")
    assert (summary.mean_current_a, summary.notes) == (pytest.approx(401.6075e-6), [])


@pytest.mark.parametrize("last", ["2.5", "2.5e-0", "2.5e-"])
def test_a_last_number_that_lost_its_exponent_is_left_out(saved, last):
    summary = summarise_current(saved(f"t_s,i_a\n0,2.5e-06\n1,2.5e-06\n2,{last}"))
    assert summary.mean_current_a == 2.5e-6
    assert "left out line 4" in summary.notes[0]


def test_last_rows_that_hold_readings_are_not_left_out_in_silence(saved):
    text = logs.table("id,t_s,i_a", [7, 8, 9, "a", "b"], range(5), [1] * 5)
    assert "left out line 5" in summarise_current(saved(text)).notes[0]


def test_a_recording_far_past_the_limit_is_refused_before_it_is_read(saved, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SAMPLES", 100)
    text = logs.table("t_s,ppg", range(999), [1, 2, "spoilt"] + [1] * 996)
    with pytest.raises(InputError, match="over 100 samples"):
        read_recording(saved(text))


def test_a_row_of_units_may_repeat_those_in_the_names(saved):
    saved("beat_s,artefact_start_s,artefact_end_s\ns,s,s\n0.1,0.05,0.15\n", "log.labels.csv")
    labels = read_recording(saved(logs.table("time_s,ppg", TIMES_S, VALUES))).labels
    assert labels.artefacts_s.tolist() == [[0.05, 0.15]]
