"""Beats in an hour at 25 Hz: ours through ctypes, beside NeuroKit2's and HeartPy's."""

import time
import timeit

import pytest

from ppg_rig.core.binding import find_method
from ppg_rig.core.estimates import analyse
from ppg_rig.sim.physiology import Physiology, synthesise

RATE_HZ = 25
# HeartPy takes seconds, so a slow round or two cannot change which peer is quicker.
ROUNDS = {"ours": 20, "neurokit2": 20, "heartpy": 1}


@pytest.fixture(scope="module")
def hour():
    return synthesise(Physiology(), 3600, RATE_HZ, seed=1)


@pytest.fixture(scope="module")
def finders(hour):
    # Here, so that the module can be collected without the `bench` extra.
    import heartpy
    import neurokit2

    beats = find_method("beats")  # loaded beforehand, as the peers are imported

    def with_neurokit2():
        return neurokit2.ppg_findpeaks(neurokit2.ppg_clean(hour.ppg, RATE_HZ), RATE_HZ)["PPG_Peaks"]

    return {
        "ours": lambda: analyse(hour, beats).beats_s,
        "neurokit2": with_neurokit2,
        "heartpy": lambda: heartpy.process(hour.ppg, RATE_HZ)[0]["peaklist"],
    }


@pytest.mark.benchmark(group="beats in an hour")
@pytest.mark.parametrize("name", ROUNDS)
def test_finds_the_beats(benchmark, finders, hour, name):
    found = benchmark.pedantic(finders[name], rounds=ROUNDS[name])
    assert len(found) == pytest.approx(len(hour.labels.beats_s), rel=0.01)


def test_ours_is_ten_times_quicker_than_the_quicker_peer(report, finders):
    times_s = {name: [] for name in ROUNDS}
    # In turns, so that a busy moment cannot fall on all of our short rounds and none of theirs.
    for turn in range(max(ROUNDS.values())):
        for name, rounds in ROUNDS.items():
            if turn < rounds:
                times_s[name] += timeit.repeat(
                    finders[name], timer=time.process_time, number=1, repeat=min(rounds, 3)
                )
    our_s, *peers_s = map(min, times_s.values())
    report(
        f"beats in an hour: {our_s * 1e3:.1f} ms against NeuroKit2's {peers_s[0] * 1e3:.0f} and "
        f"HeartPy's {peers_s[1] * 1e3:.0f} ({min(peers_s) / our_s:.1f} times quicker)"
    )
    assert min(peers_s) >= 10 * our_s
