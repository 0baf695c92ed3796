"""Reads and checks every input of a run. Nothing is switched on or written here."""

import datetime
import hashlib
import itertools
import json
import tomllib
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path

from ppg_rig.config.bench_file import BenchSpec, read_bench
from ppg_rig.config.device_file import read_device
from ppg_rig.config.sweep_file import Sweep, read_sweep
from ppg_rig.errors import InputError
from ppg_rig.files.options import ReadOptions, reading_options
from ppg_rig.gate.running import RunGate, read_gate
from ppg_rig.measure.references import SUBJECT_OF_KIND
from ppg_rig.options import READING_ARGUMENTS, RunOptions, flag
from ppg_rig.plan.cast import cast_subjects
from ppg_rig.plan.first_pass import check_first_pass, first_pass_record
from ppg_rig.plan.limits import check_limits
from ppg_rig.plan.points import Point, sweep_points
from ppg_rig.plan.resume import check_resumable
from ppg_rig.score.rows import Scorer
from ppg_rig.score.selection import choose_scorer, scoring_record
from ppg_rig.sim.faults import checked_faults
from ppg_rig.store.folder import Record, RunFolder
from ppg_rig.subjects import Subject


@dataclass(frozen=True)
class Plan:
    options: RunOptions
    bench: BenchSpec
    sweep: Sweep
    subjects: list[Subject]
    points: list[Point]
    scorer: Scorer
    faults: list[tuple[str, float]]
    folder: RunFolder
    gate: RunGate
    # With many benches, those that have a file of their own. `bench` is then the first.
    worker_benches: Sequence[BenchSpec] = ()
    has_many_benches: bool = False

    @property
    def is_adaptive(self) -> bool:
        return self.options.adaptive or self.sweep.adaptive

    @property
    def seed(self) -> int:
        return self.options.sim_seed or 0

    def record(self) -> Record:
        """What run.json says of the inputs."""
        bench, sweep = self.bench, self.sweep
        return {
            "ppg_rig_version": version("ppg-rig"),
            "bench": {"name": bench.name, **file_record(bench.source, bench.text)},
            "worker_benches": [file_record(own.source, own.text) for own in self.worker_benches],
            "sweep": file_record(sweep.source, sweep.text),
            "firmware": asdict(bench.firmware),
            "seed": self.seed if bench.simulator else None,
            "faults": [list(fault) for fault in self.faults],
            "reference": bench.reference.kind,
            "first_pass": first_pass_record(self.options.first_pass),
            "subjects": [self._subject_record(subject) for subject in self.subjects],
            "goal": asdict(sweep.goal),
            "points": len(self.points),
            **scoring_record(self.scorer),
        }

    def _subject_record(self, subject: Subject) -> Record:
        digest = _recording_digest(subject) if self.options.subject else None
        return {"name": subject.name, "recording_sha256": digest, **asdict(subject.optics)}


def plan_run(options: RunOptions, worker_benches: Sequence[BenchSpec] = ()) -> Plan:
    bench = worker_benches[0] if worker_benches else read_bench(options.bench)
    sweep = read_sweep(options.sweep)
    faults = checked_faults(bench, options.sim_seed, options.sim_fault)
    device = read_device(options.device)
    scorer = choose_scorer(sweep.methods, sweep.codecs, options.core, device, f"{sweep.source}: ")
    _check_reference(bench, options)
    kind = bench.reference.kind
    reading = _subject_reading(options)
    subjects = [] if kind in SUBJECT_OF_KIND else cast_subjects(sweep, options.subject, reading)
    points = sweep_points(sweep, subjects, one_by_one=kind == "played")
    names = [SUBJECT_OF_KIND[kind]] if kind in SUBJECT_OF_KIND else [s.name for s in subjects]
    check_limits(sweep, names, scorer, is_default_sweep=options.sweep is None)
    if options.first_pass:
        check_first_pass(RunFolder(options.first_pass), bench, points)
    if options.baseline and (options.adaptive or sweep.adaptive):
        raise InputError(
            "an adaptive sweep skips points, so it cannot be judged against a baseline"
        )
    folder = choose_folder(options)
    gate = RunGate(folder, scorer, read_gate(options, bench, (point.id for point in points)))
    plan = Plan(
        options, bench, sweep, subjects, points, scorer, faults, folder, gate, worker_benches
    )
    if folder.holds_run:
        if not options.resume:
            raise InputError(
                f"{folder.path} already holds a run: name another folder, or add --resume"
            )
        check_resumable(folder, plan.record())
    return plan


def _subject_reading(options: RunOptions) -> ReadOptions:
    for name in READING_ARGUMENTS:
        if getattr(options, name) is not None and not options.subject:
            raise InputError(
                f"{flag(name)} says how to read the file of --subject, and none is given; the "
                "chip's settings go in the sweep file"
            )
    return reading_options(options)


def _check_reference(bench: BenchSpec, options: RunOptions) -> None:
    if bench.reference.log and not bench.reference.log.is_file():
        raise InputError(
            f"{bench.source}: there is no reference.log {bench.reference.log}; start the logger "
            "first, or leave the key out and add the log afterwards with `ppg-rig report --strap`"
        )
    if options.subject and bench.reference.kind in SUBJECT_OF_KIND:
        raise InputError(
            f"{bench.source} cannot play a recording: that takes the simulated bench, or "
            'kind = "replay" under [reference]'
        )


def choose_folder(options: RunOptions) -> RunFolder:
    if options.out:
        if options.out.exists() and not options.out.is_dir():
            raise InputError(f"{options.out} is a file; the run needs a folder")
        folder = RunFolder(options.out)
        if folder.report_path.exists() and not (folder.holds_run or folder.captures_path.exists()):
            raise InputError(f"{folder.report_path} is not ours to overwrite: name another folder")
        return folder
    if options.resume:
        raise InputError("to resume, name the run folder with --out (under pytest, --rig-out)")
    stamp = datetime.datetime.now().strftime("%Y-%m-%d_%H%M%S")
    paths = (Path("runs", stamp + (f"_{n}" if n else "")) for n in itertools.count())
    return RunFolder(next(path for path in paths if not path.exists()))


def file_record(source: str, text: str) -> Record:
    """The digest is of the content alone, so a comment may change."""
    content = json.dumps(tomllib.loads(text), sort_keys=True, default=str)
    digest = hashlib.sha256(content.encode()).hexdigest()
    return {"file": Path(source).name, "sha256": digest, "text": text}


def _recording_digest(subject: Subject) -> str:
    """With the rate, which an option can change."""
    recording = subject.recording
    content = recording.ppg.round(6).tobytes() + f"{recording.rate_hz:.6g}".encode()
    return hashlib.sha256(content).hexdigest()
