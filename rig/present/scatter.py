"""Rows as markers that the page's script can describe, filter and open."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ppg_rig.present.view import RunView
from ppg_rig.present.words import RAIL_NAMES
from ppg_rig.reports.charts import Axis, Series
from ppg_rig.store.columns import Row

# Beyond this many markers in a chart, those that would lie on top of another are left out.
_MOST_MARKERS = 1500
_MOST_NAMED_SUBJECTS = 6
OTHERS = "other subjects"


def cost_axis(run: RunView) -> tuple[str, Axis]:
    """Total power, or the one current that was measured; and its column."""
    if run.has("total_power_w") or not run.rails:
        label = "Total power" + ", processor missing" * ("processor" in run.lacks)
        return "total_power_w", Axis(label, "W", log=True, prefixed=True)
    rail = run.rails[0]
    return f"{rail}_current_a", Axis(f"{RAIL_NAMES[rail]} current", "A", log=True, prefixed=True)


def by_subject(run: RunView, rows: Sequence[Row]) -> list[tuple[str, int, list[Row]]]:
    """Name, style and rows. A subject has one style throughout; past the last, they share it."""
    named = run.subjects
    if len(named) > _MOST_NAMED_SUBJECTS:
        named = named[: _MOST_NAMED_SUBJECTS - 1]
    styles = {subject: style for style, subject in enumerate(named)}
    groups: dict[int, list[Row]] = {}
    for row in rows:
        groups.setdefault(styles.get(row["subject"], len(named)), []).append(row)
    return [([*named, OTHERS][style], style, groups[style]) for style in sorted(groups)]


def markers(
    run: RunView, name: str, rows: Sequence[Row], x: str, y: Callable[[Row], float], **look: Any
) -> Series:
    return Series(
        name,
        [row[x] for row in rows],
        [y(row) for row in rows],
        keys=run.keys(rows),
        markers=True,
        line=look.pop("line", False),
        **look,
    )


def cloud(run: RunView, rows: Sequence[Row], x: str, y: str, **look: Any) -> list[Series]:
    """A series for each subject."""
    return [
        markers(run, name, own, x, lambda row: row[y], style=style, **look)
        for name, style, own in by_subject(run, thinned(rows, x, lambda row: row[y]))
    ]


def thinned(rows: Sequence[Row], x: str, y: Callable[[Row], float]) -> list[Row]:
    """Those that can be drawn; of very many, one of a subject in each cell of a fine grid."""
    rows = [row for row in rows if row[x] > 0 and math.isfinite(y(row))]
    if len(rows) <= _MOST_MARKERS:
        return rows
    heights = np.array([y(row) for row in rows])
    places = np.column_stack(
        [np.log([row[x] for row in rows]), np.log(heights) if heights.min() > 0 else heights]
    )
    places = (places - places.min(axis=0)) / np.maximum(np.ptp(places, axis=0), 1e-12)
    for cells in (160, 80, 40, 20):
        grid = (places * cells).astype(int).tolist()
        kept = {(row["subject"], *cell): row for row, cell in zip(rows, grid, strict=True)}
        if len(kept) <= _MOST_MARKERS:
            break
    return list(kept.values())
