"""Run folders made from a measured one by changing its figures."""

import csv
import datetime
import json
import shutil


def altered(source, target, record=None, change_row=None, **factors):
    """A copy without captures. Each column named is multiplied by its factor; `change_row` may
    edit a row's cells, or drop it by returning False."""
    shutil.copytree(source, target, ignore=shutil.ignore_patterns("captures", "*.html", ".*"))
    content = json.loads((source / "run.json").read_bytes()) | (record or {})
    (target / "run.json").write_text(json.dumps(content), encoding="utf-8")
    with (source / "points.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    with (target / "points.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        for row in rows:
            row |= {column: f"{float(row[column]) * by:.9g}" for column, by in factors.items()}
            if change_row is None or change_row(row) is not False:
                writer.writerow(row)
    return target


def night_record(number):
    """The date and firmware revision of a series' night."""
    started = datetime.datetime(2026, 1, 1, 2, tzinfo=datetime.UTC) + datetime.timedelta(number)
    firmware = {"revision": f"rev{number}", "image_sha256": None}
    return {"started": started.isoformat(), "firmware": firmware}


def phase_row(phase, current_a, duration_s=2.0, **changes):
    row = {"phase": phase, "rail": "battery", "test": "test_day", "status": "ok", "reason": ""}
    row |= {"duration_s": duration_s, "voltage_v": 3.7, "meter": "SIMULATED 1", "range_a": 0.01}
    row |= {"mean_current_a": current_a, "mean_current_u_a": 0.002 * current_a}
    row |= {"charge_c": current_a * duration_s, "charge_u_c": 0.002 * current_a * duration_s}
    row |= {"random_u_c": 0.001 * current_a * duration_s, "aperture_s": 0.02}
    return row | {"gain_error": 2e-4, "offset_a": 1e-9, "random_u_a": 0.001 * current_a} | changes


def write_phases(folder, rows, record=None):
    folder.mkdir(parents=True)
    content = {"format_version": 1, "kind": "phases", "status": "complete", "simulated": True}
    content |= {"bench": {"name": "board"}} | night_record(0) | (record or {})
    (folder / "run.json").write_text(json.dumps(content))
    (folder / "phases.json").write_text(json.dumps({"format_version": 1, "rows": rows}))
    return folder
