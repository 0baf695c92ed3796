"""A run's report and closing table, from its folder alone."""

from ppg_rig.reports.pages import write_page
from ppg_rig.run.folder import RunFolder


def write_report(folder: RunFolder) -> None:
    write_page(folder.report_path, "base.html", title=f"{folder.record()['label']} run")


def closing_lines(folder: RunFolder) -> list[str]:
    """What a terminal shows at the end of a run."""
    record, counts = folder.record(), folder.points()["status"].value_counts()
    rows = ", ".join(f"{count} {status}" for status, count in counts.items())
    return [f"{record['label']} run, {record['status']}: {rows}", f"Report: {folder.report_path}"]


def summary(folder: RunFolder) -> dict[str, object]:
    """The same for programs."""
    record = folder.record()
    return {
        **{key: record[key] for key in ("label", "simulated", "status")},
        "folder": str(folder.path),
        "report": str(folder.report_path),
    }
