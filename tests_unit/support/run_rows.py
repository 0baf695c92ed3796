"""Made-up rows and run folders, for tests of what is concluded from them and drawn."""

import dataclasses
import math

from ppg_rig import RunFolder
from ppg_rig.config.device_file import Device
from ppg_rig.drivers.max8614x_setting import Setting
from ppg_rig.store.columns import COLUMNS, TEXT_COLUMNS


def made_row(led_ma, subject="typical", *, uw, bpm=0.5, **columns):
    """A valid row whose total power is `uw`. With `bpm` None the method never answered."""
    row = {column: "" if column in TEXT_COLUMNS else math.nan for column in COLUMNS}
    row |= dataclasses.asdict(Setting(8, led_ma, 117.3, led_range_ma=31, low_power=True))
    row |= {"point": f"{led_ma}mA-{subject}", "subject": subject, "status": "ok"}
    row |= {"method": "spectral", "codec": "none", "duration_s": 120, "simulated": False}
    row |= {"total_power_w": uw * 1e-6, "total_power_u_w": 1e-8, "battery_days": 2400 / uw}
    row |= {"sensor_power_w": 0.5e-6 * uw, "processor_power_w": 3e-6, "radio_power_w": 2e-6}
    row |= {"vled_current_a": 0.1e-6 * uw, "vdd_current_a": 3e-6, "snr_db": 10.0}
    row |= {"hr_windows": 3, "hr_answered_pct": 0 if bpm is None else 100}
    if bpm is not None:
        row |= {"hr_mae_bpm": bpm, "hr_mae_u_bpm": 0.01}
    return row | columns


def made_folder(path, rows, **record):
    """It has no captures."""
    folder = RunFolder(path)
    defaults = {"status": "complete", "label": "measured", "simulated": False}
    defaults |= {"goal": {"hr_mae_bpm": 1.0}, "device": Device().record()}
    folder.write_record(defaults | record)
    folder.write_rows(rows)
    return folder
