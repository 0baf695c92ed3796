"""Sessions saved by Nordic's Power Profiler app."""

import json
import math
import zipfile
from collections.abc import Iterator

import numpy as np

from ppg_rig.errors import InputError
from ppg_rig.files.limits import MAX_LOG_BYTES, check_archive
from ppg_rig.files.source import Source
from ppg_rig.recording import Floats

FORMAT_VERSION = 2
_SAMPLE = np.dtype([("current_ua", "<f4"), ("digital_inputs", "<u2")])
_BLOCK_SAMPLES = 500_000
_METADATA_BYTES = 1_000_000


def is_session(source: Source) -> bool:
    return source.has_member("session.raw")


def read(source: Source, unit: str | None) -> Iterator[tuple[Floats, Floats]]:
    if unit:
        source.notes.append("the format has a unit of its own, so --unit was not used")
    with zipfile.ZipFile(source.path) as archive:
        check_archive(archive, MAX_LOG_BYTES)
        stated_hz = _rate_hz(archive)
        rate_hz, done = source.options.rate_hz or stated_hz, 0
        if archive.getinfo("session.raw").file_size % _SAMPLE.itemsize:
            source.notes.append("its last sample is cut short, and was left out")
        with archive.open("session.raw") as session:
            while raw := session.read(_BLOCK_SAMPLES * _SAMPLE.itemsize):
                samples = np.frombuffer(raw, _SAMPLE, len(raw) // _SAMPLE.itemsize)
                times_s = np.arange(done, done + len(samples)) / rate_hz
                yield times_s, samples["current_ua"].astype(float) * 1e-6
                done += len(samples)


def _rate_hz(archive: zipfile.ZipFile) -> float:
    try:
        with archive.open("metadata.json") as file:
            content = json.loads(file.read(_METADATA_BYTES))
        version = content.get("formatVersion", FORMAT_VERSION)
        rate_hz = float(content["metadata"]["samplesPerSecond"])
    except (LookupError, ValueError, TypeError, AttributeError, RuntimeError) as error:
        raise InputError("has no readable metadata.json with samplesPerSecond") from error
    if version != FORMAT_VERSION:
        raise InputError(f"has format version {version}, not {FORMAT_VERSION}; export it as CSV")
    if not 0 < rate_hz < math.inf:
        raise InputError(f"gives its rate as {rate_hz:g} samples a second")
    return rate_hz
