"""Counts a method or codec on a recording, or finds that count in the cache."""

import contextlib
import dataclasses
import hashlib
import json
from pathlib import Path

from ppg_rig.codecs.table import Codec
from ppg_rig.core.build import cache_dir, cache_entry
from ppg_rig.core.team import AnyMethod
from ppg_rig.cost.figures import Cost
from ppg_rig.cost.image import PORT_DIR, CostUnavailable, CrossCompiler, build_image, cross_compiler
from ppg_rig.cost.workload import Workload, codec_workload, method_workload
from ppg_rig.errors import InputError, RigError, import_extra
from ppg_rig.recording import Recording


def measure_cost(
    subject: AnyMethod | Codec,
    recording: Recording,
    window_s: float | None = None,
    step_s: float | None = None,
) -> Cost:
    """Run a method or codec on the start of a recording.

    Raises CostUnavailable if a tool is missing, and another RigError if the subject cannot work on
    this recording. A codec has no use for `window_s` and `step_s`.
    """
    compiler = counting_compiler()
    from ppg_rig.cost.harness import emulate  # needs the extra that was just checked

    if isinstance(subject, Codec):
        workload = codec_workload(subject, recording)
    else:
        workload = method_workload(subject, recording, window_s, step_s)
    image = build_image(subject, compiler)
    entry = cache_dir() / f"cost-{_key(image, workload)}.json"
    with contextlib.suppress(OSError, ValueError, TypeError):
        return Cost(**json.loads(entry.read_bytes()))
    try:
        cost = emulate(image, workload, compiler.identity)
    except RigError as error:
        raise RigError(f"{subject.name}: {error}") from error
    with cache_entry(entry) as scratch:
        scratch.write_text(json.dumps(dataclasses.asdict(cost)))
    return cost


def counting_compiler() -> CrossCompiler:
    """Raises CostUnavailable unless the emulator is there too."""
    compiler = cross_compiler()
    try:
        for module in ("unicorn", "capstone", "elftools"):
            import_extra(module, "cost", "counting the processor")
    except InputError as error:
        raise CostUnavailable(str(error)) from error
    return compiler


def _key(image: Path, workload: Workload) -> str:
    """The image's name stands for its sources and compiler; the counting code is an input too."""
    digest = hashlib.sha256(repr((image.name, workload.window_samples, workload.steady_s)).encode())
    counting_code = [*Path(__file__).parent.glob("*.py"), *PORT_DIR.glob("counter/*.c")]
    parts = [path.read_bytes() for path in sorted(counting_code)]
    parts += [b"" if channel is None else channel.tobytes() for channel in workload.channels]
    for part in (*parts, workload.config, workload.host_output, repr(workload.downlink).encode()):
        digest.update(hashlib.sha256(part).digest())
    return digest.hexdigest()[:20]
