"""phases.json: a row for each phase and rail of a run of firmware tests."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from ppg_rig.output import replacing
from ppg_rig.store.columns import Row
from ppg_rig.store.versioned import damage_reported, read_versioned

FORMAT_VERSION = 1
PHASES = "phases"  # the `kind` in such a run's run.json
PHASES_NAME = "phases.json"
# Why such a run is partial, if its record gives no reason.
WHY_PARTIAL = "a test was left out, was skipped, or failed before its end"
_TEXT_KEYS = ("phase", "rail", "status", "reason", "meter")
# What a row must have to be judged, if its status is ok.
_NUMBER_KEYS = (
    *("duration_s", "mean_current_a", "charge_c", "random_u_a", "random_u_c"),
    *("range_a", "aperture_s", "gain_error", "offset_a"),
)


def read_phase_rows(folder: Path) -> list[Row]:
    """A sweep has none."""
    file = folder / PHASES_NAME
    if not file.is_file():
        return []
    with damage_reported(file):
        return checked_phase_rows(read_versioned(file, FORMAT_VERSION)["rows"])


def write_phase_rows(folder: Path, rows: Sequence[Row]) -> None:
    content = {"format_version": FORMAT_VERSION, "rows": rows}
    with replacing(folder / PHASES_NAME) as scratch:
        scratch.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")


def checked_phase_rows(stored: Iterable[Row]) -> list[Row]:
    """Call it within `damage_reported`."""
    rows = list(stored)
    for row in rows:
        wrong = [key for key in _TEXT_KEYS if not isinstance(row[key], str)]
        if row["status"] == "ok":
            wrong += [key for key in _NUMBER_KEYS if not isinstance(row[key], int | float)]
        if wrong:
            raise ValueError(f"a phase has {row[wrong[0]]!r} for its {wrong[0]}")
    return rows
