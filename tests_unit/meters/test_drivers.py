"""Each driver against its twin, over the wire."""

import contextlib
import dataclasses
import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from serial.urlhandler import protocol_socket

from ppg_rig.bench import Bench
from ppg_rig.drivers.catalogue import MeterAddress, MeterPool
from ppg_rig.drivers.errors import LinkLost
from ppg_rig.drivers.max8614x_setting import Setting
from ppg_rig.drivers.meter import OutputOptions
from ppg_rig.errors import BenchError
from ppg_rig.sim.meters.keysight_b2900_channel import Unknowns
from support.bench import (
    assert_true_to_the_simulator,
    judged,
    outputs_on,
    simulated_bench,
    simulator,
)

SETTING = Setting(25, 10, 117.3)
LOAD_A = 200e-6


@contextlib.contextmanager
def live_meter(sim, host, **changes):
    """VDD's meter alone, on a steady load; the chip is off its rail."""
    sim.world.loads.clear()
    sim.rails["vdd"].leak_a = LOAD_A
    address = dataclasses.replace(sim.spec.rails["vdd"].address, **changes)
    with contextlib.closing(MeterPool(host).open(address)) as meter:
        current_range = next(r for r in meter.ranges if r.full_scale_a >= 1e-3)
        meter.switch_on(1.8, current_range, 1e-3)
        host.clock.sleep(2)
        yield meter


def burst_of(meter, readings=10):
    meter.prepare(meter.apertures[-1], readings)
    meter.start()
    return meter.fetch()


def assert_reads_the_load(burst):
    limits_a = burst.gain_error * LOAD_A + burst.offset_a
    assert burst.current_a.mean() == pytest.approx(LOAD_A, abs=1.2 * limits_a)


@pytest.mark.parametrize("line_end", [b"\r", b"\n", b"\r\n", b"\n\r"])
def test_2400_on_rs232_with_any_line_ending(line_end):
    with simulator(meter="keithley2400-rs232") as (sim, host):
        sim.meters["vdd"].line_end = line_end
        with live_meter(sim, host) as meter:
            assert_reads_the_load(burst_of(meter))


def test_2400_whatever_the_manual_leaves_open():
    with simulator(meter="keithley2400-rs232") as (sim, host):
        for twin in sim.meters.values():
            twin.command_end, twin.refuses_limit_below_range = b"\r", True
        with Bench(sim.spec, host).switched_on() as bench:
            assert_true_to_the_simulator(sim, bench.capture(SETTING, 10))


def test_2400_on_rs232_skips_the_rest_of_an_earlier_users_readings():
    with simulator(meter="keithley2400-rs232") as (sim, host):
        stale = [b"03E-06,+1.2E+00,+2.048E+04\r"]
        line = sim.server.line_at(sim.spec.rails["vdd"].address.meter)
        line.to_host = lambda data: stale.pop() + data if stale else data
        with live_meter(sim, host) as meter:
            assert meter.identity.startswith("KEITHLEY INSTRUMENTS INC.,MODEL 2400,")


def test_2400_on_rs232_behind_a_network_adapter_falls_back_to_text():
    with simulator(meter="keithley2400-rs232") as (sim, host):
        sim.meters["vdd"].line_end = b"\n"
        port = sim.spec.rails["vdd"].address.meter.split(":")[2]
        with live_meter(sim, host, meter=f"TCPIP0::127.0.0.1::{port}::SOCKET") as meter:
            assert_reads_the_load(burst_of(meter))


def test_a_serial_port_is_not_set_up_again_while_a_command_is_on_its_way(monkeypatch):
    # On Windows that garbles the command, and pyserial does it whenever a time-out is set.
    calls = []

    def record(name):
        method = getattr(protocol_socket.Serial, name)

        def recording(port, *arguments):
            calls.append(name)
            return method(port, *arguments)

        monkeypatch.setattr(protocol_socket.Serial, name, recording)

    for name in ("write", "read", "_reconfigure_port"):
        record(name)
    with simulator(meter="keithley2400-rs232") as (sim, host), live_meter(sim, host) as meter:
        meter.prepare(meter.apertures[0], 100)
        meter.start()
        meter.switch_off()
    assert set(calls) == {"write", "read", "_reconfigure_port"}
    assert ("write", "_reconfigure_port") not in itertools.pairwise(calls)


def test_a_silent_serial_line_names_the_baud_rate():
    faults = {"meter-silent": 1}
    with (
        simulator(meter="keithley2400-rs232", faults=faults, timeout_s=0.1) as (sim, host),
        pytest.raises(LinkLost, match="RS-232 at 9600 baud"),
    ):
        MeterPool(host).open(sim.spec.rails["vdd"].address)


@pytest.mark.parametrize("firmware", [14, 17, 18, 32])
def test_2400_time_stamps_are_seconds_on_any_firmware(firmware):
    with simulator(meter="keithley2400") as (sim, host):
        sim.meters["vdd"].set_firmware(firmware)
        with live_meter(sim, host) as meter:
            assert burst_of(meter, 1001).times_s[-1] == pytest.approx(20.485, abs=0.002)


