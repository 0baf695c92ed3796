import re

import numpy as np
import pytest

from ppg_rig.drivers.max8614x_setting import Setting
from ppg_rig.errors import InputError
from ppg_rig.files import ReadOptions, read_kit_log, read_recording
from support.logs import kit_log

COUNTS = [100, 300, *range(502, 600)]


def test_the_header_gives_the_setting(saved):
    log = read_kit_log(saved(kit_log(COUNTS, rate_hz=63.5)))
    assert log.setting == Setting(
        sample_rate_hz=64,
        led_current_ma=10 * 124 / 255,
        integration_us=117.3,
        settling_us=12,
        led_sequence="led2 led3 ambient",
        led_range_ma=124,
        adc_range_ua=16,
    )
    assert log.led_currents_ma == pytest.approx({"led2": 4.863, "led3": 9.725}, abs=1e-3)
    assert (log.part, log.recording.rate_hz) == ("MAX86141", 64)
    assert log.recording.ppg[:4].tolist() == [502, 502, 502, 503]
    assert log.recording.acc_g[0].tolist() == [0.02, 0, -1]


def test_two_photodiodes_and_another_setting(saved):
    registers = {0x0D: 0x06, 0x11: 0x04, 0x12: 0x07 << 3 | 1, 0x13: 0x40, 0x20: 0x29, 0x21: 0x03}
    text = kit_log(COUNTS, 25, registers | {0x2A: 0b110100}, diodes=("_PD1", "_PD2"))
    log = read_kit_log(saved(text))
    assert log.setting == Setting(
        *(50, 10 * 62 / 255, 14.8, 6, "ambient led2 led3", 62, 8),
        averaging=2,
        pulses_per_sample=2,
        channels=2,
        low_power=True,
    )
    assert log.recording.rate_hz == pytest.approx(50.027 / 2, abs=1e-3)
    assert (log.recording.ppg[2], log.recording.ppg2[2]) == (1502, 1602)
    chosen = read_kit_log(saved(text), ReadOptions(column="LEDC3_PD2"))
    assert (chosen.recording.ppg[2], chosen.setting.led_current_ma) == (2602, 20 * 124 / 255)
    assert read_recording(saved(text), ReadOptions(column="LEDC3")).ppg[2] == 2502


def test_lost_samples_are_gaps(saved):
    recording = read_recording(saved(kit_log(COUNTS, lost=(10, 11))))
    assert np.flatnonzero(np.isnan(recording.ppg)).tolist() == [10, 11]


def test_missed_packets_are_pointed_out(saved):
    assert read_kit_log(saved(kit_log(COUNTS))).notes == []
    text = kit_log(COUNTS).replace("missed packet count: 0", "missed packet count: 12")
    assert "missed 12 packets" in read_kit_log(saved(text)).notes[0]


def test_counts_are_as_logged_from_the_first(saved):
    assert read_recording(saved(kit_log(COUNTS)), counts=True).ppg.tolist() == COUNTS


def test_stamps_that_a_spreadsheet_rounded_are_not_used(saved):
    stamps = iter(["1.7E+12"] * 2000 + ["1.70001E+12"] * 2000)
    text = re.sub(r"(?m)^17[\d.]+", lambda _: next(stamps), kit_log(range(4000)))
    assert read_recording(saved(text)).rate_hz == 64


def test_a_long_log_is_timed_by_its_stamps(saved):
    text = kit_log(range(1000), rate_hz=7.9, registers={0x12: 0x0A << 3})
    assert read_recording(saved(text)).rate_hz == pytest.approx(7.9)


def test_a_burst_log_has_a_rate_but_no_setting(saved):
    path = saved(kit_log(COUNTS, rate_hz=32, registers={0x13: 0b011}))
    assert read_recording(path).rate_hz == 32
    with pytest.raises(InputError, match="burst"):
        read_kit_log(path)


def test_stamps_that_contradict_the_header_are_refused(saved):
    path = saved(kit_log(COUNTS, rate_hz=25))
    with pytest.raises(InputError, match="header gives 64 Hz and its time stamps 25 Hz"):
        read_recording(path)
    assert read_recording(path, ReadOptions(rate_hz=25)).rate_hz == 25


def test_a_log_without_its_header_is_only_a_recording(saved):
    path = saved(kit_log(COUNTS, rate_hz=50).split("\r\n", 6)[-1])
    assert read_recording(path).rate_hz == pytest.approx(50)
    with pytest.raises(InputError, match="header of registers"):
        read_kit_log(path)
