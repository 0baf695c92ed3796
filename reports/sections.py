"""A page made of sections, each a few paragraphs, tables and charts."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ppg_rig.reports.charts import Chart
from ppg_rig.reports.pages import number, write_page
from ppg_rig.reports.stacks import Stack

Cell = str | int | float
# A number, perhaps with its uncertainty and a unit; not a name such as 8Hz-2mA, or a date.
_NUMBER = r"[-−+]?\d[\d,.:]*(e[-−+]?\d+)?[%×x]?"
_FIGURE = re.compile(rf"–?|{_NUMBER}( ± {_NUMBER})?( \S+){{0,2}}")
_LONG_CHARACTERS = 24  # a cell of more may wrap


@dataclass(frozen=True)
class Table:
    """Floats are shown to three digits and NaN as a dash; a string is shown as it is."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def shown_rows(self) -> list[list[str]]:
        return [[_shown(cell) for cell in row] for row in self.rows]

    def text_columns(self) -> list[bool]:
        """Which columns hold words, and so are set flush left."""
        return [not all(map(_FIGURE.fullmatch, cells)) for cells in self._shown_columns()]

    def long_columns(self) -> list[bool]:
        """Which columns may wrap."""
        widths = (max(map(len, cells), default=0) for cells in self._shown_columns())
        return [width > _LONG_CHARACTERS for width in widths]

    def _shown_columns(self) -> list[list[str]]:
        return [[_shown(row[place]) for row in self.rows] for place in range(len(self.columns))]


@dataclass(frozen=True)
class Section:
    """`summary` is the finding in a sentence or two; `notes` say how it was reached and what
    limits it. `problem` says why the section, or a part of it, is missing."""

    title: str
    summary: str = ""
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()
    notes: Sequence[str] = ()
    problem: str = ""
    stacks: Sequence[Stack] = ()


def write_sections(path: Path, title: str, lead: str, sections: dict[str, Section]) -> None:
    write_page(path, "sections.html", title=title, lead=lead, sections=sections)


def as_record(section: Section) -> dict[str, object]:
    """All that the page shows, unrounded and ready for JSON."""
    return {
        "title": section.title,
        "summary": section.summary,
        "problem": section.problem or None,
        "tables": [_table_record(table) for table in section.tables],
        "charts": [_chart_record(chart) for chart in section.charts],
        "notes": list(section.notes),
    }


def _shown(cell: Cell) -> str:
    """A round or quoted figure gains no zeros that it never had."""
    if not isinstance(cell, float):
        return str(cell)
    text = number(cell)
    is_round = cell == float(f"{cell:.3g}") and "." in text and "e" not in text
    return text.rstrip("0").removesuffix(".") if is_round else text


def _table_record(table: Table) -> dict[str, object]:
    rows = [dict(zip(table.columns, map(_plain, row), strict=True)) for row in table.rows]
    return {"title": table.title, "rows": rows}


def _chart_record(chart: Chart) -> dict[str, object]:
    def listed(values: ArrayLike) -> list[Cell | None]:
        return [_plain(value) for value in np.asarray(values, float).tolist()]

    return {
        "title": chart.title,
        "x": {"label": chart.x.label, "unit": chart.x.unit},
        "y": {"label": chart.y.label, "unit": chart.y.unit},
        "series": [{"name": s.name, "x": listed(s.x), "y": listed(s.y)} for s in chart.series],
    }


def _plain(cell: Cell) -> Cell | None:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell
