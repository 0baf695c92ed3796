"""A run's report and closing table, from its folder alone."""

from collections.abc import Mapping

from ppg_rig.gate.stored import report_sections
from ppg_rig.output import replacing
from ppg_rig.present import (
    breakdown,
    closing,
    compression,
    currents,
    headline,
    imported,
    provenance,
    signals,
)
from ppg_rig.present.listing import explorer
from ppg_rig.present.traces import read_traces
from ppg_rig.present.tradeoff import main_chart
from ppg_rig.present.view import RunView
from ppg_rig.present.words import counted
from ppg_rig.reports.pages import write_page
from ppg_rig.reports.run_page import RunPage
from ppg_rig.reports.sections import Section
from ppg_rig.store.folder import RunFolder


def write_report(folder: RunFolder, extra: Mapping[str, Section] | None = None) -> None:
    """`extra` sections, each by its anchor in the page, stand right under the answers."""
    run = RunView.of(folder)
    traces = read_traces(run)
    sections = {
        "logs": imported.import_section(run),
        "power": breakdown.power_section(run),
        "light": signals.light_section(run),
        "currents": currents.currents_section(run),
        "breathing": signals.other_estimates_section(run),
        "codecs": compression.codec_section(run),
        "uncertainty": currents.budget_section(run),
        "problems": provenance.problems_section(run, traces.retries, traces.unreadable),
        "method": provenance.method_section(run),
    }
    page = RunPage(
        lead=_lead(run),
        stamp=headline.stamp(run),
        banners=list(headline.banners(run)),
        headlines=[*filter(None, [headline.main_headline(run), headline.battery_headline(run)])],
        subjects=headline.subjects_table(run),
        main_chart=main_chart(run),
        extra={**report_sections(folder), **(extra or {})},
        explorer=explorer(run, traces),
        sections={anchor: section for anchor, section in sections.items() if section},
    )
    title = "Energy against accuracy" + " (SIMULATED)" * run.is_simulated
    with replacing(folder.report_path) as scratch:
        write_page(scratch, "run.html", title=title, page=page)


def closing_lines(folder: RunFolder) -> list[str]:
    """What a terminal shows at the end of a run."""
    return list(closing.lines(RunView.of(folder)))


def summary(folder: RunFolder) -> dict[str, object]:
    """The same for programs."""
    return closing.record(RunView.of(folder))


def _lead(run: RunView) -> str:
    parts = [
        (run.record.get("instruments") or {}).get("sensor"),
        counted(len(run.points), "point"),
        counted(len(run.subjects), "subject"),
        str(run.record.get("started") or "")[:10],
    ]
    return " · ".join(filter(None, parts))
