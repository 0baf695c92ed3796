import hashlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppg_rig.codecs.encoder import Encoder
from ppg_rig.codecs.header import read_header
from ppg_rig.codecs.stream import compress, expand, join
from ppg_rig.codecs.table import find_codec, open_receiver
from ppg_rig.errors import InputError
from ppg_rig.recording import Recording
from ppg_rig.sim.physiology import Physiology, synthesise
from support.peers import flac_bytes, xz_bytes


def counts(rate_hz=100, level=20_000, depth=0.005, noise=4, duration_s=120):
    pulse = synthesise(Physiology(), duration_s, rate_hz, 1).ppg
    hiss = np.random.default_rng(0).normal(0, noise, len(pulse))
    return np.round(level * (1 - depth * pulse) + hiss)


def messages_of(ppg, rate_hz=100):
    return compress(Recording("counts", rate_hz, np.array(ppg, float)), "lossless")


@given(st.lists(st.integers(-(2**24), 2**24) | st.integers(0, 3) | st.just(np.nan), min_size=1))
def test_every_count_and_every_gap_comes_back(ppg):
    back = expand(join(messages_of(ppg)))
    assert back.damage is None
    np.testing.assert_array_equal(back.recording.ppg, ppg)


def test_counts_survive_the_command_line_to_the_last_digit(cli, tmp_path):
    ppg = [2**24, -(2**24), 16_777_215, 524_287, np.nan, 0, 1_234_567, *counts(duration_s=2)]
    source, packed, back = (tmp_path / name for name in ("in.csv", "packed", "back.csv"))
    source.write_text("time_s,ppg\n" + "".join(f"{i / 100},{c}\n" for i, c in enumerate(ppg)))
    assert cli("compress", source, "--codec", "lossless", "-o", packed)[0] == 0
    assert cli("expand", packed, "-o", back)[0] == 0
    np.testing.assert_array_equal(np.genfromtxt(back, delimiter=",", skip_header=1)[:, 1], ppg)


@pytest.mark.parametrize("unfit", [0.5, 300_000.001, 2**24 + 1, -np.inf])
def test_what_is_not_a_count_is_refused_with_its_time(unfit):
    with pytest.raises(InputError, match=r"whole counts.* at 0\.02 s"):
        messages_of([1, 2, unfit, 4])


@pytest.mark.parametrize("rate_hz", [8, 25, 128])
@pytest.mark.parametrize(
    ("level", "depth", "noise"), [(1000, 0.001, 0.3), (20_000, 0.005, 4), (500_000, 0.02, 16)]
)
def test_smaller_than_xz_and_within_a_tenth_of_flac(rate_hz, level, depth, noise):
    ppg = counts(rate_hz, level, depth, noise)
    size = len(join(messages_of(ppg, rate_hz)))
    assert size < xz_bytes(ppg)
    assert size <= 1.1 * flac_bytes(ppg)


def test_white_noise_costs_little_more_than_its_entropy():
    entropy_bits = np.log2(30 * np.sqrt(2 * np.pi * np.e))
    ppg = counts(depth=0, noise=30)
    assert entropy_bits < 8 * len(join(messages_of(ppg))) / len(ppg) < 1.07 * entropy_bits


def test_a_jump_of_the_baseline_costs_only_a_few_bytes():
    ppg = counts()
    jumped = ppg + np.where(np.arange(len(ppg)) > 1000, 400_000, 0)
    assert len(join(messages_of(jumped))) < len(join(messages_of(ppg))) + 60


def test_a_flat_signal_still_sends_once_a_minute():
    sent_s = [message.after_samples / 8 for message in messages_of(np.full(4800, 524_287), 8)]
    assert np.diff(sent_s).max() < 60


def pinned_counts():
    ticks = np.arange(20_000)
    ppg = 100_000 + 9 * np.abs(ticks % 97 - 30) + ticks**2 * 7919 % 104_729 % 23.0
    ppg[5000:5100], ppg[9000:9900], ppg[12_000] = np.nan, 524_287, 0
    return ppg


def test_the_format_has_not_changed():
    """Stored streams must decode for ever, and the decoder shares its model with the encoder."""
    stream = join(messages_of(pinned_counts()))
    assert hashlib.sha256(stream).hexdigest()[:16] == "8df10578338b311b"


def test_the_decoder_in_the_docs_reads_what_the_encoder_writes():
    page = (Path(__file__).parents[2] / "docs" / "lossless-format.md").read_text(encoding="utf-8")
    program = {}
    exec(page.partition("```python")[2].partition("```")[0], program)
    extremes = np.random.default_rng(0).integers(-(2**24), 2**24, 2000)
    swinging = np.round(2**24 * np.sin(0.05 * np.arange(1000)))
    ppg = np.concatenate([pinned_counts()[4000:13_000], extremes, swinging])
    decoded = list(program["decode"](join(messages_of(ppg)[1:]), 100))
    np.testing.assert_array_equal(np.array(decoded, float), ppg)


@pytest.mark.parametrize("harm", ["cut", "flip", "drop"])
def test_a_damaged_file_gives_the_counts_before_the_damage_and_says_so(harm):
    ppg = counts()
    messages = messages_of(ppg)
    before, hit, after = join(messages[:10]), messages[10].data, join(messages[11:])
    rest = {"cut": hit[:50], "flip": hit[:50] + bytes([hit[50] ^ 4]) + hit[51:] + after}
    back = expand(before + rest.get(harm, after))
    assert back.damage
    np.testing.assert_array_equal(back.recording.ppg, ppg[: messages[9].after_samples])


def test_a_damaged_rate_in_the_header_is_noticed():
    stream = bytearray(join(messages_of(counts(duration_s=10))))
    stream[2] ^= 1
    with pytest.raises(InputError, match="fails its check"):
        expand(bytes(stream))


@pytest.mark.parametrize(("answers_arrive", "messages_missed"), [(True, 2), (False, 27)])
def test_after_a_loss_the_receiver_leaves_a_gap_and_gets_back_in_step(
    answers_arrive, messages_missed
):
    ppg = counts(duration_s=200)
    encoder = Encoder(find_codec("lossless"), 100)
    receiver = open_receiver(read_header(encoder.header))
    ends = []
    for number, message in enumerate(encoder.run(ppg)):
        ends.append(message.after_samples)
        if number == 5:
            receiver.note_loss()
            continue
        receiver.accept(message.data)
        for answer in receiver.answer() if answers_arrive else []:
            encoder.receive(answer)
    ppg[ends[4] : ends[4 + messages_missed]] = np.nan
    np.testing.assert_array_equal(receiver.waveform(len(ppg)), ppg)
