import ctypes

import numpy as np
import pytest

from ppg_rig.core.binding import core_library

SIZES = [2**power for power in range(3, 15)]


def transformed(function, samples):
    data = samples.astype(np.float32)
    getattr(core_library(), function)(ctypes.c_void_p(data.ctypes.data), ctypes.c_size_t(len(data)))
    return data


@pytest.mark.parametrize("size", SIZES)
def test_the_transform_is_numpys(size):
    samples = np.random.default_rng(size).standard_normal(size)
    packed = transformed("ppg_fft_real", samples)
    spectrum = np.concatenate([packed[:1], packed.view(np.complex64)[1:], packed[1:2]])
    expected = np.fft.rfft(samples)
    assert np.linalg.norm(spectrum - expected) < 2e-6 * np.linalg.norm(expected)


@pytest.mark.parametrize("size", SIZES)
def test_the_power_is_numpys(size):
    samples = np.random.default_rng(size).standard_normal(size)
    expected = np.abs(np.fft.rfft(samples)) ** 2
    power = transformed("ppg_fft_power", samples)[: size // 2 + 1]
    assert np.linalg.norm(power - expected) < 4e-6 * np.linalg.norm(expected)


@pytest.mark.parametrize(
    ("count", "size"), [(0, 8), (8, 8), (9, 16), (480, 512), (16384, 16384), (16385, 0)]
)
def test_the_size_is_the_next_power_of_two(count, size):
    assert core_library().ppg_fft_size(ctypes.c_size_t(count)) == size


def test_the_quick_transform_of_512_samples_is_numpys():
    samples = np.random.default_rng(0).standard_normal(512)
    data, power = samples.astype(np.float32), np.full(257, np.nan, np.float32)
    core_library().ppg_fft512_power(*(ctypes.c_void_p(a.ctypes.data) for a in (data, power)))
    np.testing.assert_allclose(np.sqrt(power) / 2, np.abs(np.fft.rfft(samples)), atol=2e-5, rtol=0)
