"""spidev and FTDI: the host drains the FIFO itself, and owns up to what it missed."""

import dataclasses
import sys
import threading

import numpy as np
import pytest

from ppg_rig.drivers.catalogue import DIRECT_SPI_LINKS, LinkAddress, open_chip_link
from ppg_rig.drivers.clock import SystemClock
from ppg_rig.drivers.direct_spi import DirectSpi
from ppg_rig.drivers.errors import LinkLost
from ppg_rig.drivers.host import Host
from ppg_rig.drivers.max8614x_setting import Setting
from ppg_rig.errors import BenchError, InputError
from support.bench import (
    assert_true_to_the_simulator,
    judged,
    link_bench_file,
    simulated_bench,
    simulator,
    write_sweep,
)

FAST = Setting(1024, 5, 14.8)
THREE_WORDS = Setting(100, 5, 58.7, led_sequence="led1 ambient led2")
each_link = pytest.mark.parametrize("link", DIRECT_SPI_LINKS)


def captured(setting, duration_s, **bench):
    with simulated_bench(**bench) as (_, on):
        return on.capture(setting, duration_s)


@each_link
def test_it_measures_what_the_bridge_measures(link):
    with simulated_bench(link=link) as (sim, bench):
        capture = bench.capture(THREE_WORDS, 6)
    assert_true_to_the_simulator(sim, capture)
    assert capture.simulated
    frames, bridged = capture.frames, captured(THREE_WORDS, 6).frames
    true_hz = 32768 / 328 * sim.chip.specimen.clock_ratio
    assert frames.rate_hz == pytest.approx(true_hz, abs=3 * frames.rate_u_hz)
    assert frames.counts.mean(axis=0) == pytest.approx(bridged.counts.mean(axis=0), rel=1e-3)


@each_link
def test_a_stall_of_125_ms_at_1024_hz_is_marked_and_not_joined_over(link):
    with simulated_bench(link=link, faults={"host-stall": 0.125}) as (sim, bench):
        capture = bench.capture(dataclasses.replace(FAST, led_sequence="led1 led2"), 5)
    frames = capture.frames
    assert "FIFO overflowed" in judged(capture)[1]
    edges = np.flatnonzero(np.diff(np.isnan(frames.counts[:, 0]), prepend=False, append=False))
    gaps = edges[1::2] - edges[::2]
    # 128 frames came and 64 fitted; up to 12 more were waiting, and a drain takes a few.
    assert len(gaps) >= 2
    assert np.all((gaps >= 62) & (gaps <= 84))
    # Joining over the gaps would take 3 % off the rate.
    assert frames.rate_hz == pytest.approx(1024 * sim.chip.specimen.clock_ratio, rel=1e-3)


def test_a_stall_between_counting_and_reading_is_marked_although_the_chip_forgets_it():
    with simulated_bench(link="spidev") as (sim, bench):
        transfer, stall_at_s = sim.link.transfer, [sim.world.now_s + 5]

        def held_up(sent, *rest):
            if sent[0] == 0x08 and stall_at_s and sim.world.now_s > stall_at_s[0]:
                stall_at_s.clear()
                sim.world.advance_to(sim.world.now_s + 0.2)
            return transfer(sent, *rest)

        sim.link.transfer = held_up
        frames = bench.capture(FAST, 5).frames
    assert frames.chip_lost_words > 0
    assert frames.lost_frames > 0


def test_after_an_overflow_the_fifo_is_full_whatever_its_count_says():
    def exchange(sent):
        return bytes([0, 0, 5]) if sent[0] == 0x06 else bytes(len(sent))

    link = DirectSpi("a link", "port", exchange, lambda: None, Host())
    link.stop_draining()
    assert sum(len(drain.words) for drain in link.drains()) == 3 * 128
    assert link.drains()[0].chip_lost_words == 5


def test_a_slow_meter_does_not_hold_the_draining_up(monkeypatch):
    with simulated_bench(link="ftdi") as (_, bench):
        monkeypatch.setattr(
            "ppg_rig.drivers.keithley2450.Keithley2450.poll", lambda _: bench.clock.sleep(0.3)
        )
        assert judged(bench.capture(FAST, 2))[1] == ""


@each_link
def test_a_link_limited_to_255_bytes_gets_whole_words(link):
    # The stall leaves 103 words or more, which is over 255 bytes, and loses none.
    with simulated_bench(link=link, faults={"spi-limit": 255, "host-stall": 0.2}) as (sim, bench):
        sizes, transfer = set(), sim.link.transfer
        sim.link.transfer = lambda sent, *rest: sizes.add(len(sent)) or transfer(sent, *rest)
        capture = bench.capture(Setting(512, 5, 14.8), 4)
    assert max(sizes) == 254
    assert all(size % 3 == 2 for size in sizes - {3})
    assert capture.frames.stray_words == 0
    assert (capture.frames.lost_frames > 0) == (capture.frames.chip_lost_words > 0)


def test_a_limit_too_low_to_work_with_is_named():
    with pytest.raises(BenchError, match=r"failed to move \d+ bytes"):
        captured(FAST, 2, link="spidev", faults={"spi-limit": 16})


