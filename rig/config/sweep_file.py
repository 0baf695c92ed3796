"""The sweep file: which settings to measure, on whom, and what counts as good enough."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ppg_rig.config.table import Table
from ppg_rig.config.toml_file import read_toml
from ppg_rig.config.values import Reader, flag, is_number, number, one_of, text
from ppg_rig.drivers import max8614x_setting as chip
from ppg_rig.drivers.max8614x_setting import Setting
from ppg_rig.errors import InputError

DEFAULT_SWEEP_FILE = Path(__file__).with_name("default_sweep.toml")
MOST_POINTS = 100_000
SHORTEST_S, LONGEST_S = 1, 3600
NO_CODEC = "none"  # the method runs on the sensor, which sends its estimates
RAW_CODEC = "raw"  # every sample is sent


def _sample_rate(value: object) -> float:
    if is_number(value):
        for nominal_hz, _, divisor in chip.RATE_CODES:
            if value in (nominal_hz, round(chip.CLOCK_HZ / divisor, 3)):
                return nominal_hz
        if chip.LOWEST_TRIGGERED_RATE_HZ <= value < chip.SAMPLE_RATES_HZ[0]:
            return value
    raise ValueError(
        f"one of {', '.join(map(str, chip.SAMPLE_RATES_HZ))}, or a mean rate of random samples "
        f"from {chip.LOWEST_TRIGGERED_RATE_HZ} to under {chip.SAMPLE_RATES_HZ[0]}"
    )


def _led_current(value: object) -> float:
    half_step_ma = chip.LED_RANGES_MA[0] / 255 / 2
    in_range = number(round(half_step_ma, 2) + 0.01, chip.LED_RANGES_MA[-1], "milliamperes, or 0")
    return 0.0 if is_number(value) and value == 0 else in_range(value)


def _led_sequence(value: object) -> str:
    exposures = value.lower().replace(",", " ").split() if isinstance(value, str) else []
    if not 0 < len(exposures) <= chip.MOST_EXPOSURES or set(exposures) - set(chip.EXPOSURE_CODES):
        raise ValueError(
            f"up to {chip.MOST_EXPOSURES} of {', '.join(chip.EXPOSURE_CODES)}, in one text with "
            "spaces between"
        )
    return " ".join(exposures)


def leds_in_turn(count: int) -> str:
    return " ".join(f"led{led}" for led in range(1, count + 1))


def _leds(value: object) -> str:
    return leds_in_turn(one_of(range(1, chip.MOST_EXPOSURES + 1))(value))


def _lower_case(value: object) -> str:
    return text(value).lower()


# The fields of Setting, in its order. The first three have no default.
_SETTINGS: dict[str, Reader[Any]] = {
    "sample_rate_hz": _sample_rate,
    "led_current_ma": _led_current,
    "integration_us": one_of(chip.INTEGRATIONS_US),
    "settling_us": one_of(chip.SETTLINGS_US),
    "led_sequence": _led_sequence,
    "led_range_ma": one_of(chip.LED_RANGES_MA),
    "adc_range_ua": one_of(chip.ADC_RANGES_UA),
    "averaging": one_of(chip.AVERAGINGS),
    "pulses_per_sample": one_of((1, 2)),
    "channels": one_of((1, 2)),
    "low_power": flag,
}
# In a [[limit]]: key -> the column that it selects by, and how it is read.
_SELECTORS: dict[str, tuple[str, Reader[Any]]] = {
    **{key: (key, reader) for key, reader in _SETTINGS.items()},
    "leds": ("led_sequence", _leds),
    "subjects": ("subject", text),
    "methods": ("method", _lower_case),
    "codecs": ("codec", _lower_case),
}


@dataclass(frozen=True)
class Goal:
    """A row that seldom answers cannot meet it, however small its error."""

    hr_mae_bpm: float = 2.0
    hr_answered_pct: float = 90.0
    battery_days: float = 30.0  # the report also asks what accuracy can be had for this long

    def is_met(self, row: Mapping[str, Any]) -> bool:
        answers_enough = row["hr_answered_pct"] >= self.hr_answered_pct
        return bool(answers_enough and row["hr_mae_bpm"] <= self.hr_mae_bpm)


@dataclass(frozen=True)
class Limit:
    """A goal that the rows which it selects must meet."""

    goal: Goal
    selection: dict[str, list[Any]]

    def applies_to(self, row: Mapping[str, Any]) -> bool:
        return all(row[column] in values for column, values in self.selection.items())


@dataclass(frozen=True)
class Sweep:
    source: str
    text: str
    settings: list[Setting]
    durations_s: list[float]
    subjects: list[str]
    optics: dict[str, dict[str, float]]  # by subject, the fields of Optics that the file sets
    methods: list[str]
    codecs: list[str]
    goal: Goal
    limits: list[Limit]
    adaptive: bool = False


def read_sweep(path: Path | None) -> Sweep:
    """With no path, the default sweep."""
    top, file_text = read_toml(path or DEFAULT_SWEEP_FILE)
    if top.has_any_case("rails"):
        raise InputError(f"{top.source} is a bench file, given in the place of a sweep file")
    top.allow(
        *_SETTINGS,
        *("leds", "duration_s", "subjects", "methods", "codecs"),
        *("goal", "limit", "optics", "adaptive", "version"),
    )
    top.get("version", one_of([1]), 1)
    values = {
        key: top.get_each(key, reader)
        for key, reader in _SETTINGS.items()
        if key in top or not hasattr(Setting, key)
    }
    if "leds" in top:
        if "led_sequence" in top:
            top.refuse("leds", "and led_sequence say the same thing; keep one")
        values["led_sequence"] = top.get_each("leds", _leds)
    durations_s = top.get_each("duration_s", number(SHORTEST_S, LONGEST_S), [120.0])
    subjects = top.get_each("subjects", text, ["strong", "typical", "weak"])
    count = math.prod(map(len, [*values.values(), durations_s, subjects]))
    if count > MOST_POINTS:
        top.refuse("the sweep", f"has {count:,} points; the limit is {MOST_POINTS:,}")

    optics = top.table("optics")
    return Sweep(
        source=top.source,
        text=file_text,
        settings=[
            Setting(**dict(zip(values, combination, strict=True)))
            for combination in itertools.product(*values.values())
        ],
        durations_s=durations_s,
        subjects=subjects,
        optics={name: _optics(optics.table(name)) for name in optics.names()},
        methods=top.get_each("methods", _lower_case, ["spectral"]),
        codecs=top.get_each("codecs", _lower_case, ()) or [NO_CODEC],
        goal=_goal(top.table("goal").allow("hr_mae_bpm", "hr_answered_pct", "battery_days")),
        limits=read_limits(top),
        adaptive=top.get("adaptive", flag, False),
    )


def read_limits(top: Table) -> list[Limit]:
    return [_limit(table) for table in top.tables("limit")]


def _optics(table: Table) -> dict[str, float]:
    readers = {"photocurrent_ua_per_ma": number(1e-4, 100), "pulse_pct": number(0, 30)}
    table.allow(*readers)
    return {key: table.get(key, reader) for key, reader in readers.items() if key in table}


def _goal(table: Table) -> Goal:
    return Goal(
        table.get("hr_mae_bpm", number(0, 100), Goal.hr_mae_bpm),
        table.get("hr_answered_pct", number(0, 100), Goal.hr_answered_pct),
        table.get("battery_days", number(0.01, 10_000), Goal.battery_days),
    )


def _limit(table: Table) -> Limit:
    table.allow("hr_mae_bpm", "hr_answered_pct", *_SELECTORS)
    if "hr_mae_bpm" not in table:
        table.refuse("hr_mae_bpm", "is missing")
    selection = {
        column: table.get_each(key, reader)
        for key, (column, reader) in _SELECTORS.items()
        if key in table
    }
    return Limit(_goal(table), selection)
