"""The energy model against figures worked out on paper."""

from pathlib import Path

import numpy as np
import pytest

from ppg_rig.codecs.trial import Trial
from ppg_rig.config.device_file import Figures, read_device
from ppg_rig.core.binding import Input
from ppg_rig.core.estimates import Estimates
from ppg_rig.energy.power import Activity, at_the_battery, battery_days, modelled_parts
from ppg_rig.energy.traffic import Flow, Traffic, codec_traffic, estimates_traffic, raw_traffic
from ppg_rig.errors import InputError
from ppg_rig.recording import Recording


def on_air(traffic, interval_s, payload_bytes=244):
    air = traffic.on_air(interval_s, payload_bytes)
    return pytest.approx((air.bytes_per_s, air.count_per_s))


def test_samples_share_packets_within_the_sending_interval():
    traffic = raw_traffic(Input(0), 25)
    # 750 B in 10 s: four packets of 244 B at most, or 38 of 20 B, with 12 B of framing each.
    assert on_air(traffic, 10) == (79.8, 0.4)
    assert on_air(traffic, 10, 20) == (120.6, 3.8)
    assert on_air(traffic, 0.001) == (25 * 15, 25)


def test_raw_sends_the_channels_that_the_method_reads():
    assert raw_traffic(Input.PPG2 | Input.ACC, 25).uplink.bytes_per_s == 25 * (3 + 3 + 6)


def test_estimates_go_once_a_step_unless_the_interval_is_longer():
    values = {"heart_rate_bpm": np.ones(3), "quality": np.ones(3)}
    traffic = estimates_traffic(Estimates("m", np.arange(3), 60, values, np.ones(120)), 30, 120)
    # Each 30 s: two values and 30 beats, of 2 B each.
    assert on_air(traffic, 10) == ((64 + 12) / 30, 1 / 30)
    assert on_air(traffic, 90) == ((192 + 12) / 90, 1 / 90)


def test_the_receivers_answers_count_too():
    trial = Trial([10, 30], [20], Recording("r", 10, np.zeros(1000)), None)
    assert on_air(codec_traffic(trial), 10) == ((60 + 3 * 12) / 100, 0.03)


def test_each_part():
    activity = Activity(10_000, 32, 2, True, Traffic(Flow(10, 0.1)))
    assert modelled_parts(activity, Figures()) == pytest.approx(
        {
            "processor_power_w": (1.3 + 2.5 * 0.0625 + 32 * 0.016 + 2.67) * 1e-6,
            "radio_power_w": (11.2 * 0.17 + 0.74 + 2) * 1e-6,
            "accelerometer_power_w": 20e-6,
        }
    )


def test_the_regulator_and_the_cell():
    assert at_the_battery(85e-6, 0.85e-6, Figures()) == pytest.approx(
        {"total_power_w": 101e-6, "total_power_u_w": 1e-6, "regulator_power_w": 16e-6}
    )
    # 59.2 mWh usable of 74; 2 % of 74 mWh in 720 h is 2.056 µW.
    assert battery_days(100e-6, Figures()) == pytest.approx(59_200 / 102.056 / 24, rel=1e-4)


def test_a_device_file_changes_only_what_it_names(tmp_path):
    (path := tmp_path / "ring.toml").write_text("[Battery]\nCapacity_mAh = 40\n")
    device = read_device(path)
    assert device.figures == Figures(battery_capacity_mah=40)
    figures = device.record()["figures"]
    assert figures["battery.capacity_mah"] == {"value": 40, "origin": "ring.toml"}
    assert figures["battery.voltage_v"]["origin"] == "assumed"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[battery]\ncapacity_ah = 1", "battery.capacity_ah .* did you mean capacity_mah"),
        ("[regulator]\nefficiency_pct = 0.85", "efficiency_pct must be a number from 5 to 100"),
        ("[radio]\ninterval_s = nan", "radio.interval_s must be"),
        ("radio = 3", "must be a table"),
        ("version = 2", "version must be"),
    ],
)
def test_a_wrong_device_file_is_refused(tmp_path, text, message):
    (path := tmp_path / "ring.toml").write_text(text)
    with pytest.raises(InputError, match=f"ring.toml: .*{message}"):
        read_device(path)


def test_the_documented_device_file_holds_every_default(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "energy.md").read_text(encoding="utf-8")
    (path := tmp_path / "ring.toml").write_text(page.split("```")[1].removeprefix("toml"), "utf-8")
    device = read_device(path)
    assert (device.figures, device.given) == (Figures(), set(vars(Figures())))
