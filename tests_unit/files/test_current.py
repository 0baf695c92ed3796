import math

import numpy as np
import pytest
from scipy.integrate import trapezoid

from ppg_rig.errors import InputError
from ppg_rig.files import limits, summarise_current
from ppg_rig.files.tables import table
from support import logs

KEITHLEY_TITLES = "Style,Standard\nAppend Mode,1\nCount,3\nBase Time Fractional,.500000000\n"
SMU = KEITHLEY_TITLES + (
    "Index,Reading,Unit,Range Digits,Math,Value,Unit,Digits,Sense,Date,Time,Fractional Seconds\n"
    "1,1e-03,Amp DC,.01,F,1.8,Volt DC,2,2W,04/30/2025,23:59:58,.500000000\n"
    "2,3e-03,Amp DC,.01,F,1.8,Volt DC,2,2W,04/30/2025,23:59:59,.500000000\n"
    "3,5e-03,Amp DC,.01,F,1.8,Volt DC,2,2W,05/01/2025,00:00:02,.500000000\n"
)
TIMES_S, AMPS, VOLTS = [0, 1, 4], [0.001, 0.003, 0.005], [1.8] * 3

# Each holds 1, 3 and 5 mA at 0, 1 and 4 s: 14 mC, and 3.5 mA where a plain mean gives 3.
FORMATS = {
    "Keithley source-meter": SMU,
    "Keithley sourcing current": SMU.replace("Reading", "X")
    .replace("Value", "Reading")
    .replace("X", "Value"),
    "Keithley sourcing and measuring current": SMU.replace("1.8,Volt DC", "0.01,Amp DC"),
    "Keithley multimeter": KEITHLEY_TITLES
    + logs.table("Reading,Unit,Relative Time,Channel", AMPS, ["Amp DC"] * 3, TIMES_S, ["None"] * 3),
    "Keithley raw time": logs.table(
        "Reading,Seconds,Fractional Seconds",
        *(AMPS, [1744929068 + t for t in TIMES_S], [".25"] * 3),
    ),
    "KickStart": '\ufeff"\tCommon Settings","\t",,\n"\t.Repeat","\t0",,\n"\t.NPLC","\t5",,\n,,,\n'
    + logs.table(
        '"Index","SMU-1 Voltage (V)","SMU-1 Current (A)","SMU-1 Time (s)"',
        *([""] * 3, VOLTS, AMPS, [1.1, 2.1, 5.1]),
    ),
    "KickStart with statistics": "\t.Repeat,\t0\n" * 30
    + logs.table("Index,SMU-1 Time (s),SMU-1 Current (A)", [""] * 3, TIMES_S, AMPS)
    + "\nMin,0,0.001\nMax,4,0.005\nMean,1.67,0.003\nStdDev,2.08,0.002\nCV,125%,67%\n",
    "KickStart, two instruments": logs.table(
        "DMM-1 Time (s),DMM-1 DC Voltage (V),SMU-2 Time (s),SMU-2 Current (A)",
        *([0, 2, 3], VOLTS, TIMES_S, AMPS),
    ),
    "Nordic": logs.table(
        "Timestamp(ms),Current(uA),D0-D7", [0, 1000, 4000], [1000, 3000, 5000], ["0000000X"] * 3
    ),
    "Otii 3": logs.table('"Timestamp","Value"', TIMES_S, AMPS),
    "Otii 2": logs.table(
        "Timestamp (S),Arc Main Voltage (V),Arc ADC Current (A),Arc Main Current (A)",
        *(TIMES_S, VOLTS, VOLTS, AMPS),
    ),
    "Joulescope statistics": logs.table("#time,current,voltage,charge", TIMES_S, AMPS, VOLTS, AMPS),
    "Joulescope waveform": logs.table("# time,JS220-0415.v,JS220-0415.i", TIMES_S, VOLTS, AMPS),
    "a unit in each row": logs.table("Time,Value,Unit", TIMES_S, [1000, 3, 5], ["uA", "mA", "mA"]),
    "a unit above": logs.table("Units,mA\nTime,Value", TIMES_S, [1, 3, 5]),
    "no header": logs.table("", TIMES_S, AMPS),
}


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_mean_weighted_by_time(saved, name):
    summary = summarise_current(saved(FORMATS[name]))
    assert (summary.samples, summary.duration_s) == (3, pytest.approx(4))
    found = summary.mean_current_a, summary.charge_c, summary.peak_current_a
    assert found == pytest.approx((3.5e-3, 14e-3, 5e-3))
    assert summary.battery_life_days(84) == pytest.approx(1)


