"""What is particular to `spectral`; test_method_contract.py has what all methods share."""

import ctypes

import numpy as np
import pytest
from scipy import signal

from ppg_rig.core.binding import Config, Kind, Stream, core_library, find_method
from ppg_rig.core.estimates import analyse
from ppg_rig.errors import InputError
from ppg_rig.files import read_recording
from ppg_rig.recording import Recording
from ppg_rig.sim.physiology import Physiology, synthesise
from support.noise import coloured_noise


def c_welch(samples, length):
    """The variance in each bin but the first and last, and the transform's size."""
    library, plan = core_library(), (ctypes.c_uint32 * 3)()
    library.ppg_welch_plan.restype = library.ppg_welch_spectrum.restype = ctypes.c_bool
    library.ppg_welch_variance_scale.restype = ctypes.c_float
    assert library.ppg_welch_plan(plan, len(samples), length, 0)
    work = np.full(library.ppg_welch_work_size(plan), np.nan, np.float32)
    addresses = (ctypes.c_void_p(array.ctypes.data) for array in (samples, work))
    assert library.ppg_welch_spectrum(plan, *addresses)
    size = plan[2]
    return work[1 : size // 2] * library.ppg_welch_variance_scale(plan), size


def tones(rate_hz, duration_s, *hz_and_amplitudes):
    times_s = np.arange(round(rate_hz * duration_s)) / rate_hz
    return sum(a * np.sin(2 * np.pi * hz * times_s + 1) for hz, a in hz_and_amplitudes)


def values(samples, rate_hz=8, window_s=60):
    return analyse(Recording("test", rate_hz, samples), "spectral", window_s, window_s).values


@pytest.mark.parametrize(
    ("count", "length"),
    [(8, 8), (120, 120), (480, 480), (502, 502), (512, 512), (1500, 480), (2000, 894)],
)
def test_the_spectrum_is_scipys(count, length):
    samples = (3 + synthesise(Physiology(), count / 8, 8, seed=1).ppg).astype(np.float32)
    variance, size = c_welch(samples, length)
    _, density = signal.welch(samples.astype(float), 1, "hann", length, nfft=size)
    expected = np.sqrt(density[1:-1] / size)
    # Single precision leaves a few parts in ten million of the largest amplitude in every bin.
    np.testing.assert_allclose(np.sqrt(variance), expected, rtol=0, atol=3e-6 * expected.max())


@pytest.mark.parametrize("rate_hz", [2, 4, 8, 10, 14.9, 24.995, 84, 300, 4096])
def test_finds_all_three_quantities_at_any_rate_in_bounded_memory(rate_hz):
    samples = 1e5 + tones(rate_hz, 60, (0.83, 100), (0.27, 30), (0.095, 20))
    stream = Stream(find_method("spectral"), Config(rate_hz, 60, 30))
    found = {Kind(kind): value for kind, _, value in stream.push(samples)}
    # A parabola misplaces a Hann peak by up to a twentieth of a bin, which is 1 a minute wide.
    assert found[Kind.HEART_RATE_BPM] == pytest.approx(60 * 0.83, abs=0.06)
    assert found[Kind.RESPIRATION_PER_MIN] == pytest.approx(60 * 0.27, abs=0.06)
    assert found[Kind.SYMPATHETIC_POWER] == pytest.approx(20**2 / 2, rel=0.005)
    assert stream.state_bytes < 10_000


@pytest.mark.parametrize("window_s", [60, 90, 200])
def test_sympathetic_power_is_the_area_under_scipys_welch_spectrum(window_s):
    samples = synthesise(Physiology(), window_s, 8, seed=2).ppg
    samples = samples + np.random.default_rng(0).normal(0, 0.2, len(samples))
    hz, density = signal.welch(samples, 8, "hann", 480, nfft=512)
    width_hz = np.diff(np.clip([hz - hz[1] / 2, hz + hz[1] / 2], 0.04, 0.15), axis=0)[0]
    power = values(samples, window_s=window_s)["sympathetic_power"]
    assert power == pytest.approx([density @ width_hz], rel=1e-4)


@pytest.mark.parametrize(("window_s", "step_s"), [(60, 7.3), (20, 45), (10, 0.08)])
def test_each_window_sees_its_own_samples(window_s, step_s):
    times_s = np.arange(25 * 200) / 25
    chirp = np.sin(2 * np.pi * (times_s + times_s**2 / 1200))
    estimates = analyse(Recording("chirp", 25, chirp), "spectral", window_s, step_s)
    expected_bpm = 60 + (estimates.starts_s + window_s / 2) / 10
    np.testing.assert_allclose(estimates.values["heart_rate_bpm"], expected_bpm, atol=0.1)


def test_a_slow_pulse_is_not_taken_for_breathing():
    found = values(tones(8, 60, (0.9, 1), (0.25, 0.1)))
    assert found["respiration_per_min"] == pytest.approx([15], abs=0.1)


def test_a_short_window_gives_no_sympathetic_power():
    found = values(tones(8, 15, (1.3, 1), (0.1, 0.3)), window_s=15)
    assert found["heart_rate_bpm"] == pytest.approx([78], abs=0.3)
    assert np.isnan(found["sympathetic_power"]).all()


@pytest.mark.parametrize(("rate_hz", "window_s"), [(1, 60), (8, 3)])
def test_too_few_samples_are_refused(rate_hz, window_s):
    with pytest.raises(InputError, match="spectral cannot work"):
        Stream(find_method("spectral"), Config(rate_hz, window_s, 30))


def test_the_noise_test_is_about_as_strict_as_it_claims():
    noise = np.random.default_rng(0).standard_normal(480 * 30_000)
    false_alarms = np.isfinite(values(noise)["heart_rate_bpm"]).sum()
    assert 6 <= false_alarms <= 45  # one in a thousand or somewhat under


def test_in_poor_light_breathing_is_right_or_null():
    subject = synthesise(Physiology(heart_bpm=83, breaths_per_min=17), 200 * 60, 8, seed=3)
    found = values(subject.ppg + 0.7 * coloured_noise("white", 200 * 60, 8))
    has_pulse = np.isfinite(found["heart_rate_bpm"])
    errors = np.abs(found["respiration_per_min"] - 17)[has_pulse]
    assert np.mean(errors <= 3) > 0.3
    assert np.mean(errors > 3) < 0.1  # the share of false alarms that it allows itself


@pytest.mark.parametrize("colour", ["narrow band", "slow"])
def test_the_edge_of_coloured_noise_is_seldom_taken_for_a_pulse(colour):
    bpm = values(coloured_noise(colour, 1000 * 60, 8))["heart_rate_bpm"]
    assert np.isfinite(bpm).mean() < 0.025


def test_a_pulse_far_below_the_noise_is_still_found():
    samples = tones(8, 6000, (1.23, 0.6)) + np.random.default_rng(0).standard_normal(48_000)
    bpm = values(samples)["heart_rate_bpm"]
    assert np.mean(np.abs(bpm - 60 * 1.23) < 1) > 0.9


def test_meets_its_targets_on_capnobase_at_8_hz(data_dir):
    heart_hits, breath_hits = [], []
    for path in sorted(data_dir.glob("capnobase/*.mat")):
        recording = read_recording(path)
        times_s = np.arange(8 * 480) / 8
        found = values(np.interp(times_s, recording.sample_times_s(), recording.ppg))
        for hits, quantity in (
            (heart_hits, "heart_rate_bpm"),
            (breath_hits, "respiration_per_min"),
        ):
            label = getattr(recording.labels, quantity)
            truth = np.array([label(start_s, start_s + 60) for start_s in range(0, 480, 60)])
            hits.extend((np.abs(found[quantity] - truth) <= 3)[np.isfinite(truth)])
    assert np.mean(heart_hits) >= 0.95
    assert np.mean(breath_hits) >= 0.70
