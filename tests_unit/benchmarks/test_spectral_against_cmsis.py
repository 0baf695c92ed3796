"""Instructions for a 60 s segment on the Cortex-M4F, beside CMSIS-DSP's from the same compiler."""

import struct
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import get_window

from ppg_rig.core.binding import CORE_DIR, Input
from ppg_rig.core.build import cache_dir, compile_objects
from ppg_rig.cost.image import PORT_DIR, cross_compiler
from ppg_rig.cost.measure import measure_cost
from ppg_rig.cost.processor import Processor
from ppg_rig.cost.stand_in import stand_in_recording
from support.budgets import BUILT_IN

CMSIS_VERSION = "1.10.3"
# The last lets it build without CMSIS-Core, whose integer intrinsics these functions do not use.
CMSIS_FLAGS = ("-O3", "-ffast-math", "-DARM_MATH_LOOPUNROLL", "-D__GNUC_PYTHON__")
CMSIS_SOURCES = {
    "BasicMathFunctions": ["mult_f32", "offset_f32"],
    "CommonTables": ["common_tables", "const_structs"],
    "ComplexMathFunctions": ["cmplx_mag_squared_f32"],
    "StatisticsFunctions": ["max_f32", "mean_f32"],
    "TransformFunctions": [
        "bitreversal2",
        "cfft_f32",
        "cfft_init_f32",
        "cfft_radix8_f32",
        "rfft_fast_f32",
        "rfft_fast_init_f32",
    ],
}


def cmsis_folder():
    """Its source package, fetched once into the cache."""
    folder = cache_dir() / f"cmsisdsp-{CMSIS_VERSION}"
    if not folder.exists():
        cache_dir().mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache_dir()) as scratch:
            download = [sys.executable, "-m", "pip", "download", "--quiet", "--dest", scratch]
            source_only = ["--no-deps", "--no-binary", "cmsisdsp", f"cmsisdsp=={CMSIS_VERSION}"]
            subprocess.run([*download, *source_only], check=True)
            with tarfile.open(next(Path(scratch).glob("*.tar.gz"))) as archive:
                archive.extractall(scratch, filter="data")
            Path(scratch, folder.name).rename(folder)
    return folder


@pytest.fixture(scope="module")
def peer_image():
    cmsis, compiler = cmsis_folder(), cross_compiler()
    sources = [Path(__file__).with_name("cmsis_peer.c")]
    for group, names in CMSIS_SOURCES.items():
        sources += [cmsis / "Source" / group / f"arm_{name}.c" for name in names]
    flags = [*compiler.target, *compiler.code_flags, *CMSIS_FLAGS]
    includes = [cmsis / "Include", cmsis / "PrivateInclude", PORT_DIR, CORE_DIR]
    objects = compile_objects(compiler.command, flags, sources, includes)
    return compiler.link("cmsis", objects, entry="peer_init")


def run_peer(image, recording):
    """The heart rate that it finds, and the work that it took."""
    count = round(60 * recording.rate_hz)
    size = 1 << count.bit_length()
    samples = np.zeros(size, np.float32)
    samples[:count] = recording.ppg[:count]
    first_bin, last_bin = (round(hz * size / recording.rate_hz) for hz in (0.6, 3.75))

    processor = Processor(image)
    buffers = (samples, get_window("hann", count).astype(np.float32), np.zeros_like(samples))
    addresses = [processor.allocate(buffer.tobytes()) for buffer in buffers]
    job = struct.pack("<7I", *addresses, count, size, first_bin, last_bin - first_bin + 1)
    job_address = processor.allocate(job)
    assert processor.call("peer_init", job_address) == 0
    processor.take_work()
    peak = processor.call("peer_estimate", job_address)
    return 60 * peak * recording.rate_hz / size, processor.take_work()


@pytest.mark.parametrize(("rate_hz", "most_share"), [(8, 0.8), (25, 0.4)])
def test_spectral_takes_fewer_instructions(report, peer_image, rate_hz, most_share):
    recording = stand_in_recording(Input(0), rate_hz)
    peer_bpm, peer = run_peer(peer_image, recording)
    assert peer_bpm == pytest.approx(recording.labels.heart_rate_bpm(0, 60), abs=2)
    ours = measure_cost(BUILT_IN["spectral"], recording)
    share = ours.instructions_per_estimate / peer.instructions
    report(
        f"spectral at {rate_hz} Hz: {ours.instructions_per_estimate:,} instructions against "
        f"CMSIS-DSP's {peer.instructions:,} ({share:.2f}); {ours.cycles_per_estimate:,} cycles "
        f"against {peer.cycles:,}; {ours.compiler}"
    )
    assert share <= most_share