def test_ppk2_sessions_are_in_microamperes_and_may_lack_samples(tmp_path):
    summary = summarise_current(logs.write_ppk2(tmp_path / "a.bin", [10, 20, np.nan, 40]))
    assert (summary.mean_current_a, summary.duration_s) == pytest.approx((25e-6, 3e-3))
    assert "1 of 4 rows" in summary.notes[0]
    with pytest.raises(InputError, match="version 3"):
        summarise_current(logs.write_ppk2(tmp_path / "a.ppk2", [1, 2], version=3))


def test_an_archive_that_expands_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="200 times its size"):
        summarise_current(logs.write_ppk2(tmp_path / "a.ppk2", np.zeros(100_000)))


@pytest.mark.parametrize("unit", [None, "A"])
@pytest.mark.parametrize(
    "text",
    [
        SMU.replace("Amp DC", "Volt DC"),
        SMU.replace("3e-03,Amp DC", "3e-03,Volt DC"),
        SMU.replace("Amp DC", "Amp AC"),
        *(
            logs.table(f"Time,{name}", TIMES_S, VOLTS)
            for name in ("Voltage", "Value (mV)", "VBAT", "VDC", "DCV", "Voltage A", "Vshunt")
        ),
        logs.table("Time,Current (V)", TIMES_S, VOLTS),
        logs.table("Time,Value (Volts RMS)", TIMES_S, VOLTS),
        logs.table("Time,Channel A\n(s),(V)", TIMES_S, VOLTS),
        logs.table("Vertical Units,V\nTime,CH1", TIMES_S, VOLTS),
        logs.table("Time,Value", TIMES_S, ["1.8 V"] * 3),
        logs.table("Night 3\nTime,V", TIMES_S, VOLTS),
        logs.table("Time,Value,Function", TIMES_S, VOLTS, ["DCV"] * 3),
        logs.table("", TIMES_S, VOLTS, ["V"] * 3),
        logs.table("Time,Charge (mAh)", TIMES_S, VOLTS),
    ],
)
def test_nothing_but_amperes_is_read_as_amperes(saved, text, unit):
    with pytest.raises(InputError, match=r"(?i)volt|RMS|charge"):
        summarise_current(saved(text), unit=unit)


def test_an_assumed_unit_is_stated_and_can_be_overridden(saved):
    path = saved(FORMATS["Otii 3"])
    assert "taken as amperes" in summarise_current(path).notes[0]
    assert summarise_current(path, unit="µA").mean_current_a == pytest.approx(3.5e-9)
    named = summarise_current(saved(SMU), unit="mA")
    assert named.mean_current_a == pytest.approx(3.5e-3)
    assert "--unit was not used" in named.notes[0]


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("Main voltage - Arc.csv", "Timestamp,Value"),
        ("a.csv", "t,I (?A)"),
        ("a.csv", "t,current_raw"),
        ("a.csv", "Voltage log\nt,Value"),
    ],
)
def test_a_doubtful_unit_must_be_given(saved, name, header):
    path = saved(logs.table(header, TIMES_S, AMPS), name)
    with pytest.raises(InputError, match="--unit"):
        summarise_current(path)
    assert summarise_current(path, unit="A").mean_current_a == pytest.approx(3.5e-3)


