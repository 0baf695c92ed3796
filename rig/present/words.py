"""Quantities and choices as people read them."""

import math
from collections.abc import Sequence

from ppg_rig.config.sweep_file import NO_CODEC
from ppg_rig.drivers.max8614x_setting import SAMPLE_RATES_HZ
from ppg_rig.reports.pages import number
from ppg_rig.store.columns import SETTING_COLUMNS, Row

# Each setting's label and unit.
SETTINGS = {
    "sample_rate_hz": ("Sample rate", "Hz"),
    "led_current_ma": ("LED current", "mA"),
    "integration_us": ("Integration time", "µs"),
    "settling_us": ("Settling time", "µs"),
    "led_sequence": ("LED sequence", ""),
    "led_range_ma": ("LED range", "mA"),
    "adc_range_ua": ("ADC range", "µA"),
    "averaging": ("Averaging", ""),
    "pulses_per_sample": ("Pulses a sample", ""),
    "channels": ("Channels", ""),
    "low_power": ("Low-power mode", ""),
}
MAIN_SETTINGS = SETTING_COLUMNS[:3]
RAIL_NAMES = {"vdd": "VDD", "vled": "VLED", "battery": "Battery"}
_PREFIXES = ((1.0, ""), (1e-3, "m"), (1e-6, "µ"), (1e-9, "n"), (1e-12, "p"))


def quantity(value: float, unit: str) -> str:
    """2e-5 W as 20.0 µW."""
    if not math.isfinite(value):
        return "–"
    size = abs(float(f"{value:.3g}")) or 1.0
    factor, prefix = next((step for step in _PREFIXES if size >= step[0]), _PREFIXES[-1])
    return f"{number(value / factor)} {prefix}{unit}"


def bpm(value: float) -> str:
    return f"{number(value, 2)} bpm" if math.isfinite(value) else "no answer"


def days(value: float) -> str:
    if not math.isfinite(value):
        return "–"
    return f"{number(value)} days" if value >= 1 else f"{number(24 * value)} hours"


def share(pct: float) -> str:
    """Never rounded to none or all."""
    if pct > 99:
        return "over 99 %"
    return "under 1 %" if pct < 1 else f"{pct:.0f} %"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(names: Sequence[str], most: int = 4) -> str:
    """Such as "a, b and c", or "a, b, c and 5 more"."""
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1} more"
    if len(names) > 1:
        return f"{', '.join(names[:-1])} and {names[-1]}"
    return "".join(names)


def setting_value(row: Row, column: str) -> str:
    value = row[column]
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, str):
        return value
    return "–" if math.isnan(value) else f"{value:g} {SETTINGS[column][1]}".strip()


def setting_name(row: Row, others: Sequence[str] = ()) -> str:
    """The three main settings, then the `others` with their labels."""
    parts = [setting_value(row, column) for column in MAIN_SETTINGS]
    if parts == ["–"] * len(parts):
        return str(row["point"])
    if is_triggered(row):
        parts[0] += " at random"
    parts += [f"{in_sentence(SETTINGS[c][0])} {setting_value(row, c)}" for c in others]
    return ", ".join(parts)


def is_triggered(row: Row) -> bool:
    return bool(row["sample_rate_hz"] < SAMPLE_RATES_HZ[0])


def chain_name(row: Row) -> str:
    """The method, and the codec through which it gets its samples."""
    return str(row["method"]) if row["codec"] == NO_CODEC else f"{row['method']} via {row['codec']}"


def in_sentence(label: str) -> str:
    """Without its capital, unless it begins with an abbreviation."""
    return label if label[:2].isupper() else label[0].lower() + label[1:]
