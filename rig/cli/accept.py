"""Accept a run as the new baseline: one small file, DIR/baseline.json, to commit.

example:
  ppg-rig accept runs/tonight baseline
"""

import argparse
import json
from pathlib import Path

from ppg_rig.errors import InputError
from ppg_rig.gate.baseline_file import BASELINE_NAME, write_baseline
from ppg_rig.gate.reading import read_snapshot
from ppg_rig.gate.snapshot import Snapshot, valid
from ppg_rig.label import label_of
from ppg_rig.store.folder import RunFolder
from ppg_rig.store.phases_file import PHASES, WHY_PARTIAL


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="RUN", help="a complete run's folder")
    parser.add_argument("baseline", type=Path, metavar="DIR", help="the baseline's folder")


def run(options: argparse.Namespace) -> int:
    snapshot, baseline = read_snapshot(options.folder), options.baseline
    baseline = baseline.parent if baseline.name == BASELINE_NAME else baseline
    _check_fit(snapshot)
    if baseline.is_file() or RunFolder(baseline).holds_run:
        raise InputError(f"{baseline} is a file or a run folder; a baseline needs its own folder")
    baseline.mkdir(parents=True, exist_ok=True)
    file = baseline / BASELINE_NAME
    write_baseline(snapshot, file)
    label = label_of(snapshot.is_simulated)
    points, phases, size = len(snapshot.points), len(snapshot.phases), file.stat().st_size
    if options.json:
        facts = {"label": label, "points": points, "phases": phases, "bytes": size}
        print(json.dumps({"file": str(file), **facts}))
    else:
        content = f"phases: {phases}" if phases else f"points: {points}"
        print(f"Accepted the {label} run {snapshot.path} ({content}): {file}, {size / 1e3:.0f} kB")
    return 0


def _check_fit(run: Snapshot) -> None:
    """Whatever a baseline lacks is never gated again."""
    refusal, rows = f"cannot accept {run.path}", [*run.rows, *run.phase_rows]
    if run.record["status"] != "complete":
        status = run.record["status"]
        raise InputError(f"{refusal}: its status is {status}, not complete: {_why_not_whole(run)}")
    if len(run.points) < run.record.get("points", 0) and not run.record.get("adaptive"):
        raise InputError(f"{refusal}: points.csv lacks some of its {run.record['points']} points")
    for row in rows:
        if row["status"] == "invalid":
            name = row.get("point") or row["phase"]
            raise InputError(f"{refusal}: {name} is invalid: {row.get('reason', '')}")
    if not valid(rows):
        raise InputError(f"{refusal}: it measured nothing")
    if run.rows and run.seeded_version is None:
        raise InputError(f"{refusal}: it has no seeded scores; run `ppg-rig report --rescore`")


def _why_not_whole(run: Snapshot) -> str:
    if run.record.get("reason"):
        return str(run.record["reason"]).partition("\n")[0]
    if run.record["status"] == "running":
        return "it is still going, or was killed"
    if run.record.get("kind") == PHASES:
        return WHY_PARTIAL
    return "some points were left out"
