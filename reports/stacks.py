"""Stacked bars on one scale. In a template: `{{ stack }}`."""

from collections.abc import Sequence
from dataclasses import dataclass

from ppg_rig.reports.charts import COLOURS
from ppg_rig.reports.pages import render
from ppg_rig.reports.scales import Axis, Scale


@dataclass(frozen=True)
class Part:
    name: str
    hatched: bool = False


@dataclass(frozen=True)
class Bar:
    """A value for each part, and the text at the bar's end."""

    label: str
    values: Sequence[float]
    total: str


@dataclass(frozen=True)
class Stack:
    title: str
    quantity: str
    unit: str
    parts: Sequence[Part]
    bars: Sequence[Bar]

    def __html__(self) -> str:
        scale = Scale(Axis(self.quantity, self.unit, low=0), [sum(bar.values) for bar in self.bars])
        return render("stack.html", stack=self, scale=scale, colours=COLOURS)
