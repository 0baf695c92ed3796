"""The power of each part of the device, their sum at the battery, and how long that lasts."""

from dataclasses import dataclass

from ppg_rig.config.device_file import Figures
from ppg_rig.energy.traffic import Traffic

_DAY_S = 86_400
_MONTH_S = 30 * _DAY_S
_COULOMBS_PER_MAH = 3.6


@dataclass(frozen=True)
class Activity:
    """What the device does besides sensing. `cycles_per_s` is None where it was not counted."""

    cycles_per_s: float | None
    words_per_s: float  # read from the chip's FIFO
    triggers_per_s: float
    reads_acceleration: bool
    traffic: Traffic


def modelled_parts(activity: Activity, figures: Figures) -> dict[str, float]:
    """Columns of points.csv. The processor is left out, not zero, if it was not counted."""
    air = activity.traffic.on_air(figures.radio_interval_s, figures.radio_payload_bytes)
    radio_uw = air.bytes_per_s * figures.radio_byte_uj + air.count_per_s * figures.radio_packet_uj
    accelerometer_uw = figures.accelerometer_power_uw if activity.reads_acceleration else 0.0
    parts = {
        "radio_power_w": 1e-6 * (radio_uw + figures.radio_idle_uw),
        "accelerometer_power_w": 1e-6 * accelerometer_uw,
    }
    if activity.cycles_per_s is not None:
        wakes_per_s = activity.words_per_s / figures.processor_words_per_wake
        parts["processor_power_w"] = (
            1e-12 * figures.processor_cycle_pj * activity.cycles_per_s
            + 1e-9 * figures.processor_wake_nj * (wakes_per_s + activity.triggers_per_s)
            + 1e-9 * figures.processor_read_nj_per_word * activity.words_per_s
            + 1e-6 * figures.processor_sleep_uw
        )
    return parts


def at_the_battery(load_w: float, load_u_w: float, figures: Figures) -> dict[str, float]:
    """Every part is fed through the one regulator."""
    efficiency = figures.regulator_efficiency_pct / 100
    total_w = load_w / efficiency + 1e-6 * figures.regulator_quiescent_uw
    return {
        "regulator_power_w": total_w - load_w,
        "total_power_w": total_w,
        "total_power_u_w": load_u_w / efficiency,
    }


def battery_days(total_power_w: float, figures: Figures) -> float:
    stored_j = figures.battery_capacity_mah * _COULOMBS_PER_MAH * figures.battery_voltage_v
    self_discharge_w = stored_j * figures.battery_self_discharge_pct_per_month / 100 / _MONTH_S
    usable_j = stored_j * figures.battery_usable_pct / 100
    return usable_j / (total_power_w + self_discharge_w) / _DAY_S
