"""What the emulated processor is fed, and what the host makes of the same input."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppg_rig.codecs.encoder import Message, sensor_samples
from ppg_rig.codecs.stream import compress
from ppg_rig.codecs.table import Codec
from ppg_rig.core.binding import RESULT, Kind
from ppg_rig.core.estimates import prepare, resolve_windows, run_whole
from ppg_rig.core.team import AnyMethod
from ppg_rig.errors import InputError
from ppg_rig.recording import Recording

STEADY_S = 60.0
CODEC_WINDOW_S = 60.0
_MOST_SAMPLES = 10_000_000
# The two C libraries round sines and logarithms differently in the last digit.
_RELATIVE_TOLERANCE = 1e-3
_BEAT_TOLERANCE_SAMPLES = 0.01


@dataclass(frozen=True)
class Workload:
    """One window, which ends before sample `window_samples`, then `steady_s` of whole steps."""

    config: bytes
    channels: tuple[NDArray[Any] | None, ...]  # those of a ppg_block, in its order
    sample_count: int
    window_samples: int
    steady_s: float
    downlink: list[Message]  # what a codec's receiver sends
    host_output: bytes
    agree: Callable[[bytes, bytes], bool]  # whether the emulated output is the host's


def method_workload(
    method: AnyMethod, recording: Recording, window_s: float | None, step_s: float | None
) -> Workload:
    window_s, step_s = resolve_windows(method, window_s, step_s)
    steady_s = STEADY_S + (-STEADY_S) % step_s  # rounded up to whole steps
    recording = _lasting(recording, window_s + steady_s)
    prepared = prepare(recording, method, window_s, step_s)
    return Workload(
        config=bytes(prepared.config),
        channels=prepared.channels,
        sample_count=len(recording.ppg),
        window_samples=_samples_before(recording, window_s),
        steady_s=steady_s,
        downlink=[],
        host_output=run_whole(method, prepared).tobytes(),
        agree=_results_agree,
    )


def codec_workload(codec: Codec, recording: Recording) -> Workload:
    recording = _lasting(recording, CODEC_WINDOW_S + STEADY_S)
    messages = compress(recording, codec)
    return Workload(
        config=bytes(codec.config(recording.rate_hz)),
        channels=(sensor_samples(recording, codec), None, None, None),
        sample_count=len(recording.ppg),
        window_samples=_samples_before(recording, CODEC_WINDOW_S),
        steady_s=STEADY_S,
        downlink=[message for message in messages if message.to_sensor],
        host_output=b"".join(message.data for message in messages if not message.to_sensor),
        agree=operator.eq,
    )


def _samples_before(recording: Recording, time_s: float) -> int:
    if recording.times_s is None:
        # In single precision, as the core works out its windows' ends.
        return math.floor(float(np.float32(time_s) * np.float32(recording.rate_hz)) + 0.5)
    return int(np.searchsorted(recording.times_s, time_s))


def _lasting(recording: Recording, duration_s: float) -> Recording:
    """The start of a recording, played again if it is too short."""
    if not len(recording.ppg):
        raise InputError(f"{recording.name} holds no samples")
    if duration_s * recording.rate_hz > _MOST_SAMPLES:
        raise InputError(f"{duration_s:g} s at {recording.rate_hz:g} Hz is too much to emulate")
    times_s, rate_hz = None, recording.rate_hz
    # One sample more, so that the last window ends inside it however its end is rounded.
    count = _samples_before(recording, duration_s) + 1
    if recording.times_s is not None:
        period_s = max(recording.duration_s, recording.times_s[-1] + 1 / rate_hz)
        plays = np.arange(math.ceil(duration_s / period_s) + 1)
        times_s = (recording.times_s + period_s * plays[:, None]).ravel()
        count = int(np.searchsorted(times_s, duration_s)) + 1
        times_s, rate_hz = times_s[:count], count / duration_s
    chosen = np.arange(count) % len(recording.ppg)
    ppg2 = None if recording.ppg2 is None else recording.ppg2[chosen]
    acc_g = None if recording.acc_g is None else recording.acc_g[chosen]
    ppg = recording.ppg[chosen]
    return replace(recording, rate_hz=rate_hz, ppg=ppg, ppg2=ppg2, acc_g=acc_g, times_s=times_s)


def _results_agree(emulated_bytes: bytes, host_bytes: bytes) -> bool:
    emulated, host = np.frombuffer(emulated_bytes, RESULT), np.frombuffer(host_bytes, RESULT)
    if not np.array_equal(emulated["kind"], host["kind"]):
        return False
    is_beat = host["kind"] == Kind.BEAT
    index_error = emulated["index"].astype(np.float64) - host["index"]
    beat_error = index_error + emulated["value"] - host["value"]
    close = np.isclose(emulated["value"], host["value"], _RELATIVE_TOLERANCE, 0, equal_nan=True)
    same_beat = np.abs(beat_error) <= _BEAT_TOLERANCE_SAMPLES
    return bool(np.where(is_beat, same_beat, close & (index_error == 0)).all())
