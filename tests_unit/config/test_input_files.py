"""Bench and sweep files: what is read from them, and how a wrong one is refused."""

from pathlib import Path

import pandas as pd
import pytest

from ppg_rig.config.bench_file import read_bench
from ppg_rig.config.sweep_file import read_sweep
from ppg_rig.drivers.max8614x_setting import Setting
from ppg_rig.options import RunOptions
from ppg_rig.plan.plan import plan_run
from ppg_rig.sim.physiology import Physiology, synthesise
from support.bench import write_sweep

# Nothing listens on port 1, so a run that got as far as connecting would exit with 3, not 2.
BENCH = """
[sensor]
port = "socket://127.0.0.1:1"
[rails.vdd]
meter = "TCPIP0::127.0.0.1::1::SOCKET"
voltage_v = 1.8
[rails.vled]
meter = "TCPIP::127.0.0.1::1::SOCKET"
voltage_v = 5.0
"""
EXAMPLES = Path(__file__).parents[2] / "tests_hil"


def refusal(cli, tmp_path, *arguments):
    code, out, err = cli("run", "--out", tmp_path / "run", *arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert not (tmp_path / "run").exists()
    return err


def test_the_default_sweep_is_large_enough_to_answer_the_question():
    sweep = read_sweep(None)
    assert len(sweep.settings) >= 60
    assert (sweep.durations_s, sweep.subjects) == ([120], ["strong", "typical", "weak"])


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*/*.toml")), ids=lambda path: path.name)
def test_every_example_is_sound(path, tmp_path):
    kind = {"benches": "bench", "sweeps": "sweep"}[path.parent.name]
    assert plan_run(RunOptions(out=tmp_path, **{kind: path})).points


def test_each_setting_is_a_value_or_a_list(tmp_path):
    path = write_sweep(tmp_path, sample_rate_hz="[8, 99.902, 8]", leds="[1, 2]", low_power="false")
    assert read_sweep(path).settings == [
        Setting(rate_hz, 4.9, 58.7, led_sequence=sequence, low_power=False)
        for rate_hz in (8, 100)
        for sequence in ("led1", "led1 led2")
    ]
    points = plan_run(RunOptions(sweep=path, out=tmp_path / "run")).points
    assert [point.id for point in points[:2]] == [
        "8Hz-4.9mA-58.7us-nolp-typical",
        "8Hz-4.9mA-58.7us-2leds-nolp-typical",
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_windows_saves_it_reads_the_same(tmp_path, encoding):
    plain = write_sweep(tmp_path)
    saved = tmp_path / "saved.toml"
    text = "# 58.7 µs\n" + plain.read_text().replace("sample_rate_hz", "Sample_Rate_Hz")
    saved.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_sweep(saved).settings == read_sweep(plain).settings


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"sample_rate": 25}, ["sample_rate ", "did you mean sample_rate_hz"]),
        ({"sample_rate_hz": None}, ["sample_rate_hz is missing"]),
        ({"sample_rate_hz": 30}, ["sample_rate_hz", "25, 32"]),
        ({"sample_rate_hz": "[]"}, ["empty list"]),
        ({"led_current_ma": 0.0049}, ["led_current_ma", "milliamperes"]),
        ({"led_current_ma": 500}, ["led_current_ma", "124"]),
        ({"led_current_ma": "nan"}, ["led_current_ma"]),
        ({"led_current_ma": "true"}, ["led_current_ma"]),
        ({"led_current_ma": "4,9"}, ["line 4", "decimals with a point"]),
        ({"led_current_ma": "4.9 mA"}, ["line 4", "unit is in the key"]),
        ({"integration_us": 0.1173}, ["integration_us", "14.8, 29.4, 58.7, 117.3"]),
        ({"duration_s": 0}, ["duration_s"]),
        ({"leds": 2, "led_sequence": '"led1"'}, ["keep one"]),
        ({"led_sequence": '"green"'}, ["led1+led2"]),
        ({"subjects": '["typicl"]'}, ["typicl", "strong, typical, weak"]),
        ({"methods": '["fft"]'}, ["fft", "spectral"]),
        ({"codecs": '["zip"]'}, ["zip", "lossless"]),
        ({"tables": "[optics.wek]\npulse_pct = 1"}, ["optics.wek"]),
        ({"tables": '[[limit]]\nhr_mae_bpm = 1\nsubjects = ["weak"]'}, ["limit selects", "weak"]),
        (
            {"led_current_ma": [n / 1000 + 1 for n in range(40_000)], "leds": [1, 2, 3]},
            ["limit is"],
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_wrong_sweep_is_refused_by_file_and_key(cli, tmp_path, keys, words):
    message = refusal(cli, tmp_path, "--sweep", write_sweep(tmp_path, **keys))
    assert all(word in message for word in ["sweep.toml", *words]), message


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("voltage_v = 1.8", "voltage_v = 3.3", ["rails.vdd.voltage_v", "1.7 to 2"]),
        ("voltage_v = 5.0", "voltage_v = 5000", ["rails.vled.voltage_v", "3.1 to 5.5"]),
        ("voltage_v = 1.8", 'voltage_v = "1.8;:OUTP ON"', ["rails.vdd.voltage_v"]),
        ("voltage_v = 1.8", "voltage_mv = 1800", ["did you mean voltage_v"]),
        ("voltage_v = 1.8", "voltage_v = 1.8\ncurrent_limit_ma = 1000", ["current_limit_ma"]),
        ("voltage_v = 1.8", "voltage_v = 1.8\ncapacitance_uf = 220e-6", ["microfarads"]),
        ("TCPIP::", "TCPIP0::", ["also VDD's meter"]),
        ("[rails.vled]", "[rails.battery]", ["[rails.battery] alone"]),
        ('"socket://127.0.0.1:1"', '"\\\\.\\COM12"', ["single quotes"]),
        ("[sensor]", "[simulator]\n[sensor]", ["no place beside [simulator]"]),
        ("[sensor]", '[reference]\nkind = "phantom"\n[sensor]', ["heart_rate_bpm is missing"]),
        ("[sensor]", '[reference]\nkind = "strap"\nlog = "no.csv"\n[sensor]', ["no.csv"]),
    ],
)
def test_a_wrong_bench_is_refused_before_anything_is_opened(cli, tmp_path, old, new, words):
    (path := tmp_path / "lab.toml").write_text(BENCH.replace(old, new))
    message = refusal(cli, tmp_path, "--bench", path)
    assert all(word in message for word in ["lab.toml", *words]), message


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--sweep", "missing.toml"], "missing.toml"),
        (["--subject", "missing.csv"], "missing.csv"),
        (["--rate", "25"], "go in the sweep file"),
        (["--sim-fault", "gremlin=1"], "vdd-leak"),
        (["--sim-fault", "vdd-leak"], "vdd-leak=VALUE"),
        (["--sim-seed", "-1"], "seed"),
    ],
)
def test_a_wrong_option_is_refused(cli, tmp_path, arguments, words):
    assert words in refusal(cli, tmp_path, *arguments)


def test_a_real_bench_takes_no_simulator_options(cli, tmp_path):
    (path := tmp_path / "lab.toml").write_text(BENCH)
    assert read_bench(path).simulator is None
    assert "not a simulated bench" in refusal(cli, tmp_path, "--bench", path, "--sim-seed", 1)


def test_a_dead_port_is_one_message_and_leaves_no_run_behind(cli, tmp_path):
    (path := tmp_path / "lab.toml").write_text(BENCH)
    code, out, err = cli("run", "--bench", path, "--out", tmp_path / "run")
    assert (code, out, err.count("\n")) == (3, "", 1)
    assert "TCPIP0::127.0.0.1::1::SOCKET" in err
    assert not (tmp_path / "run" / "run.json").exists()


def test_tries_at_a_dead_bench_leave_no_folders(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "lab.toml").write_text(BENCH)
    code, _, err = cli("run", "--bench", path)
    assert (code, list(Path("runs").iterdir())) == (3, [])
    assert "VDD's meter" in err


def test_swapped_files_are_named_for_what_they_are(cli, tmp_path):
    (bench := tmp_path / "lab.toml").write_text(BENCH)
    assert "is a bench file" in refusal(cli, tmp_path, "--sweep", bench)
    assert "is a sweep file" in refusal(cli, tmp_path, "--bench", write_sweep(tmp_path))


def test_a_page_of_the_users_own_is_not_overwritten(cli, tmp_path):
    (page := tmp_path / "report.html").write_text("coverage")
    code, _, err = cli("run", "--out", tmp_path)
    assert (code, page.read_text()) == (2, "coverage")
    assert "name another folder" in err


def test_two_recordings_of_one_name_are_refused(cli, tmp_path):
    message = refusal(cli, tmp_path, "--subject", "a/night.csv", "--subject", "b/night.csv")
    assert "both be the subject night" in message


def test_a_limit_may_select_a_recording_and_one_that_judges_nothing_says_so(tmp_path, caplog):
    pulse = synthesise(Physiology(), 20, 25, seed=1)
    table = pd.DataFrame({"time_s": pulse.sample_times_s(), "ppg": pulse.ppg})
    table.to_csv(recording := tmp_path / "night.csv", index=False)
    limit = '[[limit]]\nhr_mae_bpm = 1\nleds = 1\nsubjects = "{}"\n'
    sweep = write_sweep(tmp_path, tables=limit.format("night") + limit.format("typical"))
    plan_run(RunOptions(sweep=sweep, subject=recording, out=tmp_path / "run"))
    assert [message.partition("note: ")[2] for message in caplog.messages] == [
        "the limit for typical judges nothing, since this run measures night"
    ]


def test_a_script_may_give_one_text_where_a_list_is_taken():
    options = RunOptions(sim_fault="vdd-leak=1e-7", core="own.c")
    assert (options.sim_fault, options.core) == (["vdd-leak=1e-7"], [Path("own.c")])
