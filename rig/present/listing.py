"""Every row, as the table that the page filters and sorts."""

import math
from collections.abc import Iterator

from ppg_rig.present.traces import MOST_TRACES, Traces
from ppg_rig.present.view import RunView
from ppg_rig.present.words import MAIN_SETTINGS, RAIL_NAMES, SETTINGS, setting_value
from ppg_rig.reports.explorer import Column, Entry, Explorer
from ppg_rig.store.columns import Row

# Column, label, unit, the factor to that unit, and whether the table has room for it. The rest
# are shown for the row that is open.
_FIGURES = (
    ("total_power_w", "Total power", "µW", 1e6, True),
    ("sensor_power_w", "Metered power", "µW", 1e6, False),
    ("battery_days", "Battery", "days", 1, True),
    ("hr_mae_bpm", "Heart-rate error", "bpm", 1, True),
    ("hr_mae_u_bpm", "Error's uncertainty", "bpm", 1, False),
    ("hr_answered_pct", "Answered", "%", 1, True),
    ("hr_windows", "Windows", "", 1, False),
    ("hr_mean_bpm", "Mean heart rate", "bpm", 1, False),
    ("rr_mae_per_min", "Breathing error", "/min", 1, True),
    ("rr_answered_pct", "Breathing answered", "%", 1, False),
    ("interval_mae_ms", "Interval error", "ms", 1, True),
    ("beat_f1", "Beat F1", "", 1, False),
    ("snr_db", "Pulse over noise", "dB", 1, False),
    ("noise_a", "Noise", "pA", 1e12, False),
    ("photocurrent_a", "Photocurrent", "µA", 1e6, False),
    ("quality", "Method's quality figure", "", 1, False),
    *((f"{r}_current_a", f"{name} current", "µA", 1e6, False) for r, name in RAIL_NAMES.items()),
    ("processor_power_w", "Processor's power", "µW", 1e6, False),
    ("radio_power_w", "Radio's power", "µW", 1e6, False),
    ("codec_bytes_per_s", "Codec's messages", "B/s", 1, False),
    ("codec_hr_error_pct", "Codec's heart-rate error", "%", 1, False),
    ("codec_height_error_pct", "Codec's height error", "%", 1, False),
    ("measured_rate_hz", "Real rate", "Hz", 1, False),
    ("chip_led_current_ma", "Real LED current", "mA", 1, False),
)
_WITHOUT_ACCURACY = ("snr_db", "noise_a", "hr_mean_bpm", *(f"{r}_current_a" for r in RAIL_NAMES))


def explorer(run: RunView, traces: Traces) -> Explorer | None:
    if run.featured is None:
        return None
    columns = list(_columns(run))
    places = {key: place for place, key in enumerate(traces.drawn)}
    on_front = {id(row) for row in run.fronts}

    def entry(row: Row) -> Entry:
        trace = places.get((row["point"], row["subject"]))
        notes = [row["reason"]] if row["reason"] else []
        notes += run.failures.off_datasheet.get(row["point"], [])
        if trace is None and row["status"] != "unsupported":
            notes.append(f"no waveform: {_why_no_trace(traces, row['point'])}")
        marks = []
        if row["status"] == "ok" and run.goal.is_met(row):
            marks.append("Meets the goal")
        if id(row) in on_front:
            marks.append("On a Pareto front")
        title = f"{run.row_name(row)}, on {row['subject']}"
        return Entry(title, "; ".join(notes), marks, trace, is_valid=row["status"] == "ok")

    sort_by = next((i for i, column in enumerate(columns) if column.label == "Total power"), 0)
    opened = int(run.keys([run.featured])[0])
    return Explorer(columns, list(map(entry, run.rows)), [*traces.drawn.values()], sort_by, opened)


def _why_no_trace(traces: Traces, point: str) -> str:
    if point in traces.unreadable:
        return traces.unreadable[point]
    if point in traces.retries:
        return "the capture has too few samples"
    return f"a report holds {MOST_TRACES:,} at most"


def _columns(run: RunView) -> Iterator[Column]:
    rows = run.rows
    yield Column("Subject", "", [row["subject"] for row in rows], filters=True)
    for name in dict.fromkeys([*MAIN_SETTINGS, *run.varied]):
        is_text = any(isinstance(row[name], str | bool) for row in rows)
        values = [setting_value(row, name) if is_text else row[name] for row in rows]
        yield Column(*SETTINGS[name], values, filters=True, digits=6)
    for name in ("method", "codec", "bench", "status"):
        values = [row[name] for row in rows]
        if name in ("method", "status") or len(set(values)) > 1:
            yield Column(name.capitalize(), "", values, filters=True)
    if len({row["duration_s"] for row in run.valid}) > 1:
        yield Column("Duration", "s", [row["duration_s"] for row in rows], filters=True)
    for name, label, unit, factor, has_room in _FIGURES:
        figures = [factor * row[name] for row in rows]
        if not all(map(math.isnan, figures)):
            in_table = has_room or (name in _WITHOUT_ACCURACY and not run.has_accuracy)
            yield Column(label, unit, figures, in_table=in_table)
