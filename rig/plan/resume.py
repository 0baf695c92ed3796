"""A run goes on only with the inputs that it began with."""

from ppg_rig.config.device_file import Device
from ppg_rig.errors import InputError
from ppg_rig.store.folder import Record, RunFolder
from ppg_rig.store.recovery import earlier_record


def check_resumable(folder: RunFolder, now: Record) -> None:
    """`now` is what run.json would say of the inputs, were the run to begin now."""
    path, earlier = folder.path, earlier_record(folder)
    if earlier is None:
        return
    if "sweep" not in earlier:
        raise InputError(f"cannot resume {path}: it holds no sweep")
    # A bench may drop out of a run, but none may be added.
    for key, is_same in (
        ("bench", _bench_digests(now) <= _bench_digests(earlier)),
        ("sweep", earlier["sweep"]["sha256"] == now["sweep"]["sha256"]),
    ):
        if not is_same:
            raise InputError(f"cannot resume {path}: the {key} file has changed since it began")
    for key, what in (
        ("subjects", "the subjects"),
        ("seed", "the simulator's seed"),
        ("faults", "the simulator's faults"),
        ("methods", "the methods"),
    ):
        if earlier[key] != now[key]:
            raise InputError(f"cannot resume {path}: {what} differed when it began")
    if earlier.get("first_pass") != now["first_pass"]:
        raise InputError(f"cannot resume {path}: the first pass differed when it began")
    if earlier.get("firmware", now["firmware"]) != now["firmware"]:
        raise InputError(f"cannot resume {path}: the firmware differed when it began")
    if _device_values(earlier) != _device_values(now):
        raise InputError(f"cannot resume {path}: the device's figures differed when it began")


def _bench_digests(record: Record) -> set[str]:
    return {file["sha256"] for file in [record["bench"], *record.get("worker_benches", ())]}


def _device_values(record: Record) -> dict[str, float]:
    figures = record.get("device", Device().record())["figures"]
    return {key: figure["value"] for key, figure in figures.items()}
