"""Adds an imported capture to a run folder, which holds such points and no others."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

from ppg_rig.config.sweep_file import NO_CODEC, Goal, read_sweep
from ppg_rig.errors import InputError
from ppg_rig.measure.capture import Capture
from ppg_rig.plan.points import file_safe, setting_name
from ppg_rig.present.report import write_report
from ppg_rig.run.rescore import score_captures, scorer_for
from ppg_rig.score.selection import scoring_record
from ppg_rig.store.folder import IMPORTED, Record, RunFolder, time_stamp
from ppg_rig.store.recovery import sole_writer


@dataclass(frozen=True, kw_only=True)
class Scoring:
    """For the whole folder. What is left out stays as it was; `goal` has fields of Goal."""

    methods: Sequence[str] = ()
    codecs: Sequence[str] = ()
    cores: Sequence[Path] = ()
    device: Path | None = None
    goal: Mapping[str, float] = field(default_factory=dict)


def add_point(folder: RunFolder, capture: Capture, scoring: Scoring) -> str:
    """Gives the point's name. Every point is scored again, so that all rows agree."""
    assert capture.logs is not None
    point = f"{setting_name(capture.setting)}-{file_safe(Path(capture.logs.kit_file).stem)}"
    choices = scoring.methods, scoring.codecs, scoring.cores, scoring.device
    # Once before the lock makes the folder, and again now that no one else can write.
    scorer = scorer_for(_record_to_extend(folder, point, capture), *choices)
    with sole_writer(folder):
        record = _record_to_extend(folder, point, capture)
        record["goal"] |= scoring.goal
        folder.write_record(record | scoring_record(scorer))
        folder.write_capture(point, capture)
        score_captures(folder, scorer)
        folder.write_record(folder.record() | _summed_up(folder))
        write_report(folder)
    return point


def _record_to_extend(folder: RunFolder, point: str, capture: Capture) -> Record:
    if folder.path.exists() and not folder.path.is_dir():
        raise InputError(f"{folder.path} is a file; the run needs a folder")
    if not folder.holds_run:
        return _new_record()
    record, points = folder.record(), folder.captured()
    if record.get("kind") != IMPORTED:
        raise InputError(f"{folder.path} holds a run from a bench; import into another folder")
    # Case aside, since the file systems of Windows and macOS ignore it.
    if point.lower() in map(str.lower, points):
        raise InputError(
            f"{folder.path} already holds the point {point}. To add this one too, rename the kit's "
            f"log; to replace that one, delete its file in {folder.captures_path}"
        )
    if points and folder.capture(points[0]).is_whole_board != capture.is_whole_board:
        raise InputError(
            f"{folder.path} holds points of other rails, and a whole board cannot be ranked "
            "against a sensor alone; import into another folder"
        )
    return record


def _new_record() -> Record:
    return {
        "kind": IMPORTED,
        "status": "complete",
        "reason": "",
        "label": IMPORTED,
        "simulated": False,
        "started": time_stamp(),
        "instruments": {},
        "ppg_rig_version": version("ppg-rig"),
        "reference": "none",
        "goal": dataclasses.asdict(Goal()),
        "methods": read_sweep(None).methods,
        "codecs": [NO_CODEC],
    }


def _summed_up(folder: RunFolder) -> Record:
    rows = folder.rows()
    references = {row["reference"] for row in rows}
    return {
        "instruments": {"sensor": "; ".join(sorted({row["bench"] for row in rows}))},
        "reference": references.pop() if len(references) == 1 else "mixed",
        "points": len(folder.captured()),
    }
