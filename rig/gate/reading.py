"""Reads what the gate needs, from a run folder or from an accepted baseline."""

from pathlib import Path

from ppg_rig.errors import InputError
from ppg_rig.gate import seeded
from ppg_rig.gate.baseline_file import BASELINE_NAME, read_baseline
from ppg_rig.gate.snapshot import Snapshot
from ppg_rig.store.folder import RunFolder
from ppg_rig.store.phases_file import read_phase_rows
from ppg_rig.store.versioned import damage_reported


def read_snapshot(path: Path) -> Snapshot:
    """`path` is a run folder, the folder of an accepted baseline, or its baseline.json."""
    folder = RunFolder(path)
    file = path if path.name == BASELINE_NAME else path / BASELINE_NAME
    if not path.exists():
        raise InputError(f"there is no run or baseline {path}")
    if not folder.record_path.is_file() and not file.is_file():
        raise InputError(
            f"{path} is neither a run folder nor a baseline: it has no run.json or {BASELINE_NAME}"
        )
    with damage_reported(path):
        snapshot = _of_run(folder) if folder.record_path.is_file() else read_baseline(file)
        _touch_every_part(snapshot)
    return snapshot


def _of_run(folder: RunFolder) -> Snapshot:
    record, rows = folder.record(), folder.rows()
    scores, inputs_version = seeded.read_scores(folder)
    return Snapshot(folder.path, record, rows, scores, inputs_version, read_phase_rows(folder.path))


def _touch_every_part(snapshot: Snapshot) -> None:
    """Whatever is wrong with the content is to show now, not after a night's measuring."""
    _ = snapshot.figures, snapshot.is_simulated, snapshot.counting_compiler, snapshot.bench_name
    _ = snapshot.cases(), snapshot.instruments(""), snapshot.record["status"]
