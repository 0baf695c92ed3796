import numpy as np
import pytest

from ppg_rig.errors import InputError
from ppg_rig.files import ReadOptions, read_recording
from support.logs import table

TIMES_S = np.arange(5) / 25
PPG = [5.0, 9.0, 7.0, 6.0, 8.0]


def test_all_channels_are_read_and_gaps_stay_in_place(saved):
    text = (
        "acc_z (mg),time_s,ppg2,ppg,acc_x,acc_y\n"
        "1000,10.0,1,5,0.1,0.2\n1000,10.125,2,,0.1,0.2\n1000,10.25,3,NaN,0.1,0.2\n"
        "1000,10.5,4,inf,0.1,0.2\n1000,10.625,5,1e9,0.1,0.2\n"
    )
    recording = read_recording(saved(text))
    assert (recording.rate_hz, recording.duration_s, recording.labels) == (8, 0.75, None)
    np.testing.assert_equal(recording.ppg, [5, np.nan, np.nan, np.nan, np.nan, 1e9])
    np.testing.assert_equal(recording.ppg2, [1, 2, 3, np.nan, 4, 5])
    np.testing.assert_allclose(recording.acc_g[2:4], [[0.1, 0.2, 1], [np.nan] * 3], rtol=1e-6)
    assert read_recording(saved(text), motion=False).acc_g is None


def test_times_are_kept_as_they_are_when_asked(saved):
    recording = read_recording(
        saved(table("time_s,ppg", [7, 7.5, 9, 9.25, 15], PPG)), keep_times=True
    )
    assert recording.times_s.tolist() == [0, 0.5, 2, 2.25, 8]
    assert (recording.rate_hz, recording.ppg.tolist()) == (0.5, PPG)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("", TIMES_S, PPG), {}),
        (table("My finger,", TIMES_S, PPG), {}),
        (table("millis,value", range(0, 200, 40), PPG), {}),
        (table("timestamp,value", range(0, 200_000, 40_000), PPG), {}),
        (table("index,Time,ECG,Sensor", range(5), TIMES_S, PPG[::-1], PPG), {}),
        (table("t,red,IR", TIMES_S, PPG[::-1], PPG), {}),
        (table("t,ir_led_ma,ir", TIMES_S, [5] * 5, PPG), {}),
        (table("Time (ticks),ppg", range(0, 320, 64), PPG), {"time_unit": "625us"}),
        (table("time,ppg", [0, "", "", 0.12, ""], PPG), {}),
        (table("", PPG), {"rate_hz": 25}),
        (table("sample,value", range(5), PPG), {"rate_hz": 25}),
        (table("time_s,ppg", [9, 3, 1, 0, 0], PPG), {"rate_hz": 25}),
        (table("", PPG[::-1], PPG), {"rate_hz": 25, "column": "2"}),
        (table("t,ppg,Left ear", TIMES_S, PPG[::-1], PPG), {"column": "left ear"}),
    ],
)
def test_the_pulse_and_its_rate_are_found(saved, text, options):
    recording = read_recording(saved(text), ReadOptions(**options))
    assert (recording.rate_hz, recording.ppg.tolist()) == (25, PPG)


def test_what_was_assumed_is_logged(saved, caplog):
    read_recording(saved(table("t,red,IR", range(0, 200, 40), PPG, PPG)))
    assert "took IR as the pulse" in caplog.text
    assert "taken as milliseconds" in caplog.text


def test_a_missing_value_in_a_single_column_is_a_gap(saved):
    recording = read_recording(saved('ppg\n1\n""\n\n3\n'), ReadOptions(rate_hz=25))
    np.testing.assert_equal(recording.ppg, [1, np.nan, 3])


def test_an_unsteady_rate_is_interpolated(saved):
    times_s = np.cumsum(np.repeat([0, 1 / 25, 1 / 30], [1, 1000, 1000]))
    recording = read_recording(saved(table("time_s,ppg", times_s, np.sin(7 * times_s))))
    assert recording.ppg == pytest.approx(np.sin(7 * recording.sample_times_s()), abs=0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("ppg", PPG), "--rate"),
        (table("time,ppg", range(5), PPG), "goes up by 1"),
        (table("time_s,left,right", TIMES_S, PPG, PPG), "--column"),
        (table("time_s,ecg", TIMES_S, PPG), "--column"),
        (table("time_s,ppg", [0, 1, 2, 0, 1], PPG), "goes back by 2 s at data row 4"),
        (table("time_s,ppg", [3] * 5, PPG), "span only 0 s"),
        (table("time_s,ppg", TIMES_S, [""] * 5), "fewer than two samples"),
        ("time_s,ppg\n0,1\n", "two rows"),
    ],
)
def test_refusals_name_the_cause(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_recording(saved(text))


@pytest.mark.parametrize("options", [{"column": "date"}, {"time_column": "ppg2"}])
def test_no_column_serves_as_both_time_and_signal(saved, options):
    times = [f"10:00:0{time_s}" for time_s in TIMES_S]
    text = table("date,time,ppg,ppg2", ["2024-01-02"] * 5, times, PPG, TIMES_S)
    with pytest.raises(InputError, match="cannot also be the time"):
        read_recording(saved(text), ReadOptions(**options))


def test_a_column_of_heart_rate_is_the_reference(saved):
    times_s = np.arange(80) / 4
    bpm = np.select([times_s < 2, times_s < 10], [0, 60], 90)
    labels = read_recording(saved(table("time_s,ppg,hr_bpm", times_s, times_s % 1, bpm))).labels
    assert [labels.heart_rate_bpm(*span) for span in ((0, 10), (5, 15))] == [60, 75]


def test_an_ecg_column_gives_the_beats(saved):
    times_s, beats_s = np.arange(1250) / 125, np.arange(0.4, 10, 0.8)
    ecg = np.exp(-(((times_s[:, None] - beats_s) / 0.015) ** 2)).sum(axis=1) + np.sin(times_s)
    labels = read_recording(saved(table("time_s,ppg,ECG", times_s, times_s % 1, ecg))).labels
    assert labels.beats_s == pytest.approx(beats_s, abs=0.01)


def test_a_rate_from_an_ecg_is_not_taken_for_its_waveform(saved):
    times_s = np.arange(1250) / 125
    text = table("time_s,ppg,ecg_hr", times_s, times_s % 1, 70 + times_s // 1)
    assert read_recording(saved(text)).ecg is None


def test_a_file_of_labels_beside_the_recording(saved):
    path = saved(table("time_s,ppg", np.arange(80) / 4, np.arange(80) % 3), "night.csv")
    header = "beat_s,breath_s,artefact_start_s,artefact_end_s\n"
    saved(header + "1,0,15,16\n2,4,,\n3,8,,\n4,,,\n5,,,\n6,,,\n", "night.labels.csv")
    labels = read_recording(path).labels
    assert (labels.heart_rate_bpm(0, 10), labels.respiration_per_min(0, 10)) == (60, 15)
    assert not labels.is_clean(10, 20)
    saved("beat_s\n1000\n2000\n", "night.labels.csv")
    with pytest.raises(InputError, match="seconds from the first sample"):
        read_recording(path)


def test_acceleration_that_cannot_be_in_g_is_pointed_out(saved, caplog):
    columns = TIMES_S, PPG, [0] * 5, [0] * 5, [1000] * 5
    read_recording(saved(table("time_s,ppg,acc_x,acc_y,acc_z (mg)", *columns)))
    assert not caplog.text
    read_recording(saved(table("time_s,ppg,acc_x,acc_y,acc_z", *columns)))
    assert "about 1000 g" in caplog.text
