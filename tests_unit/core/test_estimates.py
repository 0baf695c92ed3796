import numpy as np
import pandas as pd
import pytest

from ppg_rig.core.binding import RESULT, Config, Input, Kind, Stream, find_method
from ppg_rig.core.estimates import analyse, collect, prepare
from ppg_rig.errors import InputError
from ppg_rig.recording import Recording

RATE_HZ = 8


def pulse(duration_s):
    times_s = np.arange(round(duration_s * RATE_HZ)) / RATE_HZ
    return np.sin(2 * np.pi * 1.23 * times_s) + 0.2 * np.sin(2 * np.pi * 0.1 * times_s)


def spectral(samples, *windows):
    return analyse(Recording("test", RATE_HZ, samples), "spectral", *windows)


@pytest.mark.parametrize(
    ("duration_s", "windows", "starts_s", "window_s"),
    [
        (120, (), [0, 30, 60], 60),
        (119.875, (), [0, 30], 60),
        (45, (), [0], 45),
        (100, (20, 40), [0, 40, 80], 20),
    ],
)
def test_only_whole_windows_are_reported(duration_s, windows, starts_s, window_s):
    estimates = spectral(pulse(duration_s), *windows)
    assert (estimates.starts_s.tolist(), estimates.window_s) == (starts_s, window_s)
    assert estimates.values["heart_rate_bpm"] == pytest.approx([73.8] * len(starts_s), abs=0.2)


@pytest.mark.parametrize(("gain", "offset"), [(1, 1e12), (1e-150, 0), (-1e150, 0)])
def test_an_offset_or_scale_beyond_single_precision_costs_nothing(gain, offset):
    plain, moved = spectral(pulse(60)).values, spectral(offset + gain * pulse(60)).values
    assert moved["heart_rate_bpm"] == pytest.approx(plain["heart_rate_bpm"], rel=1e-5)
    assert moved["sympathetic_power"] / gain**2 == pytest.approx(plain["sympathetic_power"], 1e-3)


@pytest.mark.parametrize("gain", [1e-320, 1e307])
def test_the_ends_of_double_precision_are_no_error(gain):
    assert spectral(gain * pulse(60)).values["heart_rate_bpm"] == pytest.approx([73.8], abs=0.2)


@pytest.mark.parametrize("wild", [9.9e37, -1e300, np.inf])
@pytest.mark.parametrize("at", [0, 100])
def test_one_wild_sample_spoils_no_other_window(wild, at):
    samples = pulse(120)
    samples[at] = wild
    first, *later = spectral(samples).values["heart_rate_bpm"]
    assert not abs(first - 73.8) > 0.2
    assert later == pytest.approx([73.8, 73.8], abs=0.2)


@pytest.mark.parametrize("container", [list, pd.Series])
def test_samples_need_not_be_an_array(container):
    np.testing.assert_equal(spectral(container(pulse(60))).values, spectral(pulse(60)).values)


def test_beats_are_put_in_order():
    recording, method = Recording("test", RATE_HZ, pulse(9)), find_method("beats")
    results = np.array([(Kind.BEAT, 16, 0), (Kind.BEAT, 8, 0)], RESULT)
    assert collect(results, method, prepare(recording, method), recording).beats_s.tolist() == [
        1,
        2,
    ]


def test_the_recording_is_left_as_it_was():
    samples = pulse(60)
    spectral(samples)
    np.testing.assert_array_equal(samples, pulse(60))


def test_a_method_gets_only_the_channels_that_it_can_use():
    samples = pulse(60)
    recording = Recording("test", RATE_HZ, samples, samples, np.zeros((len(samples), 3)))
    inputs = {"spectral": Input(0), "motion": Input.PPG2 | Input.ACC, "sparse": Input.TICKS}
    for name, expected in inputs.items():
        prepared = prepare(recording, find_method(name))
        assert prepared.config.inputs == expected
        present = [channel is not None for channel in prepared.channels[1:]]
        assert present == [flag in expected for flag in Input]


def test_a_beat_keeps_its_fraction_after_a_day_and_a_silent_window_is_nan():
    recording, method = Recording("test", RATE_HZ, pulse(90)), find_method("beats")
    results = np.array([(Kind.BEAT, 691_200, 0.001), (Kind.HEART_RATE_BPM, 1, 70)], RESULT)
    estimates = collect(results, method, prepare(recording, method), recording)
    assert estimates.beats_s == pytest.approx([86_400 + 0.001 / RATE_HZ], abs=1e-9)
    np.testing.assert_array_equal(estimates.values["heart_rate_bpm"], [np.nan, 70])


def test_more_results_than_one_call_holds_all_arrive():
    values = spectral(pulse(400), 8, 0.125).values["heart_rate_bpm"]
    assert len(values) == 392 * 8 + 1
    assert np.isfinite(values).all()


@pytest.mark.parametrize(
    ("recording", "arguments", "message"),
    [
        (Recording("test", RATE_HZ, pulse(60)), ("nonesuch",), "choose from .*spectral"),
        (Recording("test", RATE_HZ, pulse(60)), ("spectral", 0, 30), "above 0 s"),
        (Recording("test", RATE_HZ, pulse(60)), ("spectral", 60, np.nan), "above 0 s"),
        (Recording("test", RATE_HZ, pulse(60)), ("spectral", 60, 0.01), "cannot work at 8 Hz"),
        (Recording("test", RATE_HZ, pulse(0)), ("spectral",), "no samples"),
        (Recording("test", 3, pulse(60)), ("spectral",), "4 Hz or more"),
        (Recording("test", 8, pulse(1), times_s=np.arange(8) ** 2 / 64), ("rest",), "sparse"),
        (Recording("test", 0, pulse(60)), ("rest",), "above 0 Hz"),
        (Recording("test", 8, pulse(60)[:, None]), ("rest",), "one series"),
        (Recording("test", 8, pulse(9), acc_g=np.ones((3, 72))), ("motion",), r"shape \(72, 3\)"),
        (Recording("test", 8, pulse(1), times_s=1.7e9 + np.arange(8)), ("sparse",), "from 0"),
        (Recording("test", 8, pulse(1), times_s=np.arange(8)), ("sparse",), "their mean rate"),
        (Recording("test", 1, pulse(1), times_s=np.arange(8)[::-1]), ("sparse",), "must rise"),
    ],
)
def test_what_cannot_be_analysed_is_refused(recording, arguments, message):
    with pytest.raises(InputError, match=message):
        analyse(recording, *arguments)


def test_a_stream_refuses_blocks_that_would_make_the_c_read_out_of_bounds():
    stream = Stream(find_method("motion"), Config(25, 8, 2, Input.ACC))
    with pytest.raises(InputError, match="differ in length"):
        stream.push(np.zeros(10), acc_g=np.zeros((9, 3)))
    with pytest.raises(InputError, match="differ in length"):
        stream.push(np.zeros(10), acc_g=np.zeros(10))
    with pytest.raises(InputError, match="promised"):
        stream.push(np.zeros(10))
