"""What the template run.html is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ppg_rig.reports.charts import Chart
from ppg_rig.reports.explorer import Explorer
from ppg_rig.reports.sections import Section, Table


@dataclass(frozen=True)
class Banner:
    """Stands above everything else. `anchor` is that of the section which tells more."""

    label: str
    text: str
    is_alarm: bool = False
    anchor: str = ""


@dataclass(frozen=True)
class Headline:
    """A question with its answer. Each figure is a value, and words that follow it. `key` says
    how to read the answer."""

    question: str
    answer: str
    figures: Sequence[tuple[str, str]] = ()
    remarks: Sequence[str] = ()
    key: str = ""
    is_found: bool = False


@dataclass(frozen=True)
class RunPage:
    """Sections are by their anchors."""

    lead: Sequence[str]
    stamp: str  # stays in view, and is on every printed page
    banners: Sequence[Banner]
    headlines: Sequence[Headline]
    main_chart: tuple[Chart, str] | None  # with how to read it
    subjects: Table | None
    explorer: Explorer | None
    sections: Mapping[str, Section]
