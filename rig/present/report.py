"""A run's report and closing lines, from its folder alone."""

from ppg_rig.gate.present import plain
from ppg_rig.gate.stored import report_sections
from ppg_rig.output import replacing
from ppg_rig.present import closing
from ppg_rig.present.banners import banners, gate_banners, stamp
from ppg_rig.present.breakdown import power_section
from ppg_rig.present.compression import codec_section
from ppg_rig.present.currents import budget_section, currents_section
from ppg_rig.present.headline import headlines, subjects_table
from ppg_rig.present.imported import import_section
from ppg_rig.present.listing import explorer
from ppg_rig.present.problems import problems_section
from ppg_rig.present.provenance import method_section
from ppg_rig.present.signals import light_section, other_estimates_section
from ppg_rig.present.traces import read_traces
from ppg_rig.present.tradeoff import main_chart
from ppg_rig.present.view import RunView
from ppg_rig.present.words import counted
from ppg_rig.reports.pages import write_page
from ppg_rig.reports.run_page import RunPage
from ppg_rig.store.folder import RunFolder

_TITLE = "Energy against accuracy"


def write_report(folder: RunFolder) -> None:
    run = RunView.of(folder)
    title = f"{_TITLE} (SIMULATED)" if run.is_simulated else _TITLE
    page = _page(run)
    with replacing(folder.report_path) as scratch:
        write_page(scratch, "run.html", title=title, page=page)


def closing_lines(folder: RunFolder) -> list[str]:
    """What a terminal shows at the end of a run."""
    return [plain(line) for line in closing.lines(RunView.of(folder))]


def summary(folder: RunFolder) -> dict[str, object]:
    """The same for programs."""
    return closing.record(RunView.of(folder))


def _page(run: RunView) -> RunPage:
    traces = read_traces(run)
    sections = {
        **report_sections(run.folder),
        "logs": import_section(run),
        "power": power_section(run),
        "light": light_section(run),
        "currents": currents_section(run),
        "breathing": other_estimates_section(run),
        "codecs": codec_section(run),
        "uncertainty": budget_section(run),
        "problems": problems_section(run, traces),
        "method": method_section(run),
    }
    return RunPage(
        lead=_lead(run),
        stamp=stamp(run),
        banners=[*banners(run), *gate_banners(run)],
        headlines=headlines(run),
        main_chart=main_chart(run),
        subjects=subjects_table(run),
        explorer=explorer(run, traces),
        sections={anchor: section for anchor, section in sections.items() if section},
    )


def _lead(run: RunView) -> list[str]:
    parts = [
        (run.record.get("instruments") or {}).get("sensor"),
        counted(len(run.points), "point"),
        counted(len(run.subjects), "subject"),
        str(run.record.get("started") or "").partition("T")[0],
    ]
    return [part for part in parts if part]
