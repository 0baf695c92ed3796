"""Where a point's rows lie outside the datasheet, or over a limit of the sweep file."""

import math
from collections.abc import Iterator, Sequence

from ppg_rig.config.sweep_file import Limit
from ppg_rig.drivers.max8614x_setting import Setting, plan_setting
from ppg_rig.measure import datasheet
from ppg_rig.store.columns import Row

_ALLOWED_UNCERTAINTIES = 3


def off_datasheet(setting: Setting, row: Row) -> Iterator[str]:
    plan = plan_setting(setting)
    for rail in ("vdd", "vled"):
        lowest_a, highest_a = datasheet.plausible_current_a(plan, rail)
        current_a = row[f"{rail}_current_a"]
        margin_a = _ALLOWED_UNCERTAINTIES * row[f"{rail}_current_u_a"]
        if current_a < lowest_a - margin_a or current_a > highest_a + margin_a:
            yield (
                f"{rail.upper()} draws {current_a * 1e6:.4g} µA; the datasheet allows "
                f"{lowest_a * 1e6:.4g} to {highest_a * 1e6:.4g} µA"
            )


def over_limit(rows: Sequence[Row], limits: Sequence[Limit]) -> list[str]:
    return [
        f"{row['method']} on {row['subject']}: {_accuracy(row)}; the limit is "
        f"{limit.goal.hr_mae_bpm:g} bpm with {limit.goal.hr_answered_pct:g} % answered"
        for row in rows
        for limit in limits
        if row["status"] == "ok" and limit.applies_to(row) and not limit.goal.is_met(row)
    ]


def _accuracy(row: Row) -> str:
    if math.isnan(row["hr_windows"]):
        return "accuracy was not measured, for want of a reference"
    error = "" if math.isnan(row["hr_mae_bpm"]) else f"{row['hr_mae_bpm']:.2f} bpm with "
    return f"{error}{row['hr_answered_pct']:.0f} % of windows answered"
