"""One meter and two passes: the second run takes the other rail's readings from the first."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

from ppg_rig.config.bench_file import BenchSpec
from ppg_rig.errors import InputError
from ppg_rig.measure.capture import Capture
from ppg_rig.measure.validity import sensor_problems
from ppg_rig.plan.points import Point
from ppg_rig.store.folder import Record, RunFolder


def check_first_pass(first: RunFolder, bench: BenchSpec, points: Sequence[Point]) -> None:
    wanted = [name for name, rail in bench.rails.items() if not rail.metered]
    if not wanted:
        raise InputError(f"{bench.source} meters every rail, so it needs no first pass")
    if wanted[0] not in first.record()["instruments"]:
        raise InputError(f"the first pass, {first.path}, did not measure {wanted[0].upper()}")
    for point in points:
        if not first.has_capture(point.id):
            raise InputError(f"the first pass, {first.path}, lacks the point {point.id}")
    rail = bench.rails[wanted[0]]
    captures = (first.capture(point.id) for point in points)
    measured = next((c.rails[rail.name] for c in captures if rail.name in c.rails), None)
    if measured and measured.voltage_v != rail.voltage_v:
        raise InputError(
            f"the first pass, {first.path}, had {rail.name.upper()} at {measured.voltage_v:g} V, "
            f"but {bench.source} says {rail.voltage_v:g} V"
        )


def first_pass_record(path: Path | None) -> Record | None:
    """What run.json says of the first pass."""
    if path is None:
        return None
    record = RunFolder(path).record()
    return {key: record[key] for key in ("started", "instruments")}


def with_first_pass(capture: Capture, first: Capture) -> Capture:
    if not (capture.frames and first.frames):
        return capture
    if capture.simulated != first.simulated:
        raise InputError("one pass is simulated and the other is not, so they cannot be joined")
    # The first pass's readings keep their place among the frames.
    starts_s = [float(frames.times_s[:1].sum()) for frames in (capture.frames, first.frames)]
    rails = {
        name: dataclasses.replace(rail, started_s=rail.started_s + starts_s[0] - starts_s[1])
        for name, rail in first.rails.items()
        if name in capture.unmetered_rails
    }
    return dataclasses.replace(
        capture,
        rails=capture.rails | rails,
        unmetered_rails=[],
        retries=[*(f"in the first pass: {why}" for why in first.retries), *capture.retries],
        first_pass_problems=list(sensor_problems(first)),
    )
