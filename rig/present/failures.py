"""The points that `pytest tests_hil` would fail, worked out again from the stored rows."""

import contextlib
import math
from dataclasses import dataclass

from ppg_rig.config.sweep_file import Limit, read_limits
from ppg_rig.config.toml_file import parse_toml
from ppg_rig.drivers.errors import UnsupportedSetting
from ppg_rig.drivers.max8614x_setting import Setting
from ppg_rig.errors import InputError
from ppg_rig.score.findings import off_datasheet, over_limit
from ppg_rig.store.columns import SETTING_COLUMNS, Row
from ppg_rig.store.folder import IMPORTED, Record


@dataclass(frozen=True)
class Failures:
    """Each holds the findings by point."""

    invalid: dict[str, list[str]]
    off_datasheet: dict[str, list[str]]
    over_limit: dict[str, list[str]]

    @property
    def points(self) -> set[str]:
        return {*self.invalid, *self.off_datasheet, *self.over_limit}


def find_failures(record: Record, rows: list[Row]) -> Failures:
    by_point: dict[str, list[Row]] = {}
    for row in rows:
        by_point.setdefault(row["point"], []).append(row)
    failures, limits = Failures({}, {}, {}), _limits(record)
    for point, own in by_point.items():
        valid = [row for row in own if row["status"] == "ok"]
        if reasons := [row["reason"] for row in own if row["status"] == "invalid"]:
            failures.invalid[point] = reasons
        # An imported log may be of another chip, or of a whole kit.
        if valid and record.get("kind") != IMPORTED and (found := _off_datasheet(valid[0])):
            failures.off_datasheet[point] = found
        if found := over_limit(valid, limits):
            failures.over_limit[point] = found
    return failures


def _limits(record: Record) -> list[Limit]:
    text = (record.get("sweep") or {}).get("text")
    if isinstance(text, str):
        # A damaged copy of the sweep must not cost the whole report.
        with contextlib.suppress(InputError):
            return read_limits(parse_toml(text, "the run's sweep"))
    return []


def _off_datasheet(row: Row) -> list[str]:
    values = {column: row[column] for column in SETTING_COLUMNS}
    if any(isinstance(value, float) and math.isnan(value) for value in values.values()):
        return []
    for count in ("averaging", "pulses_per_sample", "channels"):
        values[count] = int(values[count])  # points.csv gives every number as a float
    try:
        return list(off_datasheet(Setting(**values), row))
    except UnsupportedSetting:
        return []
