"""What differs between two runs besides their figures."""

from collections.abc import Iterator

from ppg_rig.gate.sensor import is_noise_the_sensors
from ppg_rig.gate.snapshot import Snapshot, valid
from ppg_rig.store.folder import Record

UNKNOWN_REVISION = "unknown"
_MOST_NAMED = 3
_DIGEST_SHOWN = 12


def notes(base: Snapshot, new: Snapshot) -> Iterator[str]:
    before, after = _identity(base), _identity(new)
    for what in before | after:
        if before.get(what) != after.get(what):
            was, now = (side.get(what) or "none" for side in (before, after))
            yield f"The {what} differs: {was} in the baseline, {now} now."
    if base.figures != new.figures:
        yield "The device's figures differ; battery days are by the baseline's."
    known = {_name(row) for row in valid([*base.rows, *base.phase_rows])}
    added = [
        name for row in valid([*new.rows, *new.phase_rows]) if (name := _name(row)) not in known
    ]
    if added:
        named = "; ".join(added[:_MOST_NAMED])
        if len(added) > _MOST_NAMED:
            named += f" and {len(added) - _MOST_NAMED} more"
        yield f"Not judged, for want of a valid baseline: {named}."
    if base.rows and base.seeded_version is None:
        yield "Accuracy and radio bytes were not judged: the baseline has no seeded scores."
    if base.rows and base.counting_compiler is None:
        yield "Processor cost was not judged: the baseline has none; its report says why."
    if "imported" in (base.record.get("kind"), new.record.get("kind")):
        yield "An imported log does not name its meter; two such logs are taken to share one."
    if not is_noise_the_sensors(base.record):
        yield "The sensor's noise was not judged: on a wearer it is mostly the wearer's."
    if base.record["status"] != "complete":
        yield f"The baseline is a {base.record['status']} run, so only what it has was judged."


def revision(record: Record) -> str:
    """The firmware's revision, else its image's digest, else the core's."""
    firmware = record.get("firmware") or {}
    if firmware.get("revision"):
        return str(firmware["revision"])
    if firmware.get("image_sha256"):
        return f"image {_short(firmware['image_sha256'])}"
    if record.get("core_sha256"):
        return f"core {_short(record['core_sha256'])}"
    return UNKNOWN_REVISION


def _short(digest: str | None) -> str:
    return (digest or "")[:_DIGEST_SHOWN]


def _name(row: Record) -> str:
    if "phase" in row:
        return f"{row['phase']} on {row['rail']}"
    return f"{row['point']} ({row['subject']}, {row['method']}, {row['codec']})"


def _identity(run: Snapshot) -> dict[str, str | None]:
    record = run.record
    benches = sorted({row["bench"] for row in run.rows}) or [run.bench_name]
    instruments: dict[str, list[str]] = {}
    for bench in benches:
        for role, identity in run.instruments(bench).items():
            name = role if role in ("sensor", "link") else f"{role.upper()} meter"
            instruments.setdefault(name, []).append(identity)
    firmware = record.get("firmware") or {}
    return {
        "bench": ", ".join(benches),
        **{name: " and ".join(sorted(set(each))) for name, each in instruments.items()},
        "bench file's digest": _short(record.get("bench", {}).get("sha256")),
        "host's compiler": record.get("compiler"),
        "cross-compiler": run.counting_compiler,
        "core's digest": _short(record.get("core_sha256")),
        "firmware revision": firmware.get("revision"),
        "firmware image's digest": _short(firmware.get("image_sha256")),
        "version of ppg-rig": record.get("ppg_rig_version"),
    }
