import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppg_rig.drivers.chip_link import Drain
from ppg_rig.drivers.max8614x_frames import assemble
from ppg_rig.drivers.max8614x_setting import Setting, plan_setting

PLAN = plan_setting(Setting(128, 5, 14.8, led_sequence="led1 led2 led3", channels=2))
TAGS = [1, 7, 2, 8, 3, 9]
START_UP = 2


def word(tag, value):
    return (tag << 19 | value).to_bytes(3, "big")


def words_of(frames):
    """Each value tells its frame and its column."""
    return [word(tag, 10 * n + column + 1) for n in frames for column, tag in enumerate(TAGS)]


def drains_of(words, cuts, first_word=0, **of_first):
    drains = [
        Drain((first_word + end) / 6 / 128, b"".join(words[start:end]))
        for start, end in itertools.pairwise([0, *sorted(cuts), len(words)])
    ]
    return [dataclasses.replace(drains[0], **of_first), *drains[1:]]


def frame_numbers(frames):
    return frames.counts[:, 0] // 10


@given(st.sets(st.integers(1, 599), max_size=30))
def test_reads_may_end_anywhere_in_a_frame(cuts):
    frames = assemble(drains_of(words_of(range(100)), cuts), PLAN)
    expected = 10 * np.arange(START_UP, 100)[:, None] + np.arange(1, 7)
    assert np.array_equal(frames.counts, expected)
    assert frames.lost_frames == frames.stray_words == 0


def test_empty_and_time_stamp_words_are_dropped():
    words = words_of(range(20))
    words[33:33] = [word(30, 0), word(31, 12345)]
    frames = assemble(drains_of(words, [60]), PLAN)
    assert np.array_equal(frame_numbers(frames), np.arange(START_UP, 20))
    assert frames.stray_words == 0


def test_tag_0_is_reported_and_its_frame_left_out():
    words = words_of(range(40))
    words[20 * 6 + 3] = word(0, 5)
    frames = assemble(drains_of(words, range(24, 240, 24)), PLAN)
    assert (frames.stray_words, frames.lost_frames) == (1, 1)
    assert np.flatnonzero(np.isnan(frames.counts[:, 0])).tolist() == [20 - START_UP]


@pytest.mark.parametrize("lost_frames", [1, 7, 300])
def test_a_gap_is_never_joined_over_even_where_the_tags_would_fit(lost_frames):
    words = words_of(range(100 + lost_frames))
    before, resumed_at = words[: 50 * 6 + 3], (50 + lost_frames) * 6 + 3
    drains = drains_of(before, range(30, 300, 30))
    counted = min(6 * lost_frames, 127)
    drains += drains_of(words[resumed_at:], range(27, 290, 30), resumed_at, chip_lost_words=counted)
    frames = assemble(drains, PLAN)
    numbers = frame_numbers(frames)
    kept = np.isfinite(numbers)
    assert numbers[kept].tolist() == [
        *range(START_UP, 50),
        *range(51 + lost_frames, 100 + lost_frames),
    ]
    assert np.flatnonzero(~kept).tolist() == list(range(48, 48 + frames.lost_frames))
    # The gap's length comes from the clock, as the chip's own count sticks at 127.
    assert frames.lost_frames == pytest.approx(lost_frames + 1, rel=0.01)
    assert frames.chip_lost_words == counted


def test_clipping_at_both_ends_and_every_status_flag_are_kept():
    words = words_of(range(50))
    words[240], words[241] = word(1, 0), word(7, 524287)
    frames = assemble([*drains_of(words, [], status=0x20), Drain(1, b"", status=0x01)], PLAN)
    assert (frames.clipped_samples, frames.status) == (2, 0x21)


def test_no_words_give_no_frames():
    assert assemble([], PLAN).counts.shape == (0, 6)
