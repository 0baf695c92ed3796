"""Scores a run's stored captures again, with today's core or with other methods."""

from collections.abc import Sequence
from pathlib import Path

from ppg_rig.config.device_file import Device, device_from, read_device
from ppg_rig.config.toml_file import parse_toml
from ppg_rig.errors import InputError
from ppg_rig.gate.running import RunGate
from ppg_rig.measure.strap import with_strap
from ppg_rig.score.rows import Scorer
from ppg_rig.score.selection import choose_scorer, scoring_record
from ppg_rig.status import status
from ppg_rig.store.folder import Record, RunFolder
from ppg_rig.store.recovery import sole_writer


def rescore(
    folder: RunFolder,
    methods: Sequence[str] = (),
    codecs: Sequence[str] = (),
    cores: Sequence[Path] = (),
    device_file: Path | None = None,
) -> None:
    """Rewrites points.csv; the captures stay as they are. By default, the run's own choices."""
    scorer = scorer_for(folder.record(), methods, codecs, cores, device_file)
    with sole_writer(folder):
        score_captures(folder, scorer)


def scorer_for(
    record: Record,
    methods: Sequence[str] = (),
    codecs: Sequence[str] = (),
    cores: Sequence[Path] = (),
    device_file: Path | None = None,
) -> Scorer:
    """What is not given is as in the record."""
    device = read_device(device_file) if device_file else _recorded_device(record)
    return choose_scorer(methods or record["methods"], codecs or record["codecs"], cores, device)


def score_captures(folder: RunFolder, scorer: Scorer) -> None:
    """The caller must be the folder's sole writer."""
    try:
        listed = [row["point"] for row in folder.rows()]
    except InputError:
        listed = []
    points = list(dict.fromkeys([*listed, *folder.captured()]))
    for point in points:
        if not folder.has_capture(point):
            raise InputError(f"cannot score {folder.path} again: the capture {point} is missing")
    rows = []
    with status("scoring") as show:
        for number, point in enumerate(points, 1):
            show(f"scoring point {number} of {len(points)}")
            rows += scorer.rows(point, folder.capture(point))
    folder.write_rows(rows)
    folder.write_record(folder.record() | scoring_record(scorer))
    RunGate(folder, scorer).conclude()


def add_strap_log(folder: RunFolder, log: Path) -> None:
    """Gives the captures their reference from a log that was exported after the run."""
    if folder.record()["reference"] != "strap":
        raise InputError(f'{folder.path} was not measured with kind = "strap" under [reference]')
    covered = 0
    with sole_writer(folder):
        for point in folder.captured():
            capture = folder.capture(point)
            if (labelled := with_strap(capture, log)) is not capture:
                folder.write_capture(point, labelled)
                covered += 1
    if not covered:
        raise InputError(f"{log} covers no point of {folder.path}: check its date and time zone")


def _recorded_device(record: Record) -> Device:
    device = record.get("device", Device().record())
    return device_from(parse_toml(device["text"], device["file"]), device["text"])
