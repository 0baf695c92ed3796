"""What each codec sends, beside what it loses."""

import math
import statistics
from collections.abc import Sequence
from operator import itemgetter

from ppg_rig.config.sweep_file import NO_CODEC
from ppg_rig.present.scatter import markers, thinned
from ppg_rig.present.view import RunView
from ppg_rig.reports.charts import Axis, Chart
from ppg_rig.reports.sections import Cell, Section, Table
from ppg_rig.store.columns import Row

_CODEC_FIGURES = {
    "codec_bytes_per_s": "Messages (B/s)",
    "radio_bytes_per_s": "On air (B/s)",
    "codec_hr_error_pct": "Heart rate error (%)",
    "codec_height_error_pct": "Height error (%)",
    "codec_systole_error_pct": "Systole error (%)",
    "codec_diastole_error_pct": "Diastole error (%)",
    "codec_shape_correlation": "Shape correlation",
}
_BYTES = "codec_bytes_per_s"


def codec_section(run: RunView) -> Section | None:
    coded = [row for row in run.valid if row["codec"] != NO_CODEC]
    if not coded:
        return None
    charts = [
        _chart(run, coded, "codec_hr_error_pct", "Heart rate"),
        _chart(run, coded, "codec_height_error_pct", "Pulse height"),
    ]
    notes = [
        "Few bytes mean nothing without their errors: a pulse too noisy to model is sent as no "
        "pulse, which costs almost nothing and is wrong by 100 %.",
        "Bytes include the codec's start-up and the receiver's answers, so a short capture "
        "overstates the steady rate. On air adds framing.",
    ]
    drawn = [chart for chart in charts if chart.series]
    return Section("Codecs", tables=[_table(coded)], charts=drawn, notes=notes)


def _chart(run: RunView, coded: Sequence[Row], column: str, label: str) -> Chart:
    series, error = [], itemgetter(column)
    for style, codec in enumerate(dict.fromkeys(row["codec"] for row in coded)):
        own = {(row["point"], row["subject"]): row for row in coded if row["codec"] == codec}
        if rows := thinned(list(own.values()), _BYTES, error):
            series.append(markers(run, codec, rows, _BYTES, error, style=style))
    x_axis = Axis("Messages", "B/s", log=True)
    return Chart(f"{label} in the rebuilt signal", x_axis, Axis("Error", "%"), series)


def _table(coded: Sequence[Row]) -> Table:
    groups: dict[tuple[str, float], list[Row]] = {}
    for row in coded:
        groups.setdefault((row["codec"], row["sample_rate_hz"]), []).append(row)
    lines: list[list[Cell]] = []
    for (codec, rate_hz), rows in sorted(groups.items()):
        medians = [statistics.median(_known(rows, c) or [math.nan]) for c in _CODEC_FIGURES]
        worst = max(_known(rows, "codec_hr_error_pct"), default=math.nan)
        lines.append([codec, f"{rate_hz:g}", *medians, worst])
    columns = ["Codec", "Rate (Hz)", *_CODEC_FIGURES.values(), "Worst heart rate error (%)"]
    return Table("Medians over subjects and settings", columns, lines)


def _known(rows: Sequence[Row], column: str) -> list[float]:
    return [row[column] for row in rows if not math.isnan(row[column])]
