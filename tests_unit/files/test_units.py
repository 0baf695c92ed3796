"""Units and clocks that a log writes in an unusual way are read rightly or refused."""

from datetime import datetime, timedelta

import pytest

from ppg_rig.errors import InputError
from ppg_rig.files import ReadOptions, summarise_current
from ppg_rig.files.tables.headings import parse_heading
from support.logs import table

# The mean of these, weighted by time, is 3.5.
TIMES, VALUES = [0, 1, 4], [1, 3, 5]


@pytest.mark.parametrize(
    "heading",
    [
        *("Current (A) x 1e-3", "Current [x10 uA]", "Current x1000 (A)", "Current (A)/1000"),
        *("Current [A] (E-3)", "Current (A) ×10⁻³", "Current (A) gain 100", "Current (mA)/cm2"),
        *("current_ma_x10", "current_10ua", "Current in 0.1 mA", "log10 Current (A)"),
        *("Current [A] (mA)", "current_ua (mA)", "Current (A)\ns,mA"),
    ],
)
def test_a_factor_or_a_second_unit_needs_the_users_word(saved, heading):
    path = saved(table(f"Time (s),{heading}", TIMES, VALUES))
    with pytest.raises(InputError, match=r"factor or a second unit.*--unit"):
        summarise_current(path)
    assert summarise_current(path, unit="10uA").mean_current_a == pytest.approx(35e-6)


@pytest.mark.parametrize(
    "heading",
    [
        *("SMU-10 Current (mA)", "I_3V3 (mA)", "Current (mA) @ 3.3 V", "Current (mA) [CH10]"),
        *("LED 10 uA (mA)", "Current 2 mA", "MAX86141 I/mA", "current_ma_10ms", "current_a (mA)"),
        *("Current (mA) - Ace 4E21", "Current (mA) 2024-01-10", "Run 01/10 (mA)"),
    ],
)
def test_a_number_that_labels_a_column_is_no_factor(heading):
    parsed = parse_heading(heading)
    assert (parsed.unit.scale, parsed.has_doubtful_scale) == (1e-3, False)


def test_a_factor_on_the_time_needs_the_users_word(saved):
    path = saved(table("Time (ms) x10,Current (mA)", TIMES, VALUES))
    with pytest.raises(InputError, match=r"factor.*--time-unit"):
        summarise_current(path)
    summary = summarise_current(path, ReadOptions(time_unit="10 ms"))
    assert summary.duration_s == pytest.approx(0.04)


@pytest.mark.parametrize("units", ["ms,mA", "[ms],[mA]\n", "# units: ms, mA"])
def test_a_row_of_units_may_stand_above_the_header(saved, units):
    summary = summarise_current(saved(table(f"{units}\nTime,Value", TIMES, VALUES)))
    assert (summary.mean_current_a, summary.duration_s) == pytest.approx((3.5e-3, 4e-3))
    assert not summary.notes


@pytest.mark.parametrize("title", ["Day,Tuesday", "Min,1", "Milliseconds,4", "A,B", "Unit,7"])
def test_a_title_is_no_row_of_units(saved, title):
    summary = summarise_current(saved(table(f"{title}\nTime,Current", TIMES, VALUES)))
    assert (summary.mean_current_a, summary.duration_s) == pytest.approx((3.5, 4))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("s,V\nTime,CH1", TIMES, VALUES), "holds voltage"),
        (table("Time,Voltage (V) x10", TIMES, VALUES), "holds voltage"),
        (table("s,counts\nTime,Current", TIMES, VALUES), "no known unit"),
        (table("Units,10 uA\nTime,Current", TIMES, VALUES), "no known unit"),
        (table("Time,Value,Unit", TIMES, VALUES, ["10uA"] * 3), "no known unit"),
        (table("Time,I (A)", TIMES, ["0", "3m", "5m"]), "cannot read '3m'"),
        (table("Index,Time,I (A)", TIMES, TIMES, [""] * 3), "is empty"),
        (table("Time,Current", [f"2.024010210000{t}e13" for t in TIMES], VALUES), "its colons"),
        (table("Time,Current", [100050, 100055, 100100, 100105], [1] * 4), "without its colons"),
    ],
)
def test_what_is_not_understood_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        summarise_current(saved(text))


@pytest.mark.parametrize(
    "form", ["%Y%m%d%H%M%S", "%Y%m%d%H%M%S250", "%Y%m%d%H%M%S.%f", "%d.%m.%Y %H.%M.%S"]
)
def test_stamps_without_colons_run_on_over_midnight(saved, form):
    start = datetime(2024, 1, 31, 23, 59, 58)
    stamps = [f"{start + timedelta(seconds=time_s):{form}}" for time_s in TIMES]
    summary = summarise_current(saved(table("Timestamp,Current (A)", stamps, VALUES)))
    assert (summary.mean_current_a, summary.duration_s) == pytest.approx((3.5, 4))
    assert not summary.notes


def test_the_note_on_a_doubtful_mark_says_what_is_at_stake(saved):
    path = saved("Time (s);Current (uA)\n0;1,250\n1;1,750\n")
    assert "1000 times too small: add --decimal point" in summarise_current(path).notes[0]
    summary = summarise_current(path, ReadOptions(decimal_mark="."))
    assert summary.mean_current_a == pytest.approx(1.5e-3)