@pytest.mark.parametrize("block_characters", [3000, table.BLOCK_CHARACTERS])
@pytest.mark.parametrize(("from_s", "to_s"), [(0, math.inf), (3.21, 17.5), (5.0001, 5.0002)])
def test_any_part_in_any_blocks_matches_scipy(saved, monkeypatch, block_characters, from_s, to_s):
    monkeypatch.setattr(table, "BLOCK_CHARACTERS", block_characters)
    rng = np.random.default_rng(4)
    times_s, amps = np.append(0, np.cumsum(rng.exponential(0.01, 3000))), rng.exponential(1, 3001)
    path = saved(logs.table("t_s,i_a", times_s + 100, amps))
    summary = summarise_current(path, from_s=from_s, to_s=to_s)
    part_s = np.unique(times_s.clip(from_s, to_s))
    part_a = np.interp(part_s, times_s, amps)
    assert summary.charge_c == pytest.approx(trapezoid(part_a, part_s))
    assert (summary.start_s, summary.duration_s) == pytest.approx((from_s, np.ptp(part_s)))
    assert summary.peak_current_a == pytest.approx(part_a.max())
    assert summary.outline.extremes()[1].max() == summary.peak_current_a
    assert summary.outline.charge()[1][-1] == pytest.approx(summary.charge_c)


@pytest.mark.parametrize("block_characters", [20, 200, table.BLOCK_CHARACTERS])
def test_rows_that_share_a_rounded_stamp_all_count(saved, monkeypatch, block_characters):
    monkeypatch.setattr(table, "BLOCK_CHARACTERS", block_characters)
    rows = np.arange(3, 304)
    summary = summarise_current(saved(logs.table("t_s,i_a", rows // 10, (rows % 10 == 5) * 10)))
    assert (summary.mean_current_a, summary.duration_s) == pytest.approx((1, 30))


def test_a_repeated_stamp_beside_a_pause_does_not_lengthen_the_log(saved):
    text = logs.table("t_s,i_a", [0, 1, 1, *range(100, 110), 200, 200], range(15))
    assert summarise_current(saved(text)).duration_s == 201


def test_a_profile_of_steps_is_exact(saved):
    text = logs.table("t_s,i_a", [0, 9, 9, 10, 10, 20], [1, 1, 21, 21, 1, 1])
    assert summarise_current(saved(text)).mean_current_a == 2


def test_the_scatter_is_the_standard_error_for_white_noise(tmp_path):
    rng = np.random.default_rng(5)
    logged = (logs.write_ppk2(tmp_path / "a.ppk2", rng.normal(50, 10, 10_000)) for _ in range(20))
    scatter_a = np.mean([summarise_current(path).mean_current_u_a for path in logged])
    assert scatter_a == pytest.approx(10e-6 / 100, rel=0.15)


def test_a_pause_and_a_negative_mean_are_pointed_out(saved):
    summary = summarise_current(saved(logs.table("t_s,i_a", [*range(20), 99], [-1] * 20 + [-2])))
    assert summary.peak_current_a == -2
    assert "pause of 80 s" in summary.notes[0]
    assert "negative" in summary.notes[1]


@pytest.mark.parametrize(
    ("times_s", "amps", "part", "message"),
    [
        ([0, 2, 1], AMPS, {}, "goes back by 1 s at data row 3"),
        ([1, 1, 1], AMPS, {}, "stands still"),
        (TIMES_S, [1, 9.9e37, 1], {}, "overflowed at 1 s"),
        ([0], [1], {}, "two rows"),
        (TIMES_S, AMPS, {"from_s": 5}, "ends 4 s after"),
        (TIMES_S, AMPS, {"from_s": 2, "to_s": 1}, "runs forwards"),
    ],
)
def test_refusals(saved, times_s, amps, part, message):
    with pytest.raises(InputError, match=message):
        summarise_current(saved(logs.table("t_s,i_a", times_s, amps)), **part)


@pytest.mark.parametrize(
    ("file", "duration_s", "mean_a"),
    [
        ("keithley-smu-buffer.csv", 24.357986, 0.2219775),
        ("kickstart.csv", 144.388231, 0.02487027),
        ("nordic.ppk2", 20.8623, 8.757479e-5),
        ("otii.csv", 4.99975, 3.773088e-3),
        ("joulescope.csv", 10.0, 0.4334598),
    ],
)
def test_real_instruments(data_dir, file, duration_s, mean_a):
    summary = summarise_current(data_dir / "current-logs" / file)
    assert (summary.duration_s, summary.mean_current_a) == pytest.approx((duration_s, mean_a))
