"""What a change does to the battery's life."""

from collections.abc import Sequence

from ppg_rig.config.device_file import Figures
from ppg_rig.energy.power import battery_days
from ppg_rig.store.columns import Row


def days_before_and_after(
    rows: Sequence[Row], added_w: float, figures: Figures, *, regulated: bool = True
) -> tuple[float, float] | None:
    """For the longest-lived of the baseline's `rows`; None if none has a whole device's power."""
    totals_w = [row["total_power_w"] for row in rows if row["battery_days"] > 0]
    if regulated:
        added_w /= figures.regulator_efficiency_pct / 100
    if not (totals_w and min(totals_w) + added_w > 0):
        return None
    return battery_days(min(totals_w), figures), battery_days(min(totals_w) + added_w, figures)
