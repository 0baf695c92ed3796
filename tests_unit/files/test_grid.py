import numpy as np
import pytest

from ppg_rig.errors import InputError
from ppg_rig.files.recordings.grid import find_grid


def late(times_s, most_s):
    return np.sort(times_s + np.random.default_rng(1).uniform(0, most_s, len(times_s)))


STAMPS = {
    "exact": (25, lambda t: t),
    "Unix time": (24.995, lambda t: t + 1.7e9),
    "whole milliseconds": (64, lambda t: t.round(3)),
    "rounded until they repeat": (125, lambda t: t.round(2)),
    "rounded so that some steps double": (80, lambda t: t.round(2)),
    "on the Windows tick": (50, lambda t: np.floor(t * 64) / 64),
    "on a radio's 30 ms interval": (25, lambda t: np.ceil(t / 0.03 - 1e-9) * 0.03),
    "on a 7.5 ms interval, with jitter": (100, lambda t: late(np.ceil(t / 0.0075) * 0.0075, 5e-4)),
    "whole seconds": (25, lambda t: np.floor(t + 1e-9)),
    "jitter": (25, lambda t: late(t, 0.03)),
    "packets of ten": (50, lambda t: np.floor(t * 5 + 1e-9) / 5 + t / 1e9),
}


@pytest.mark.parametrize("lost", [(), range(1000, 1300)], ids=["whole", "with a gap"])
@pytest.mark.parametrize("kind", STAMPS)
def test_rate_and_gaps_are_recovered(kind, lost):
    rate_hz, stamp = STAMPS[kind]
    rows = np.delete(np.arange(3000), list(lost))
    times_s = stamp(rows / rate_hz)
    grid = find_grid(times_s - times_s[0])
    assert grid.rate_hz == pytest.approx(rate_hz, rel=2e-4)
    placed = grid.place(rows.astype(float))
    assert len(placed) == 3000
    assert np.flatnonzero(np.isnan(placed)).tolist() == list(lost)


@pytest.mark.parametrize("rate_hz", [4, 8, 25, 24.995, 100, 300])
@pytest.mark.parametrize("kept", [1, 0.9, 0.3])
def test_exact_stamps_give_the_exact_rate_and_every_missing_row(rate_hz, kept):
    rows = np.flatnonzero(np.random.default_rng(2).random(2000) < kept)
    rows -= rows[0]
    grid = find_grid(np.array([float(f"{t:.9g}") for t in rows / rate_hz]))
    assert grid.rate_hz == rate_hz
    assert np.array_equal(np.flatnonzero(np.isfinite(grid.place(np.ones(len(rows))))), rows)


def test_large_packets_are_not_taken_for_a_fast_rate_with_gaps():
    packet, place = np.divmod(np.arange(12_000), 200)
    grid = find_grid(packet / 2 + place * 1e-5)
    assert (grid.rate_hz, grid.slots) == (pytest.approx(400, rel=1e-3), None)


def test_a_stamp_that_is_only_late_is_no_gap():
    times_s = np.arange(3000) / 25
    times_s[500:520] = times_s[520]
    grid = find_grid(times_s)
    assert (grid.rate_hz, grid.slots) == (25, None)


def test_a_rate_that_changes_has_no_grid():
    assert find_grid(np.cumsum(np.repeat([0, 1 / 25, 1 / 30], [1, 1000, 1000]))) is None


def test_one_wild_stamp_cannot_fill_the_memory():
    with pytest.raises(InputError, match="wrong time stamp"):
        find_grid(np.array([0, 0.04, 0.08, 1e9]))
