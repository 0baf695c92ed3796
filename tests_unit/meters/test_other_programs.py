"""Other people's drivers work against `ppg-rig sim`."""

import pytest

from ppg_rig.config.bench_file import read_bench
from support.bench import served_bench

# With no register written the chip is awake, and takes about this much from VDD.
AWAKE_A = 660e-6
# Waiting by readings keeps to the simulator's time, even if its process is held up.
READINGS_WHILE_CHARGING = 8
TIMEOUT_S = 30


def vdd_meter(bench_file):
    return read_bench(bench_file).rails["vdd"].address.meter


def test_pymeasure_keithley2400(tmp_path):
    from pymeasure.instruments.keithley import Keithley2400

    with served_bench(tmp_path, "--meter", "keithley2400") as bench_file:
        meter = Keithley2400(vdd_meter(bench_file), visa_library="@py", read_termination="\n")
        meter.adapter.connection.timeout = 1000 * TIMEOUT_S
        assert "SIMULATED" in meter.id
        meter.reset()
        meter.front_terminals_enabled = True
        meter.source_mode = "voltage"
        meter.source_voltage_range = 20
        meter.compliance_current = 0.01
        meter.source_voltage = 1.8
        meter.current_nplc = 1
        meter.current_range = 0.01
        meter.enable_source()
        for _ in range(READINGS_WHILE_CHARGING):
            meter.ask(":READ?")

        meter.config_buffer(10)
        meter.start_buffer()
        meter.wait_for_buffer()
        assert meter.buffer_data[1::5] == pytest.approx([AWAKE_A] * 10, rel=0.05)
        # This sends :MEASURE:CURRENT?, which puts the limit back to 105 µA.
        assert meter.current == pytest.approx(105e-6, rel=0.01)
        meter.shutdown()
        assert not meter.source_enabled
        assert meter.check_errors() == []
        meter.adapter.close()


def test_qcodes_keithley2450(tmp_path):
    from qcodes.instrument_drivers.Keithley import Keithley2450

    with served_bench(tmp_path) as bench_file:
        meter = Keithley2450("meter", vdd_meter(bench_file), visalib="@py", timeout=TIMEOUT_S)
        try:
            meter.reset()
            meter.terminals("front")
            meter.source.function("voltage")
            meter.source.range(2)
            meter.source.limit(0.01)
            meter.source.voltage(1.8)
            meter.sense.function("current")
            meter.sense.range(0.01)
            meter.sense.nplc(1)
            with meter.output_enabled.set_to(True):
                for _ in range(READINGS_WHILE_CHARGING):
                    meter.sense.current()
                assert meter.sense.current() == pytest.approx(AWAKE_A, rel=0.05)
                assert not meter.source.limit_tripped()
            assert not meter.output_enabled()
            assert meter.ask(":SYST:ERR?").startswith("0,")
        finally:
            meter.close()