def test_2400_left_in_a_burst_is_stopped_and_not_waited_for():
    with simulator(meter="keithley2400", faults={"left-armed": 1}) as (sim, host):
        assert sim.meters["vdd"].busy_until_s() > 60
        MeterPool(host).open(sim.spec.rails["vdd"].address).close()
        assert host.clock.now_s() < 1
        assert outputs_on(sim) == 0


def test_2400_that_refuses_to_start_does_not_pass_off_old_readings():
    with simulator(meter="keithley2400") as (sim, host), live_meter(sim, host) as meter:
        burst_of(meter)
        sim.meters["vdd"].channels[0].output_on = False
        with pytest.raises(LinkLost, match="OUTP at 0"):
            burst_of(meter)


def test_2400_takes_a_long_point_in_parts():
    with simulated_bench(meter="keithley2400") as (sim, bench):
        capture = bench.capture(Setting(8, 10, 117.3), 1100)
        assert_true_to_the_simulator(sim, capture)
    burst = capture.rails["vled"].burst
    assert len(burst.times_s) > 5000
    assert burst.times_s[-1] > 1095
    assert np.sum(np.diff(burst.times_s) > 1.1 * burst.aperture_s) == 2


def test_2400_on_rs232_says_why_it_cannot_take_a_long_point_and_goes_on():
    with simulated_bench(meter="keithley2400-rs232") as (sim, bench):
        assert "shorten duration_s, or use GPIB" in bench.capture(SETTING, 600).unsupported
        assert_true_to_the_simulator(sim, bench.capture(SETTING, 10))


@pytest.mark.parametrize(
    "unknowns",
    [
        Unknowns(overhead_s=0, reset_off_mode="NORM", reset_functions=("VOLT", "CURR")),
        Unknowns(overhead_s=3e-3, cuts_readings_short=True),
        Unknowns(overhead_s=3e-3, cuts_readings_short=False, second_channel_lag_s=0),
    ],
)
def test_b2900_whatever_the_manual_leaves_open(unknowns):
    with simulator(meter="b2900") as (sim, host):
        sim.meters["vdd"].unknowns = unknowns
        with Bench(sim.spec, host).switched_on() as bench:
            assert_true_to_the_simulator(sim, bench.capture(SETTING, 20))


@pytest.mark.parametrize(
    "maker_and_model",
    [
        "Agilent Technologies,B2901A",
        "Keysight Technologies, B2901B",
        "Keysight Technologies,B2902B",
    ],
)
def test_b2900_is_known_by_any_of_its_names(maker_and_model):
    with simulator(meter="b2900") as (sim, host):
        sim.meters["vdd"].identity = f"{maker_and_model},SIMULATED,5.0.2029.1911"
        with live_meter(sim, host) as meter:
            assert_reads_the_load(burst_of(meter))


def test_b2902_channels_share_a_link_and_leave_each_other_alone():
    with simulator(meter="b2900") as (sim, host):
        pool = MeterPool(host)
        first = pool.open(sim.spec.rails["vdd"].address)
        first.switch_on(1.8, first.ranges[3], 1e-3)
        second = pool.open(sim.spec.rails["vled"].address)
        second.switch_off()
        second.close()
        assert outputs_on(sim) == 1
        assert len(burst_of(first).current_a) == 10
        first.close()


@pytest.mark.parametrize(
    ("meter", "changes", "message"),
    [
        ("b2901", {"channel": 2}, "has one channel"),
        ("keithley2400", {"channel": 2}, "has one channel"),
        ("b2900", {"options": OutputOptions("rear")}, "channel 1 on its front terminals"),
        ("keithley2400", {"options": OutputOptions(None, True)}, "no high-capacitance mode"),
    ],
)
def test_what_a_model_lacks_is_named(meter, changes, message):
    with simulator(meter=meter) as (sim, host), pytest.raises(BenchError, match=message):
        MeterPool(host).open(dataclasses.replace(sim.spec.rails["vdd"].address, **changes))


@pytest.mark.parametrize("model", ["keithley2450", "keithley2400"])
def test_a_load_on_the_rear_terminals_is_fed_only_when_they_are_chosen(model):
    rails = {"vdd": {"address": MeterAddress("", options=OutputOptions("rear"))}}
    with simulator(meter=model, rails=rails) as (sim, host):
        with live_meter(sim, host, options=OutputOptions()) as meter:
            assert abs(burst_of(meter).current_a.mean()) < 1e-6
        with live_meter(sim, host) as meter:
            assert_reads_the_load(burst_of(meter))


