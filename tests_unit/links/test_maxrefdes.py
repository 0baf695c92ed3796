"""The MAXREFDES101 and 103: what the hub hides or changes must not pass for a measurement."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import serial

from ppg_rig.drivers.catalogue import open_chip_link
from ppg_rig.drivers.max8614x_setting import Setting
from ppg_rig.drivers.maxrefdes_wire import PacketFormat, _crc8
from ppg_rig.errors import BenchError
from ppg_rig.sim.links.maxrefdes import MAXREFDES101, _checksum
from support.bench import assert_true_to_the_simulator, judged, simulated_bench, simulator

SETTING = Setting(25, 10, 117.3)
each_model = pytest.mark.parametrize("link", ["maxrefdes101", "maxrefdes103"])


def test_both_ends_give_the_published_check_value_of_this_crc():
    assert _crc8(b"123456789") == _checksum(b"123456789") == 0xF4


def test_fields_are_packed_from_the_low_bit():
    assert PacketFormat(MAXREFDES101.packet).size == 20
    layout = PacketFormat("{smpleCnt,4},{kCal,8, 1},{grnCnt,20}")
    packet = bytes([0xAA, 0x21, 0x43, 0x65, 0x87, 0])
    assert [layout.value(packet, name) for name in layout.places] == [0x1, 0x32, 0x87654]


def test_the_twin_answers_as_the_published_logs_do():
    with (
        simulator(link="maxrefdes101") as (sim, _),
        serial.serial_for_url(sim.spec.sensor.port, timeout=10) as port,
    ):
        for sent, expected in [
            (b"silent_mode 1\n", b"silent_mode 1\n\r\nsilent_mode 1 err=0\r\n"),
            (b"set_reg ppg 09 7F\n", b"\r\nset_reg ppg 09 7F err=0\r\n"),
            (b"get_reg ppg\n", b"\r\nget_reg ppg err=-254\r\n"),
            (b"stop\r\n", b"\r\nstop err=0\r\n\r\n err=-255\r\n"),
        ]:
            port.write(sent)
            assert port.read(len(expected)) == expected


@each_model
@pytest.mark.parametrize("setting", [SETTING, Setting(8, 10, 117.3, channels=2)], ids=["25", "8"])
def test_it_measures_our_setting_and_not_the_hubs(link, setting):
    with simulated_bench(part="MAX86141") as (_, bench):
        bridged = bench.capture(setting, 12).frames
    with simulated_bench(link=link, part="MAX86141") as (sim, bench):
        capture = bench.capture(setting, 12)
    assert not sim.chip.is_sampling
    assert_true_to_the_simulator(sim, capture)
    assert capture.retries == []
    frames = capture.frames
    assert frames.rate_hz == pytest.approx(bridged.rate_hz, abs=3 * frames.rate_u_hz)
    assert frames.counts.min(axis=0) == pytest.approx(bridged.counts.min(axis=0), rel=0.01)


def test_what_it_cannot_give_is_unsupported_with_the_reason():
    with simulated_bench(link="maxrefdes101") as (sim, bench):
        for setting, reason in [
            (Setting(25, 5, 58.7, led_sequence="led1 led2"), "no tags"),
            (Setting(1, 5, 58.7), "GPIO1"),
            (Setting(8, 5, 58.7, averaging=4), "holds samples back"),
            (Setting(4096, 5, 117.3), "the chip lowers"),
        ]:
            assert reason in bench.capture(setting, 10).unsupported
            assert not sim.chip.is_sampling


@pytest.mark.parametrize("duration_s", [10, 11])
def test_a_hub_that_goes_on_adjusting_is_caught_even_if_it_ends_where_it_began(duration_s):
    with simulated_bench(link="maxrefdes101", faults={"hub-adjusts": 1}) as (_, bench):
        assert "a sensor hub adjusted it" in judged(bench.capture(SETTING, duration_s))[1]


def test_a_loss_before_the_counter_shows_only_in_the_rate():
    with simulated_bench(link="maxrefdes103", faults={"hub-drops": 0.1}) as (_, bench):
        capture = bench.capture(Setting(100, 10, 117.3), 10)
    assert capture.frames.lost_frames == 0
    assert "behind a sensor hub" in judged(capture)[1]


@each_model
@pytest.mark.parametrize("fault", ["byte-loss", "byte-change"])
def test_a_damaged_packet_leaves_a_gap_and_no_wrong_count(link, fault):
    with simulated_bench(link=link, timeout_s=0.6) as (sim, bench):
        line, pieces = sim.server.line_at(sim.spec.sensor.port), iter(range(10**6))

        def damage(data):
            if not data.startswith(b"\xaa") or next(pieces) != 20:
                return data
            return data[:5] + (b"" if fault == "byte-loss" else b"\xaa") + data[6:]

        line.to_host = damage
        capture = bench.capture(SETTING, 10)
    counts = capture.frames.counts
    assert capture.frames.link_lost_words == 1
    assert np.isnan(counts).any()
    assert np.nanmax(counts) - np.nanmin(counts) < 0.05 * np.nanmean(counts)
    assert "samples were lost" in judged(capture)[1]


@pytest.mark.parametrize("fault", ["bridge-drop", "bridge-restart"])
def test_a_board_lost_in_mid_point_is_set_up_again(fault):
    with simulated_bench(link="maxrefdes101", faults={fault: 8}) as (_, bench):
        capture = bench.capture(SETTING, 12)
    assert (len(capture.retries), judged(capture)[1]) == (1, "")


def test_a_half_typed_command_is_got_over():
    with simulator(link="maxrefdes103", timeout_s=0.6) as (sim, host):
        sim.link.receive(b"set_r")
        link = open_chip_link(sim.spec.sensor, host)
        assert "MAXREFDES103" in link.identity
        link.close()


def test_a_reply_that_came_while_the_host_stalled_is_taken(monkeypatch):
    with simulator(link="maxrefdes103") as (sim, host):
        link = open_chip_link(sim.spec.sensor, host)
        # The wait begins, the reply's first byte is read, and then an hour has passed.
        stalling = SimpleNamespace(
            monotonic=itertools.chain([0, 0], itertools.repeat(3600)).__next__
        )
        monkeypatch.setattr("ppg_rig.drivers.maxrefdes_wire.time", stalling)
        link.write_register(0x14, 1)
        assert link.repeats == 0
        link.close()


def test_another_device_on_the_port_is_named():
    with simulator(link="bridge", timeout_s=0.15) as (sim, host):
        address = type(sim.spec.sensor)("maxrefdes101", sim.spec.sensor.port)
        with pytest.raises(BenchError, match="no answer from the MAXREFDES"):
            open_chip_link(address, host)
