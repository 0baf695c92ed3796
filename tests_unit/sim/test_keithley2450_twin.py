"""The simulated 2450 on the wire, against the manual and against other people's drivers."""

import socket
import struct
import tomllib

import numpy as np
import pytest

from support.bench import served_bench, simulator

SOURCING = ":SOUR:VOLT:RANG 2;:SOUR:VOLT 1.8;:SENS:CURR:RANG 0.01;:SOUR:VOLT:ILIM 0.01;:OUTP ON"


class Wire:
    def __init__(self, sim):
        self.clock = sim.server
        port = int(sim.spec.rails["vdd"].address.meter.split("::")[2])
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=30)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.file = self.socket.makefile("rb")

    def send(self, line):
        self.socket.sendall(line.encode() + b"\r\n")

    def ask(self, line):
        self.send(line)
        return self.file.readline().decode().removesuffix("\n")

    def error_after(self, line):
        self.send(line)
        return int(self.ask(":SYST:ERR?").partition(",")[0])


@pytest.fixture
def wire():
    with simulator() as (sim, _):
        wire = Wire(sim)
        with wire.socket, wire.file:
            yield wire


def test_reset_state(wire):
    questions = ":OUTP?;:SOUR:VOLT:ILIM?;READ:BACK?;:CURR:AZER?;NPLC?;RANG:AUTO?;*LANG?;:FUNC?"
    assert wire.ask(questions) == '0;0.000105;1;1;1;1;SCPI;"CURR:DC"'
    assert wire.ask("syst:err?") == '0,"No error;0,0,0"'


@pytest.mark.parametrize(
    ("line", "number"),
    [
        ("SOURCE1:VOLTAGE:LEVEL 1.8;", 0),
        ("*RST;:stat:pres;:*CLS;", 0),
        (":SENS:FUNC 'CURR';:SENS:CURR:NPLC MAX", 0),
        (":SOURC:VOLT 1", -113),
        (":SOUR:VOLT1.8", -113),
        (":SOUR2:VOLT 1", -114),
        (":SOUR:VOLT 1;OUTP ON", -113),
        (":TRAC:FEED SENS", -113),
        (":SOUR:VOLT", -109),
        (":OUTP ON,1", -108),
        (":SENS:FUNC CURR", -104),
        (":SENS:CURR:NPLC 11", -222),
        (":SOUR:VOLT:RANG 2;:SOUR:VOLT 5", -222),
        (":SENS:CURR:RANG 1;:SOUR:VOLT:ILIM 0.01", -222),
        (":TRAC:DATA? 1,5", -222),
        (":OUTP MAYBE", -224),
        (':TRAC:TRIG;:FORM REAL;:TRAC:DATA? 1,1,"defbuffer1",SOURSTAT', 1133),
    ],
)
def test_errors(wire, line, number):
    assert wire.error_after(line) == number


def test_a_change_of_range_moves_the_limit_with_only_a_warning(wire):
    assert wire.ask(":SENS:CURR:RANG 0.05;:SOUR:VOLT:ILIM?;:SENS:CURR:RANG?") == "0.0106;0.1"
    assert ";2," in wire.ask(":SYST:EVEN:NEXT?")


@pytest.mark.parametrize(
    ("autozero", "read_back", "seen"), [(0, 0, 0.98), (0, 1, 0.49), (1, 0, 0.32), (1, 1, 0.24)]
)
def test_dead_time(wire, autozero, read_back, seen):
    wire.send(f":SENS:CURR:AZER {autozero};:SOUR:VOLT:READ:BACK {read_back};:SENS:COUN 11")
    last_s = float(wire.ask(':READ? "defbuffer1",REL'))
    assert 0.02 / (last_s / 10) == pytest.approx(seen, abs=0.006)


def test_binary_blocks_and_the_limit_flag(wire):
    wire.send(f'{SOURCING};:TRIG:LOAD "SimpleLoop",20;:CURR:AZER 0;:SOUR:VOLT:READ:BACK 0;:INIT')
    assert wire.ask("*OPC?") == "1"
    status = [int(s) for s in wire.ask(':TRAC:DATA? 1,20,"defbuffer1",SOURSTAT').split(",")]
    assert (status[0], status[-1]) == (0xA0, 0x80)
    text = np.array(wire.ask(":TRAC:DATA? 1,20").split(","), float)
    wire.send(":FORM SRE;:FORM:BORD NORM;:TRAC:DATA? 1,20")
    block = wire.file.read(2 + 80 + 1)
    assert (block[:2], block[-1:]) == (b"#0", b"\n")
    assert struct.unpack(">20f", block[2:-1]) == pytest.approx(text, rel=1e-6)
    assert text[0] == pytest.approx(0.01, rel=1e-3)


def test_pymeasure_sources_and_reads_through_ppg_rig_sim(tmp_path):
    keithley = pytest.importorskip("pymeasure.instruments.keithley")
    with served_bench(tmp_path) as bench_file:
        address = tomllib.loads(bench_file.read_text())["rails"]["vdd"]["meter"]
        meter = keithley.Keithley2450(address, visa_library="@py", read_termination="\n")
        meter.adapter.connection.timeout = 30_000
        meter.reset()
        meter.use_front_terminals()
        meter.apply_voltage(voltage_range=2, compliance_current=0.01)
        meter.source_voltage = 1.8
        meter.measure_current(nplc=1)
        meter.enable_source()
        readings_a = [meter.current for _ in range(12)]
        meter.shutdown()
        assert meter.check_errors() == []
        meter.adapter.close()
    # The chip as it wakes, with low-power mode off.
    assert readings_a[-1] == pytest.approx(660e-6, rel=0.05)
