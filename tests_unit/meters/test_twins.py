"""The twins keep the traps that the manuals describe."""

import struct

import numpy as np
import pytest

from support.scpi import Desk


def live_2400(model="keithley2400", load_a=50e-6):
    desk = Desk(model, load_a)
    assert desk.error_after(":SOUR:VOLT 2;:SENS:CURR:PROT 0.01;:SENS:CURR:RANG 1e-3;:OUTP ON") == 0
    desk.wait(1)
    return desk


def live_b2900():
    desk = Desk("b2900")
    for n in (1, 2):
        setup = f':SOUR{n}:VOLT 2;:SENS{n}:FUNC "CURR";:SENS{n}:CURR:PROT 1e-3;RANG 1e-3;NPLC 1'
        assert desk.error_after(f"{setup};:OUTP{n} ON") == 0
    desk.wait(1)
    return desk


@pytest.mark.parametrize(
    ("model", "line", "number"),
    [
        ("keithley2400", ":READ?", 803),
        ("keithley2400", ":INIT", 803),
        ("keithley2400", ":SENS:CURR:RANG 0.01", 824),
        ("keithley2400", ":TRIG:COUN 2501", -222),
        ("keithley2400", ":TRIG:COUN 1300;:ARM:COUN 2", -221),
        ("keithley2400", ":TRAC:FEED:CONT NEXT;*RST;:TRAC:POIN 5", 800),
        ("keithley2400", ":TRAC:FEED SENS1", 0),
        ("keithley2400", ":TRAC:FEED CALC1", -224),
        ("keithley2400", ":FORM REAL,64", -224),
        ("keithley2400", ":SOUR:VOLT:ILIM 0.01", -113),
        ("keithley2400", ":SOURC:VOLT 1", -113),
        ("keithley2400", ":SOUR:VOLT", -109),
        ("keithley2400-rs232", ":FORM SREAL", 701),
        ("b2901", ":OUTP2 ON", -114),
        ("b2901", ":INIT (@2)", -222),
        ("b2900", ":OUTP3 ON", -114),
        ("b2900", ":TRIG:ACQ:TIM 1e-5", -222),
        ("b2900", ":TRIG2:COUN 100001", -222),
        ("b2900", ":OUTP ON;:OUTP:LOW FLO", -221),
        ("b2900", ":SYST:AZER:STAT OFF", -113),
    ],
)
def test_refusals(model, line, number):
    assert Desk(model).error_after(line) == number


def test_2400_reads_five_elements_with_resistance_not_measured():
    volts, amps, ohms, _, status = live_2400().numbers(":READ?")
    assert (volts, ohms, status) == (2, 9.91e37, 2**12 + 2**14)
    assert amps == pytest.approx(50e-6, abs=80e-9)


def test_2400_measure_undoes_the_limit_and_switches_on():
    desk = Desk("keithley2400")
    desk.ask(":SOUR:VOLT 2;:SENS:CURR:PROT 0.01;NPLC 10;:TRIG:COUN 5;:MEAS:CURR?")
    assert desk.numbers(":OUTP?;:SENS:CURR:PROT?;NPLC?;:TRIG:COUN?") == [1, 105e-6, 1, 1]


@pytest.mark.parametrize(("limit_a", "bit"), [(0.01, 16), (0.5e-3, 3)])
def test_2400_tells_range_compliance_from_real_compliance(limit_a, bit):
    desk = live_2400(load_a=2e-3)
    _, amps, _, _, status = desk.numbers(f":SENS:CURR:PROT {limit_a};:READ?")
    assert amps == pytest.approx(min(limit_a, 1.05e-3), rel=1e-3)
    assert int(status) & (2**3 + 2**16) == 2**bit


@pytest.mark.parametrize(("autozero", "period_ms"), [("ON", 62.355), ("OFF", 20.485)])
def test_2400_answers_nothing_until_its_burst_ends(autozero, period_ms):
    desk = live_2400()
    desk.ask(f":SYST:AZER:STAT {autozero};:TRIG:COUN 100;:INIT")
    started_s = desk.world.now_s
    desk.ask(":OUTP?")
    assert desk.world.now_s - started_s == pytest.approx(period_ms / 10, rel=1e-3)


