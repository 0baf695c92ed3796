"""Line and scatter charts as inline SVG. In a template: `{{ chart }}`.

Everything is placed in per cent of the plot, so a chart fills any width while its text, lines and
markers keep their size.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppg_rig.reports.pages import render
from ppg_rig.reports.scales import Axis, Floats, Scale

__all__ = ["Axis", "Chart", "Rule", "Series"]

# Okabe and Ito's colours, without the yellow. Marker shapes differ too, for print in grey.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_SHAPES = (
    "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "M-3.5-3.5h7v7h-7z",
    "M0-5l4.5 8h-9z",
    "M0-5l5 5l-5 5l-5-5z",
    "M0 5l4.5-8h-9z",
    "M-1.5-4.5h3v3h3v3h-3v3h-3v-3h-3v-3h3z",
)
_RING = "M-9 0a9 9 0 1 0 18 0a9 9 0 1 0-18 0"
_SHORTEST_BAR_PCT = 0.2  # a shorter one is hidden by its marker
_ROUNDING_PCT = 0.001
_DENSE_MARKERS = 800  # more than so many are drawn smaller and paler
_COLUMNS = 1000  # a longer line keeps only the extremes of each column


@dataclass(frozen=True)
class Series:
    """NaN breaks a line. A series with no name stays out of the legend."""

    name: str
    x: ArrayLike
    y: ArrayLike
    line: bool = True
    markers: bool = False
    dashed: bool = False
    hollow: bool = False
    faint: bool = False  # a backdrop: error bars show under the pointer only
    ringed: bool = False  # a ring to single out what lies there
    style: int | None = None  # which colour and shape; by default the series' place in the chart
    x_error: ArrayLike | None = None  # half the length of each marker's error bar
    y_error: ArrayLike | None = None
    tips: Sequence[str] | None = None  # each marker's hover text; by default its values
    keys: Sequence[str] | None = None  # each marker's data-key; a script then does the tips


@dataclass(frozen=True)
class Rule:
    """A labelled line across the plot at `x` or at `y`, such as a goal."""

    label: str
    x: float | None = None
    y: float | None = None


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    rules: Sequence[Rule] = ()
    shaded_x: Sequence[tuple[float, float]] = ()
    height_px: int = 260

    def __html__(self) -> str:
        across = _fit(self.x, [(s.x, s.x_error) for s in self.series], [r.x for r in self.rules])
        up = _fit(self.y, [(s.y, s.y_error) for s in self.series], [r.y for r in self.rules])
        plot = _Plot(across, up)
        y_ticks = [(100 * (1 - share), label) for share, label in up.ticks()]
        return render(
            "chart.html",
            chart=self,
            is_dense=sum(np.size(s.x) for s in self.series if s.markers) > _DENSE_MARKERS,
            x_title=across.title,
            y_title=up.title,
            x_ticks=[(100 * share, label) for share, label in across.ticks()],
            y_ticks=y_ticks,
            label_width=max((len(label) for _, label in y_ticks), default=1),
            shades=[np.clip(plot.left(span), 0, 100) for span in self.shaded_x],
            rules=[plot.rule(rule) for rule in self.rules],
            layers=[plot.layer(series, place) for place, series in enumerate(self.series)],
        )


def _fit(
    axis: Axis, values: list[tuple[ArrayLike, ArrayLike | None]], rules: list[float | None]
) -> Scale:
    extents = [np.array([rule for rule in rules if rule is not None], float)]
    for centres, errors in values:
        extents.append(np.asarray(centres, float))
        if errors is not None:
            extents += _bar_ends(centres, errors)
    return Scale(axis, np.concatenate(extents))


def _bar_ends(centres: ArrayLike, errors: ArrayLike) -> list[Floats]:
    return [np.asarray(centres, float) + sign * np.asarray(errors, float) for sign in (-1, 1)]


@dataclass(frozen=True)
class _Plot:
    across: Scale
    up: Scale

    def left(self, x: ArrayLike) -> Floats:
        return 100 * self.across.share(x)

    def top(self, y: ArrayLike) -> Floats:
        return 100 * (1 - self.up.share(y))

    def rule(self, rule: Rule) -> dict[str, object]:
        if rule.x is not None:
            return {"label": rule.label, "upright": True, "at": float(self.left(rule.x))}
        return {"label": rule.label, "at": float(self.top(np.nan if rule.y is None else rule.y))}

    def layer(self, series: Series, place: int) -> dict[str, object]:
        style = place if series.style is None else series.style
        return {
            "series": series,
            "colour": COLOURS[style % len(COLOURS)],
            "shape": _RING if series.ringed else _SHAPES[style % len(_SHAPES)],
            "is_hollow": series.hollow or series.ringed,
            "path": _path(self.left(series.x), self.top(series.y)) if series.line else "",
            "markers": self._markers(series) if series.markers else [],
        }

    def _markers(self, series: Series) -> list[dict[str, object]]:
        x, y = np.asarray(series.x, float), np.asarray(series.y, float)
        left, top = self.left(x), self.top(y)
        x_bars = _bars(self.across, x, series.x_error)
        y_bars = 100 - _bars(self.up, y, series.y_error)
        inside = _is_inside(left) & _is_inside(top)
        return [
            {
                "left": left[i],
                "top": top[i],
                "x_bar": x_bars[i].tolist() if np.isfinite(x_bars[i]).all() else None,
                "y_bar": y_bars[i].tolist() if np.isfinite(y_bars[i]).all() else None,
                "key": None if series.keys is None else series.keys[i],
                "tip": series.tips[i] if series.tips else self._tip(series.name, x[i], y[i]),
            }
            for i in map(int, np.flatnonzero(inside))
        ]

    def _tip(self, name: str, x: float, y: float) -> str:
        values = f"{self.across.describe(x)}, {self.up.describe(y)}"
        return f"{name}: {values}" if name else values


def _is_inside(place_pct: Floats) -> NDArray[np.bool_]:
    return (place_pct > -_ROUNDING_PCT) & (place_pct < 100 + _ROUNDING_PCT)


def _bars(scale: Scale, centres: Floats, errors: ArrayLike | None) -> Floats:
    """Each bar's two ends in per cent, cut at the plot's edge; NaN where there is no bar."""
    if errors is None:
        return np.full((len(centres), 2), np.nan)
    low, high = (scale.share(ends) for ends in _bar_ends(centres, errors))
    bars = 100 * np.clip(np.column_stack([np.nan_to_num(low), high]), 0, 1)
    return np.where(np.diff(bars) >= _SHORTEST_BAR_PCT, bars, np.nan)


def _path(left: Floats, top: Floats) -> str:
    drawable = np.isfinite(left) & np.isfinite(top)
    kept = _extremes(np.where(drawable, top, np.nan))
    steps, pen_down = [], False
    for x, y, is_drawn in zip(
        *(each[kept].tolist() for each in (left, top, drawable)), strict=True
    ):
        if is_drawn:
            point = f"{x:.2f} {y:.2f}"
            # A stroke of no length shows a point that stands alone between two gaps.
            steps.append(f"L{point}" if pen_down else f"M{point}h0")
        pen_down = is_drawn
    return "".join(steps)


def _extremes(values: Floats) -> NDArray[np.intp]:
    """Indices that keep the look of a long line: every spike, and every gap wide enough to see."""
    if len(values) <= 2 * _COLUMNS:
        return np.arange(len(values))
    kept = []
    edges = np.linspace(0, len(values), _COLUMNS + 1).astype(int)
    for start, column in zip(edges[:-1], np.split(values, edges[1:-1]), strict=True):
        if np.isnan(column).all():
            kept.append(start)
        else:
            kept += [start + np.nanargmin(column), start + np.nanargmax(column)]
    return np.unique(kept)