@pytest.mark.parametrize("link", ["spidev", "bridge"])
def test_reads_that_end_in_mid_frame_are_assembled_by_tag(link):
    capture = captured(THREE_WORDS, 4, link=link, faults={"mid-frame": 1})
    assert judged(capture)[1] == ""
    whole = captured(THREE_WORDS, 4, link=link).frames.counts
    assert np.array_equal(capture.frames.counts[:390], whole[:390])


def test_tag_0_is_reported_and_never_taken_for_a_count():
    capture = captured(THREE_WORDS, 8, link="spidev", faults={"tag-zero": 8})
    assert "1 FIFO words had impossible tags" in judged(capture)[1]
    assert capture.frames.clipped_samples == 0


@each_link
def test_an_adapter_unplugged_in_mid_point_is_opened_again(link):
    capture = captured(THREE_WORDS, 8, link=link, faults={"spi-unplug": 8})
    assert len(capture.retries) == 1
    assert judged(capture)[1] == ""


@each_link
def test_each_transfer_is_traced(link):
    lines = []
    with simulator(link=link) as (sim, host):
        traced = dataclasses.replace(host, trace=lambda *line: lines.append(line))
        open_chip_link(sim.spec.sensor, traced).read_register(0xFF)
    port = sim.spec.sensor.port
    assert lines == [(port, ">", b"\xff\xff\x00"), (port, "<", bytes(3))]


@each_link
def test_a_wrong_port_or_too_fast_a_clock_is_named(link):
    with simulator(link=link) as (sim, host):
        with pytest.raises(LinkLost, match=r"cannot open .*elsewhere"):
            open_chip_link(LinkAddress(link, "elsewhere"), host)
        too_fast = open_chip_link(dataclasses.replace(sim.spec.sensor, spi_hz=8_000_000), host)
        with pytest.raises(LinkLost, match="cannot follow"):
            too_fast.read_register(0xFF)


def test_the_twins_refuse_another_mode():
    with simulator(link="spidev") as (sim, _):
        device = sim.link.SpiDev()
        device.open_path(sim.link.port)
        device.lsbfirst, device.bits_per_word, device.max_speed_hz = False, 8, 1_000_000
        with pytest.raises(OSError, match="mode 3"):
            device.xfer2([0xFF, 0xFF, 0])
    with simulator(link="ftdi") as (sim, _):
        controller = sim.link.SpiController()
        controller.configure(sim.link.port)
        with pytest.raises(OSError, match="mode 2"):
            controller.get_port(0, 1e6, mode=2).exchange(b"\xff\xff", 1)


@pytest.mark.parametrize(("link", "module"), [("spidev", "spidev"), ("ftdi", "pyftdi.spi")])
def test_a_missing_library_names_the_install_command(monkeypatch, link, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf'pip install ".\[{link}\]"'):
        open_chip_link(LinkAddress(link, "nowhere"), Host())


def test_on_the_real_clock_a_thread_drains_and_its_failure_reaches_the_caller():
    failed, counts = threading.Event(), iter([1, 2, 3])

    def exchange(sent):
        if sent[0] != 0x07:
            return bytes(len(sent))
        if (count := next(counts, None)) is None:
            failed.set()
            raise OSError("unplugged")
        return bytes([0, 0, count])

    threads = threading.active_count()
    link = DirectSpi("a link", "port", exchange, lambda: None, Host(SystemClock()))
    link.start_draining(4096, None)
    assert failed.wait(30)
    with pytest.raises(LinkLost, match="unplugged"):
        link.stop_draining()
    assert [len(drain.words) for drain in link.drains()] == [3, 6, 9]
    assert threading.active_count() <= threads


@pytest.mark.parametrize(
    ("link", "more", "fault", "message"),
    [
        ("spidev", "", "byte-loss=0.1", "needs the link bridge or"),
        ("bridge", "", "spi-limit=255", "needs the link spidev or ftdi"),
        ("ftdi", "", "hub-adjusts=1", "needs the link maxrefdes101"),
        ("ftdi", "spi_hz = 8e6", "mid-frame=1", "4 MHz at most"),
        ("ftdi", "baud = 9600", "mid-frame=1", "whose speed is spi_hz"),
        ("bridge", "spi_hz = 1e6", "mid-frame=1", "whose speed is baud"),
    ],
)
def test_what_does_not_fit_the_link_is_bad_input(cli, tmp_path, link, more, fault, message):
    bench, out = link_bench_file(tmp_path, link, more), tmp_path / "run"
    code, _, error = cli("run", "--bench", bench, "--sim-fault", fault, "--out", out)
    assert (code, out.exists()) == (2, False)
    assert message in error


def test_a_bench_file_chooses_the_twin(cli, tmp_path):
    bench, sweep = link_bench_file(tmp_path, "ftdi"), write_sweep(tmp_path, methods='["spectral"]')
    assert cli("run", "--bench", bench, "--sweep", sweep, "--out", tmp_path / "run")[0] == 0
    assert "FTDI at" in (tmp_path / "run" / "run.json").read_text()
    code, _, error = cli("sim", "--bench", bench)
    assert code == 2
    assert "no socket to serve" in error
