from dataclasses import replace

import numpy as np
import pytest

from ppg_rig.codecs.stream import compress, expand, join
from ppg_rig.codecs.table import find_codec
from ppg_rig.errors import InputError
from support.pulses import joined, pulse

MAX_SAMPLES = 50_000


@pytest.fixture(scope="module", params=["template:tight", "de:tight", "whole buffer"])
def stream(request):
    one, other = pulse(20, 25), pulse(40, 25, heart_bpm=100, reflected_wave=0.8)
    recording = joined(one, np.zeros(250), 3 * other.ppg, rate_hz=25)
    if request.param == "whole buffer":
        return join(compress(recording, replace(find_codec("template"), whole_buffer=True)))
    return join(compress(recording, request.param))


def test_a_cut_stream_gives_its_beginning_and_says_so(stream):
    whole, recovered = expand(stream).recording.ppg, 0
    for size in range(0, len(stream), 1 + len(stream) // 100):
        try:
            expanded = expand(stream[:size])
        except InputError:
            assert not recovered
            continue
        assert "cut short" in expanded.damage
        assert np.isfinite(expanded.recording.ppg).any()
        assert len(expanded.recording.ppg) >= recovered
        recovered = len(expanded.recording.ppg)
        before_last_buffer = slice(max(recovered - 7 * 25, 0))
        assert expanded.recording.ppg[before_last_buffer] == pytest.approx(
            whole[before_last_buffer]
        )
    assert recovered >= 35 * 25


def test_bytes_after_the_end_are_reported(stream):
    expanded = expand(stream + b"\r\n")
    assert expanded.damage == "2 bytes follow the stream's end"
    assert len(expanded.recording.ppg) == 70 * 25


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
def test_damage_gives_a_waveform_or_a_refusal(stream):
    rng, outcomes = np.random.default_rng(7), set()
    for _ in range(250):
        damaged = bytearray(stream)
        for _ in range(rng.integers(1, 4)):
            start = rng.integers(len(damaged))
            damaged[start : start + rng.integers(3)] = rng.bytes(rng.integers(3))
        try:
            expanded = expand(bytes(damaged), MAX_SAMPLES)
        except InputError:
            outcomes.add("refused")
            continue
        assert len(expanded.recording.ppg) <= MAX_SAMPLES
        assert not np.isinf(expanded.recording.ppg).any()
        outcomes.add("warned" if expanded.damage else "drawn")
    assert outcomes == {"refused", "warned", "drawn"}


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
@pytest.mark.parametrize("codec_id", [0, 1])
def test_any_shape_with_any_features_can_be_drawn(codec_id):
    rng = np.random.default_rng(codec_id)
    for _ in range(200):
        coefficients = bytearray(rng.bytes(22))
        coefficients[6] = coefficients[16] = 1
        stream = bytes([0xF5, 0x10 | codec_id, rng.integers(12), 0xB0, 0])
        stream += (rng.bytes(12), bytes(12), b"\xff" * 12)[rng.integers(3)]
        stream += b"\xf0" + (coefficients if codec_id else b"")
        stream += bytes([0xA0, rng.integers(32)]) + rng.bytes(4)
        stream += b"\x61" + rng.bytes(2) + b"\xe3\0\0"
        expanded = expand(stream)
        assert expanded.damage is None
        assert np.isfinite(expanded.recording.ppg).all()


def test_a_few_bytes_cannot_ask_for_gigabytes():
    no_pulse_for_days = bytes.fromhex("f51056") + bytes.fromhex("909c9894") * 2000
    with pytest.raises(InputError, match="--max-samples"):
        expand(no_pulse_for_days)


def test_an_unknown_codec_is_refused():
    with pytest.raises(InputError, match="newer ppg-rig"):
        expand(bytes.fromhex("f51f4a90e10000"))
