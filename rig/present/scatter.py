"""Rows as markers that the page's script can describe, filter and open."""

import math
from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from ppg_rig.config.sweep_file import NO_CODEC
from ppg_rig.present.view import RunView
from ppg_rig.present.words import RAIL_NAMES, chain_name
from ppg_rig.reports.charts import Axis, Series
from ppg_rig.store.columns import Row

# Beyond this many markers in a chart, those that would lie on top of another are left out.
_MOST_MARKERS = 1500
_GRID_CELLS = (160, 80, 40, 20)  # along each axis; the finest that leaves few enough is used
_MOST_STYLES = 6


class Group(NamedTuple):
    """Rows that are drawn alike."""

    name: str
    style: int
    rows: list[Row]


def cost_axis(run: RunView) -> tuple[str, Axis]:
    """Total power, or the one current that was measured; and its column."""
    if run.has("total_power_w") or not run.rails:
        label = "Total power, processor missing" if "processor" in run.lacks else "Total power"
        return "total_power_w", Axis(label, "W", log=True, prefixed=True)
    rail = run.rails[0]
    return f"{rail}_current_a", Axis(f"{RAIL_NAMES[rail]} current", "A", log=True, prefixed=True)


def by_subject(run: RunView, rows: Sequence[Row]) -> list[Group]:
    """A subject has one style throughout the page."""
    return _grouped(rows, run.subjects, itemgetter("subject"), "other subjects")


def by_chain(run: RunView, rows: Sequence[Row]) -> list[Group]:
    """By method and codec; by codec alone where that would take too many styles."""
    name_of: Callable[[Row], str] = chain_name
    if len(set(map(chain_name, run.valid))) > _MOST_STYLES and run.has("codec_bytes_per_s"):
        name_of = _codec_name
    return _grouped(rows, list(dict.fromkeys(map(name_of, run.valid))), name_of, "others")


def _codec_name(row: Row) -> str:
    return "no codec" if row["codec"] == NO_CODEC else f"via {row['codec']}"


def _grouped(
    rows: Sequence[Row], names: Sequence[str], name_of: Callable[[Row], str], others: str
) -> list[Group]:
    """Where the styles run out, the remaining names share the last one."""
    if len(names) > _MOST_STYLES:
        names = names[: _MOST_STYLES - 1]
    styles = {name: style for style, name in enumerate(names)}
    groups: dict[int, list[Row]] = {}
    for row in rows:
        groups.setdefault(styles.get(name_of(row), len(names)), []).append(row)
    return [Group([*names, others][style], style, groups[style]) for style in sorted(groups)]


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
        markers(run, name, own, x, itemgetter(y), style=style, **look)
        for name, style, own in by_subject(run, thinned(rows, x, itemgetter(y)))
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
    for cells in _GRID_CELLS:
        grid = (places * cells).astype(int).tolist()
        kept = {(row["subject"], *cell): row for row, cell in zip(rows, grid, strict=True)}
        if len(kept) <= _MOST_MARKERS:
            break
    return list(kept.values())
