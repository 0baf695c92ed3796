"""Turns drained FIFO words into frames on the host's time axis, with every loss marked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ppg_rig.drivers.chip_link import Drain
from ppg_rig.drivers.max8614x_setting import (
    CLOCK_TOLERANCE,
    COUNT_BITS,
    FULL_SCALE_COUNTS,
    ChipPlan,
)

_EMPTY_TAG, _TIME_STAMP_TAG = 30, 31
# In kit logs the ADC climbs to the true level by about this much a frame.
_START_UP_STEP_COUNTS = 32768
_FRAMES_THAT_SHOW_THE_LEVEL = 32

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Frames:
    """`counts` has a row for each frame and a column for each word of it; a lost frame is NaN.

    `rate_hz` is measured against the host's clock, on which `times_s` lie. `status` holds every
    flag of register 0x00 that came up. `stray_words` had a tag that belongs to no exposure.
    """

    counts: Floats
    times_s: Floats
    rate_hz: float
    rate_u_hz: float
    status: int
    chip_lost_words: int
    link_lost_words: int
    stray_words: int
    lost_frames: int

    @property
    def clipped_samples(self) -> int:
        return int(np.sum((self.counts == 0) | (self.counts == FULL_SCALE_COUNTS)))


def assemble(drains: Sequence[Drain], plan: ChipPlan) -> Frames:
    """The frames from after the ADC's start-up."""
    raw = np.frombuffer(b"".join(drain.words for drain in drains), np.uint8).reshape(-1, 3)
    words = raw.astype(np.int64) @ np.array([1 << 16, 1 << 8, 1])
    drain_of = np.repeat(np.arange(len(drains)), [len(drain.words) // 3 for drain in drains])
    carries_data = ~np.isin(words >> COUNT_BITS, (_EMPTY_TAG, _TIME_STAMP_TAG))
    words, drain_of = words[carries_data], drain_of[carries_data]
    tags = words >> COUNT_BITS
    # For each drain, how many up to it reported a loss.
    losses = np.cumsum([bool(d.chip_lost_words or d.link_lost_words) for d in drains], dtype=int)

    width = len(plan.tags)
    firsts = _frame_starts(tags, losses[drain_of], plan.tags)
    values = (words & FULL_SCALE_COUNTS)[firsts[:, None] + np.arange(width)].astype(np.float64)
    seen_s = np.array([drain.time_s for drain in drains])[drain_of[firsts + width - 1]]
    # A run is a stretch of frames with no word lost or out of place between them.
    broken = (np.diff(firsts) != width) | (np.diff(losses[drain_of[firsts]]) != 0)
    run_of = np.concatenate([[0], np.cumsum(broken)])[: len(firsts)]

    if plan.pattern or not len(firsts):
        counts, times_s = values, seen_s
        rate_hz, rate_u_hz, lost_frames = plan.output_rate_hz, 0.0, int(broken.sum())
    else:
        places, start_s, rate_hz, rate_u_hz = _place(run_of, seen_s, plan.output_rate_hz)
        counts = np.full((places[-1] + 1, width), np.nan)
        counts[places] = values
        times_s = start_s + np.arange(len(counts)) / rate_hz
        lost_frames = len(counts) - len(values)

    skipped = _start_up_frames(values, plan)
    return Frames(
        counts=counts[skipped:],
        times_s=times_s[skipped:],
        rate_hz=rate_hz,
        rate_u_hz=rate_u_hz,
        status=int(np.bitwise_or.reduce([0, *(drain.status for drain in drains)])),
        chip_lost_words=sum(drain.chip_lost_words for drain in drains),
        link_lost_words=sum(drain.link_lost_words for drain in drains),
        stray_words=int(np.sum(~np.isin(tags, plan.tags))),
        lost_frames=lost_frames,
    )


def _frame_starts(tags: Integers, losses: Integers, expected: list[int]) -> Integers:
    """Where the expected tags follow one another with no loss among them."""
    count = max(len(tags) - len(expected) + 1, 0)
    whole = np.ones(count, bool)
    for offset, tag in enumerate(expected):
        whole &= tags[offset : offset + count] == tag
        whole &= losses[offset : offset + count] == losses[:count]
    return np.flatnonzero(whole)


def _place(
    run_of: Integers, seen_s: Floats, nominal_hz: float
) -> tuple[Integers, float, float, float]:
    """Each frame's place on the even grid, the time of the first, and the rate with its standard
    uncertainty.

    The newest frame of a drain is on average half a period old, so a line through those gives the
    period. Each run has an intercept of its own, since the chip's count of lost words saturates.
    """
    index = np.arange(len(run_of))
    newest = np.append((np.diff(seen_s) != 0) | (np.diff(run_of) != 0), True)
    runs, x, y = run_of[newest], index[newest].astype(np.float64), seen_s[newest]
    sizes = np.bincount(runs)
    mean_x, mean_y = np.bincount(runs, x) / sizes, np.bincount(runs, y) / sizes
    x, y = x - mean_x[runs], y - mean_y[runs]
    spread, freedom = float(x @ x), len(x) - len(sizes) - 1
    if freedom > 0 and x @ y > 0:
        period_s = float(x @ y) / spread
        scatter_s = math.sqrt(float(np.sum((y - period_s * x) ** 2)) / freedom)
        relative_u = max(scatter_s, period_s / math.sqrt(12)) / math.sqrt(spread) / period_s
    else:
        period_s, relative_u = 1 / nominal_hz, CLOCK_TOLERANCE / math.sqrt(3)

    origins_s = mean_y - period_s * (mean_x + 0.5)
    gaps = np.maximum(np.round(np.diff(origins_s) / period_s), 1).astype(np.int64)
    places = index + np.concatenate([[0], np.cumsum(gaps)])[run_of]
    return places, float(origins_s[0]), 1 / period_s, relative_u / period_s


def _start_up_frames(values: Floats, plan: ChipPlan) -> int:
    level = float(values[:_FRAMES_THAT_SHOW_THE_LEVEL].max(initial=0.0))
    return math.ceil((2 + level // _START_UP_STEP_COUNTS) / plan.setting.averaging)
