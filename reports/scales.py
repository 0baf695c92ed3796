"""Where a value lies along an axis, and which values get a tick."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

_MOST_TICKS = 7  # as many labels as fit across a phone
_MARGIN = 0.03
_LEAST_DECADES = 0.3  # a logarithmic axis is not stretched to make a trifle look large
_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}


@dataclass(frozen=True)
class Axis:
    """A limit left as None follows the data. `prefixed` turns 2e-5 W into 20 µW. A `whole` axis
    counts things, and has no tick between two of them."""

    label: str
    unit: str = ""
    log: bool = False
    low: float | None = None
    high: float | None = None
    ticks: Sequence[float] | None = None
    prefixed: bool = False
    whole: bool = False


class Scale:
    """An axis fitted to the values that it has to show."""

    def __init__(self, axis: Axis, values: ArrayLike) -> None:
        self._axis = axis
        self._low, self._high = self._limits(self._straighten(values))
        ends = self._low, self._high
        typical = 10 ** (sum(ends) / 2) if axis.log else max(map(abs, ends))
        exponent = 3 * math.floor(math.log10(typical) / 3) if axis.prefixed else 0
        exponent = min(max(exponent, min(_PREFIXES)), max(_PREFIXES))
        self._factor = 10.0**-exponent
        self.unit = _PREFIXES[exponent] + axis.unit
        self.title = f"{axis.label} ({self.unit})" if self.unit else axis.label

    def share(self, values: ArrayLike) -> Floats:
        """0 at the low end and 1 at the high end; NaN for what the axis cannot show."""
        return (self._straighten(values) - self._low) / (self._high - self._low)

    def describe(self, value: float) -> str:
        return f"{value * self._factor:.4g} {self.unit}".strip()

    def ticks(self) -> list[tuple[float, str]]:
        """Each tick's share of the axis, and its label."""
        values = self._round_values() if self._axis.ticks is None else self._axis.ticks
        return [
            (float(share), f"{value * self._factor + 0.0:.10g}".replace("-", "−"))
            for share, value in zip(self.share(values), values, strict=True)
            if -1e-9 <= share <= 1 + 1e-9
        ]

    def _straighten(self, values: ArrayLike) -> Floats:
        given = np.asarray(values, float)
        shown = np.isfinite(given) & ((given > 0) | (not self._axis.log))
        kept = np.where(shown, given, np.nan)
        return np.log10(kept) if self._axis.log else kept

    def _limits(self, straight: Floats) -> tuple[float, float]:
        given = [math.nan if end is None else end for end in (self._axis.low, self._axis.high)]
        fixed_low, fixed_high = self._straighten(given).tolist()
        known = np.append(straight, [fixed_low, fixed_high])
        known = known[np.isfinite(known)]
        low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
        low = low if math.isnan(fixed_low) else fixed_low
        high = high if math.isnan(fixed_high) else fixed_high
        if high - low <= 1e-9 * abs(high):  # a single value
            spread = 0.5 if self._axis.log else abs(high) / 10 or 1.0
            return (low - spread if math.isnan(fixed_low) else low), max(low, high) + spread
        margin = _MARGIN * (high - low)
        if self._axis.log:
            margin = max(margin, (_LEAST_DECADES - (high - low)) / 2)
        return (
            low - margin if math.isnan(fixed_low) else low,
            high + margin if math.isnan(fixed_high) else high,
        )

    def _round_values(self) -> list[float]:
        if not self._axis.log:
            return _even_steps(self._low, self._high, 1 if self._axis.whole else 0)
        if self._high - self._low < 1:
            return _even_steps(10**self._low, 10**self._high)
        decades = range(math.floor(self._low), math.ceil(self._high) + 1)
        for multiples in ((1, 2, 5), (1, 3), (1,)):
            values = [multiple * 10.0**decade for decade in decades for multiple in multiples]
            values = [value for value in values if self._low <= math.log10(value) <= self._high]
            if len(values) <= _MOST_TICKS:
                break
        return values[:: math.ceil(len(values) / _MOST_TICKS)]


def _even_steps(low: float, high: float, finest: float = 0) -> list[float]:
    least_step = max((high - low) / (_MOST_TICKS - 1), finest)
    decade = 10.0 ** math.floor(math.log10(least_step))
    step = next(size * decade for size in (1, 2, 5, 10) if size * decade >= least_step * 0.999)
    return [index * step for index in range(math.floor(low / step), math.ceil(high / step) + 1)]
