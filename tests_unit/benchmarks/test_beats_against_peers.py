"""Beats in an hour at 25 Hz: ours through ctypes, beside NeuroKit2's and HeartPy's."""

import timeit

import heartpy
import neurokit2
import pytest

from ppg_rig.core.binding import find_method
from ppg_rig.core.estimates import analyse
from ppg_rig.sim.physiology import Physiology, synthesise

RATE_HZ = 25
HOUR = synthesise(Physiology(), 3600, RATE_HZ, seed=1)
BEATS = find_method("beats")  # loaded beforehand, as the peers are imported


def ours():
    return analyse(HOUR, BEATS).beats_s


def with_neurokit2():
    return neurokit2.ppg_findpeaks(neurokit2.ppg_clean(HOUR.ppg, RATE_HZ), RATE_HZ)["PPG_Peaks"]


def with_heartpy():
    return heartpy.process(HOUR.ppg, RATE_HZ)[0]["peaklist"]


@pytest.mark.benchmark(group="beats in an hour")
@pytest.mark.parametrize("find_beats", [ours, with_neurokit2, with_heartpy])
def test_finds_the_beats(benchmark, find_beats):
    assert len(benchmark(find_beats)) == pytest.approx(len(HOUR.labels.beats_s), rel=0.01)


def test_ours_is_ten_times_quicker_than_the_quicker_peer(report):
    our_s, *peers_s = (
        min(timeit.repeat(find_beats, number=1, repeat=10))
        for find_beats in (ours, with_neurokit2, with_heartpy)
    )
    report(
        f"beats in an hour: {our_s * 1e3:.1f} ms against NeuroKit2's {peers_s[0] * 1e3:.0f} and "
        f"HeartPy's {peers_s[1] * 1e3:.0f} ({min(peers_s) / our_s:.1f} times quicker)"
    )
    assert min(peers_s) >= 10 * our_s