@pytest.mark.parametrize(
    ("model", "query"), [("keithley2450", b":SOUR:VOLT:HIGH:CAP?\n"), ("b2900", b":OUTP1:HCAP?\n")]
)
def test_high_capacitance_mode_is_set(model, query):
    options = OutputOptions(high_capacitance=True)
    with simulator(meter=model) as (sim, host), live_meter(sim, host, options=options):
        session = sim.meters["vdd"].open_session()
        with sim.server.paused():
            session.receive(query)
            assert session.take_output() == b"1\n"


@pytest.mark.parametrize("meter", ["keithley2400", "b2900"])
@pytest.mark.parametrize("fault", ["link-drop", "meter-restart", "overflow-reading", "nan-reading"])
def test_a_fault_in_mid_point_is_retried(meter, fault):
    with simulated_bench(meter=meter, faults={fault: 12}, timeout_s=1.0) as (sim, bench):
        capture = bench.capture(SETTING, 20)
        assert len(capture.retries) == 1
        assert_true_to_the_simulator(sim, capture)
    assert outputs_on(sim) == 0


@pytest.mark.parametrize("meter", ["keithley2400", "b2900"])
def test_quirks_change_nothing(meter):
    faults = {"left-armed": 1, "binary-line-feed": 1, "no-error-text": 3}
    with simulated_bench(meter=meter, faults=faults) as (sim, bench):
        assert_true_to_the_simulator(sim, bench.capture(SETTING, 12))


@pytest.mark.parametrize(
    ("faults", "lost"),
    [
        ({"ppk2-streaming": 1}, (0, 0)),
        # 1.6 MB, so about 32 bytes are hit; a changed one shows only in the counter or the range.
        ({"ppk2-byte-loss": 2e-5}, (32, 250)),
        ({"ppk2-byte-change": 2e-5}, (8, 120)),
    ],
    ids=str,
)
def test_ppk2_stream_faults_are_counted_and_leave_the_point_usable(faults, lost):
    with simulated_bench(meter="ppk2", faults=faults) as (sim, bench):
        capture = bench.capture(SETTING, 4)
        assert_true_to_the_simulator(sim, capture)
    assert lost[0] <= capture.rails["vdd"].burst.lost_samples <= lost[1]
    assert outputs_on(sim) == 0


def test_ppk2_loss_that_the_counter_cannot_show_is_found_by_the_clock():
    with simulated_bench(meter="ppk2", faults={"ppk2-gap": 5}) as (_, bench):
        capture = bench.capture(SETTING, 4)
    assert capture.rails["vdd"].burst.lost_samples == pytest.approx(25_600, abs=50)
    assert "of the meter's samples" in judged(capture)[1]


def test_ppk2_that_begins_its_stream_slowly_is_given_time_to_catch_up(monkeypatch):
    with simulator(meter="ppk2") as (sim, host), live_meter(sim, host) as meter:
        clock, backlog = host.clock, bytearray()
        started_s = clock.now_s()

        def send_slowly_at_first(made):
            # Of the 400 kB/s that it makes, 170 go out for 0.3 s, and from then on up to 550.
            backlog.extend(made)
            size = len(made) * (170 if clock.now_s() - started_s < 0.3 else 550) // 400
            sent = bytes(backlog[:size])
            del backlog[:size]
            return sent

        sim.meters["vdd"].tampers.append(send_slowly_at_first)
        wall = SimpleNamespace(monotonic=clock.now_s, sleep=clock.sleep)
        monkeypatch.setattr("ppg_rig.drivers.ppk2.time", wall)
        meter.prepare(meter.apertures[1], 3)
        meter.start()
        clock.sleep(0.29)
        burst = meter.fetch()
    assert (len(burst.current_a), burst.lost_samples) == (3, 0)
    assert_reads_the_load(burst)


def test_ppk2_has_its_ten_percent_in_the_uncertainty_and_its_faintest_point_is_usable():
    with simulated_bench(meter="ppk2") as (sim, bench):
        capture = bench.capture(Setting(8, 1, 14.8), 4)
        assert_true_to_the_simulator(sim, capture)
    for current in judged(capture)[0].values():
        assert current.u_a >= (0.1 * current.current_a + 0.2e-6) / 3**0.5


def test_ppk2_lets_an_earlier_users_5_v_fall_before_it_powers_vdd():
    with simulator(meter="ppk2") as (sim, host):
        assert sim.meters["vdd"].channels[0].supply_v == 5
        with Bench(sim.spec, host).switched_on():
            assert not sim.chip.is_destroyed


def test_ppk2_refuses_more_than_5_v():
    with simulator(meter="ppk2", rails={"vled": {"voltage_v": 5.2}}) as (sim, host):
        with pytest.raises(BenchError, match=r"to 5\.0 V"), Bench(sim.spec, host).switched_on():
            pass
        assert outputs_on(sim) == 0


def test_another_instrument_is_not_taken_for_a_ppk2():
    with simulator(timeout_s=0.1) as (sim, host), pytest.raises(BenchError, match="two ports"):
        MeterPool(host).open(MeterAddress(sim.spec.sensor.port, driver="ppk2"))
