"""A table that the page's script filters and sorts, and whose rows open to show their curves."""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ppg_rig.reports.scales import Floats

_GAP = 255  # the byte for a missing value; the others span the curve's range


@dataclass(frozen=True)
class Column:
    """A value for each entry. A column that is not `in_table` is shown for the open entry."""

    label: str
    unit: str
    values: Sequence[str | float]
    in_table: bool = True
    filters: bool = False
    digits: int = 3


@dataclass(frozen=True)
class Curve:
    x: Floats
    y: Floats
    is_even: bool = True


@dataclass(frozen=True)
class Trace:
    waveform: Curve  # nA against s
    spectrum: Curve  # dB against Hz
    true_bpm: float


@dataclass(frozen=True)
class Entry:
    """Each of the `marks` becomes a box to tick. `trace` is a place in the list of traces."""

    title: str
    note: str
    marks: Sequence[str]
    trace: int | None
    is_valid: bool


@dataclass(frozen=True)
class Explorer:
    columns: Sequence[Column]
    entries: Sequence[Entry]
    traces: Sequence[Trace]
    sort_by: int
    opened: int

    def data(self) -> dict[str, object]:
        """What explorer.js reads."""
        return {
            "columns": [
                vars(column) | {"values": [_short(v, column.digits + 2) for v in column.values]}
                for column in self.columns
            ],
            "entries": [[e.title, e.note, e.marks, e.trace, e.is_valid] for e in self.entries],
            "traces": [
                [_packed(trace.waveform), _packed(trace.spectrum), _short(trace.true_bpm)]
                for trace in self.traces
            ],
            "sort_by": self.sort_by,
            "opened": self.opened,
        }


def _short(value: str | float, digits: int = 5) -> str | float | None:
    if isinstance(value, str):
        return value
    return float(f"{value:.{digits}g}") if math.isfinite(value) else None


def _packed(curve: Curve) -> list[object]:
    """Each axis as its two ends and a byte for each value; even steps need no bytes."""
    x = _in_bytes(curve.x)
    return [x[:2] if curve.is_even else x, _in_bytes(curve.y)]


def _in_bytes(values: Floats) -> list[object]:
    finite = np.isfinite(values)
    low, high = (values[finite].min(), values[finite].max()) if finite.any() else (0.0, 0.0)
    steps = np.round((values - low) / ((high - low) or 1) * (_GAP - 1))
    packed = np.where(finite, steps, _GAP).astype(np.uint8).tobytes()
    return [_short(float(low)), _short(float(high)), base64.b64encode(packed).decode()]