def test_2400_hears_an_abort_in_a_burst():
    desk = live_2400()
    desk.ask(":TRIG:COUN 2500;:INIT")
    assert desk.ask(":ABOR;:OUTP OFF;:OUTP?") == "0"
    assert desk.world.now_s < 1.1


def test_2400_fetch_repeats_old_data_in_a_big_endian_block():
    desk = live_2400()
    block = desk.raw(":FORM:ELEM STAT,VOLT;:FORM SRE;:READ?")
    assert block == b"#0" + struct.pack(">ff", 2, 2**12 + 2**14) + b"\n"
    assert desk.raw(":FETC?") == block


def test_2400_stamps_wrap():
    stamps_s = live_2400().numbers(":FORM:ELEM TIME;:TRIG:COUN 200;:READ?")
    assert stamps_s[0] > 99_990 > 10 > stamps_s[-1]


def test_2400_takes_110_s_to_send_a_full_buffer_at_9600_baud():
    desk = live_2400("keithley2400-rs232")
    desk.ask(":FORM:ELEM CURR,TIME,STAT;:TRIG:COUN 2500;:INIT;*OPC?")
    started_s = desk.world.now_s
    assert desk.raw(":FETC?").endswith(b"4\r")
    assert desk.world.now_s - started_s == pytest.approx(110, abs=1)


def test_b2900_switches_on_by_itself_unless_told_not_to():
    desk = Desk("b2900")
    desk.ask(":OUTP2:ON:AUTO OFF;:INIT (@1,2);*OPC?")
    assert desk.numbers(":OUTP1?;:OUTP2?") == [1, 0]


def test_b2900_moves_settings_without_an_error():
    desk = Desk("b2900")
    assert desk.error_after(":SENS:CURR:APER 5;RANG 1") == 0
    assert desk.numbers(":SENS:CURR:APER?;RANG?") == [2, 100e-6]


def test_b2900_interleaves_channels_pads_the_shorter_and_keeps_its_own_order():
    desk = live_b2900()
    desk.ask(":FORM:ELEM:SENS SOUR,CURR;:TRIG2:COUN 2;:INIT (@1:2);*OPC?")
    expected = [50e-6, 2, 100e-6, 2, 9.91e37, 9.91e37, 100e-6, 2]
    assert desk.numbers(":FETC:ARR? (@1,2)") == pytest.approx(expected, abs=0.25e-6)
    block = desk.raw(":FORM REAL,32;:FETC:ARR:SOUR? (@1,2)")
    assert block[:4] == b"#216"
    np.testing.assert_equal(np.frombuffer(block[4:-1], ">f4"), [2, 2, np.nan, 2])


def test_ppk2_words_follow_the_published_conversion():
    desk = Desk("ppk2", load_a=200e-6)
    desk.session.receive(bytes.fromhex("1102 0d0708 19"))
    *lines, end = desk.session.take_output().decode().splitlines()
    own = {key[:-1]: float(v) for key, v in (x.split(": ") for x in lines) if key.endswith("1")}
    assert end == "END"
    desk.wait(1)
    desk.session.receive(bytes.fromhex("0c01"))
    desk.wait(1)
    desk.session.receive(b"\x06")
    desk.wait(0.1)
    words = np.frombuffer(desk.session.take_output(), "<u4")
    assert len(words) == pytest.approx(10_000, abs=2)
    assert set(words >> 14 & 7) == {1}
    assert np.array_equal(words >> 18 & 63, np.arange(len(words)) % 64)
    x = (4 * (words & 0x3FFF) - own["O"]) * (1.8 / 163840) / own["R"]
    amps = own["UG"] * (x * (own["GS"] * x + own["GI"]) + own["S"] * 1.8 + own["I"])
    assert amps.mean() == pytest.approx(200e-6, rel=0.1)
    assert desk.world.rails[0].load_v == pytest.approx(1.8, abs=1e-3)
