"""The host's side of the bridge's line. tests_unit/c/test_bridge.c has the bridge's."""

import dataclasses
import os
from types import SimpleNamespace

import pytest

from ppg_rig.drivers.catalogue import LinkAddress, open_chip_link
from ppg_rig.drivers.errors import LinkLost
from ppg_rig.drivers.host import Host
from ppg_rig.drivers.max8614x_setting import Setting, plan_setting
from support.bench import simulated_bench


def test_on_a_slow_line_no_reply_outlasts_the_wait_for_it():
    with simulated_bench() as (sim, bench):
        sizes = []
        host = dataclasses.replace(bench.host, trace=lambda *line: sizes.append(len(line[2])))
        link = open_chip_link(dataclasses.replace(sim.spec.sensor, baud=9600), host)
        for address, value in plan_setting(Setting(256, 0, 14.8)).registers.items():
            link.write_register(address, value)
        link.start_draining(256, None)
        link.write_register(0x0D, 0)
        host.clock.sleep(4)
        link.stop_draining()
        link.close()
    assert sum(len(drain.words) for drain in link.drains()) > 3 * 1000
    # A sixth of the time-out of 3 s, at 960 bytes a second.
    assert 200 < max(sizes) < 480


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_board_that_restarts_on_opening_is_left_in_peace_until_its_boot_loader_ends():
    slept_s, spoken_after_s = [], []
    clock = SimpleNamespace(sleep=slept_s.append, now_s=lambda: sum(slept_s))
    host = Host(clock, lambda *_: spoken_after_s.append(clock.now_s()), timeout_s=0.3)
    board, port = os.openpty()
    with pytest.raises(LinkLost, match="no answer from the bridge"):
        open_chip_link(LinkAddress("bridge", os.ttyname(port)), host)
    os.close(board)
    os.close(port)
    assert spoken_after_s[0] >= 2


def test_a_new_host_stops_the_draining_that_the_last_left_going():
    with simulated_bench() as (sim, bench):
        left = open_chip_link(sim.spec.sensor, bench.host)
        left.start_draining(1024, None)
        left.close()
        open_chip_link(sim.spec.sensor, bench.host).close()
        transfers = []
        transfer = sim.chip.transfer
        sim.chip.transfer = lambda *call: transfers.append(call) or transfer(*call)
        bench.clock.sleep(1)
        assert transfers == []
