"""The columns of points.csv, in order. docs/run-folder.md says what each means."""

import dataclasses
from typing import Any

from ppg_rig.drivers.max8614x_setting import Setting
from ppg_rig.measure.mean_current import Budget

Row = dict[str, Any]

RAILS = ("vdd", "vled", "battery")
SETTING_COLUMNS = tuple(field.name for field in dataclasses.fields(Setting))
BUDGET_TERMS = tuple(field.name.removesuffix("_a") for field in dataclasses.fields(Budget))
TEXT_COLUMNS = (
    *("point", "subject", "method", "codec", "status", "reason", "led_sequence"),
    *("power_lacks", "reference", "bench", "notes"),
)
COST_COLUMNS = (
    *("instructions_per_estimate", "instructions_per_minute", "cycles_per_minute"),
    *("ram_bytes", "flash_bytes"),
)
FLAG_COLUMNS = ("low_power", "simulated")

COLUMNS = (
    *("point", *SETTING_COLUMNS[:3], "subject", "method", "codec", "status", "reason"),
    *("total_power_w", "total_power_u_w", "sensor_power_w", "sensor_power_u_w"),
    *("hr_mae_bpm", "hr_mae_u_bpm", "hr_windows", "hr_answered_pct", "hr_within_3_pct"),
    *(f"{rail}_current{u}_a" for rail in RAILS for u in ("", "_u")),
    *("processor_power_w", "radio_power_w", "accelerometer_power_w", "regulator_power_w"),
    *("power_lacks", "energy_per_estimate_j", "battery_days", "radio_bytes_per_s"),
    *COST_COLUMNS,
    *("rr_mae_per_min", "rr_mae_u_per_min", "rr_windows", "rr_answered_pct", "rr_within_3_pct"),
    *("beat_f1", "interval_mae_ms", "hr_mean_bpm", "quality"),
    *("codec_bytes_per_s", "codec_hr_error_pct", "codec_height_error_pct"),
    *("codec_systole_error_pct", "codec_diastole_error_pct", "codec_shape_correlation"),
    *(*SETTING_COLUMNS[3:], "leds", "duration_s"),
    *("chip_rate_hz", "measured_rate_hz", "measured_rate_u_hz", "chip_led_current_ma"),
    *("photocurrent_a", "noise_a", "snr_db", "lost_frames", "clipped_samples"),
    *(
        f"{rail}_{column}"
        for rail in RAILS
        for column in (
            *("voltage_v", "model_a", "shutdown_a", "range_a", "aperture_s", "seen_pct"),
            "shutdown_drift_a",
            "lost_samples",
            *(f"u_{term}_a" for term in BUDGET_TERMS),
        )
    ),
    *("retries", "link_repeats", "reference", "reference_offset_s", "bench", "simulated"),
    "notes",
)
