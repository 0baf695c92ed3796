import json
import sys

import numpy as np
import pytest

from support import logs
from support.browser import PHONE_PX, visit

TIMES_S = np.arange(2250) / 25
PULSE = 1e5 + 300 * np.sin(2 * np.pi * 1.2 * TIMES_S)
NOISE = np.random.default_rng(6).normal(0, 1, len(TIMES_S))
NOISE -= NOISE.mean()
NAME = "&lt;b&gt; =1+1 {x}.csv"


def current_log(mean_ua):
    return logs.table("time_s,current_ua", TIMES_S, mean_ua + NOISE)


def test_analyse_prints_a_line_for_each_file(cli, saved):
    plain = saved(logs.table("time_s,ppg", TIMES_S, PULSE), "plain.csv")
    kit = saved(logs.kit_log(PULSE, 25, {0x12: 0}), "kit.csv")
    code, out, _ = cli("analyse", plain, kit, "--method", "spectral", "--json")
    records = [json.loads(line) for line in out.splitlines()]
    assert (code, [record["file"] for record in records]) == (0, [str(plain), str(kit)])
    for record in records:
        assert [(w["start_s"], w["end_s"]) for w in record["heart_rate"]] == [(0, 60), (30, 90)]
        assert record["heart_rate"][0]["bpm"] == pytest.approx(72, abs=0.5)


def test_analyse_takes_the_reading_options(cli, saved):
    path = saved(logs.table("", NOISE, PULSE))
    options = ("--method", "spectral", "--rate", 50, "--column", 2, "--json")
    bpm = json.loads(cli("analyse", path, *options)[1])["heart_rate"][0]["bpm"]
    assert bpm == pytest.approx(144, abs=1)


@pytest.mark.parametrize(("file", "bpm"), [("1520-95-79.csv", 79), ("1559-75-63.csv", 63)])
def test_real_kit_logs_need_no_option(cli, data_dir, file, bpm):
    (window,) = json.loads(cli("analyse", data_dir / "kit-logs" / file, "--json")[1])["heart_rate"]
    assert window["bpm"] == pytest.approx(bpm, abs=3)


def test_current_for_people_and_for_programs(cli, saved):
    path = saved(logs.table("Timestamp,Value", [0, 1, 2, 3], [9, 2, 2, 9]))
    options = ("--from", 1, "--to", 2, "--unit", "mA", "--battery-mah", 240)
    code, out, _ = cli("current", path, *options)
    assert code == 0
    for line in ("mean current  2 mA", "2 mC (555.6 nAh)", "5 days on 240 mAh", "taken as seconds"):
        assert line in out
    record = json.loads(cli("current", path, *options, "--json")[1])
    assert (record["mean_current_a"], record["duration_s"]) == (0.002, 1)
    assert record["mean_current_u_a"] is None


@pytest.mark.parametrize(
    ("second_ua", "verdict"), [(9, "1 µA lower (-10.0 %), beyond"), (10.01, "too close to call")]
)
def test_two_logs_are_compared_against_their_scatter(cli, saved, second_ua, verdict):
    paths = saved(current_log(10), "a.csv"), saved(current_log(second_ua), "b.csv")
    assert verdict in cli("current", *paths)[1]
    second = json.loads(cli("current", *paths, "--json")[1].splitlines()[1])
    assert second["change_a"] == pytest.approx((second_ua - 10) * 1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--unit", "V"), "unit of current"),
        (("--battery-mah", 0), "above 0"),
        (("--rate", "nan"), "above 0"),
        (("--column", "vdd"), "it has columns 1 'time_s', 2 'current_ua'"),
        (("missing.csv",), "missing.csv: no such file"),
        (("--plot", "other.csv"), "must end in .html"),
    ],
)
def test_bad_input_exits_with_2_and_prints_no_result(cli, saved, options, message):
    code, out, error = cli("current", saved(current_log(10)), *options)
    assert (code, out) == (2, "")
    assert message in error


@pytest.mark.parametrize(("command", "column"), [("analyse", "ppg"), ("current", "i_ua")])
def test_the_page_is_written_though_the_printing_fails(
    cli, saved, tmp_path, monkeypatch, command, column
):
    def refuse(text):
        raise OSError("the reader has gone")

    monkeypatch.setattr(sys.stdout, "write", refuse)
    path = saved(logs.table(f"time_s,{column}", TIMES_S, PULSE))
    assert cli(command, path, "--plot", tmp_path / "page.html")[0] == 2
    assert (tmp_path / "page.html").is_file()


def test_the_plot_of_a_recording(cli, saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(logs.table("time,ppg,hr_bpm", TIMES_S, PULSE, [72] * len(PULSE)), NAME)
    assert "put --plot after the files" in cli("analyse", "--plot", NAME)[2]
    assert cli("analyse", tmp_path / NAME, "--plot")[0] == 0
    with visit((tmp_path / NAME).with_suffix(".html")) as seen:
        text = seen.page.inner_text("main")
        for words in (
            NAME,
            "median heart rate is 72.0 bpm",
            "reference",
            "Spectrum",
            "beats",
            "Time (s)",
            "taken as seconds",
        ):
            assert words in text
        assert tmp_path.name not in text
        assert (seen.errors, seen.requests, seen.overflows_at(PHONE_PX)) == ([], [], False)


def test_the_plot_of_two_current_logs(cli, saved, tmp_path):
    paths = saved(current_log(10), NAME), saved(current_log(20), "b.csv")
    assert cli("current", *paths, "--plot", tmp_path / "page.html")[0] == 0
    with visit(tmp_path / "page.html") as seen:
        text = seen.page.inner_text("main")
        for words in (NAME, "10 µA higher", "Current (µA)", "Charge (mC)"):
            assert words in text
        assert (seen.errors, seen.requests, seen.overflows_at(PHONE_PX)) == ([], [], False)
