"""Runs a method of the C core over a whole recording."""

import math
import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppg_rig.core.binding import Config, Input, Kind, Results, Stream, find_method
from ppg_rig.core.movement import blind_to_movement
from ppg_rig.core.team import AnyMethod, TeamMethod
from ppg_rig.errors import InputError
from ppg_rig.recording import Floats, Recording

TICK_RATE_HZ = 1024.0
# Methods are promised 4 Hz and up; a chip's clock may be 2 % slow.
LOWEST_EVEN_RATE_HZ = 3.9
_BLOCK_SAMPLES = 1 << 18
_OFFSET_SAMPLES = 5
_SCALE_PROBES = 8192


@dataclass(frozen=True)
class Estimates:
    """`values` holds an array for each quantity that the method gives, such as `heart_rate_bpm`,
    with an entry for each window and NaN where the method cannot tell. `notes` are reasons to doubt
    them."""

    method: str
    starts_s: Floats
    window_s: float
    values: dict[str, Floats]
    beats_s: Floats | None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class CoreInput:
    """A recording as the C core takes it. The optical channels were multiplied by `scale`."""

    config: Config
    ppg: NDArray[np.float32]
    ppg2: NDArray[np.float32] | None
    acc_g: NDArray[np.float32] | None
    tick: NDArray[np.uint32] | None
    scale: float
    rate_hz: float
    window_s: float
    step_s: float

    @property
    def channels(self) -> tuple[NDArray[Any] | None, ...]:
        """In the order of a ppg_block."""
        return self.ppg, self.ppg2, self.acc_g, self.tick


def analyse(
    recording: Recording,
    method: str | AnyMethod,
    window_s: float | None = None,
    step_s: float | None = None,
) -> Estimates:
    """Estimate over windows of `window_s` every `step_s`; by default the method's own."""
    if isinstance(method, str):
        method = find_method(method)
    prepared = prepare(recording, method, window_s, step_s)
    try:
        results = run_whole(method, prepared)
    except InputError:
        asked_s = resolve_windows(method, window_s, step_s)[0]
        if prepared.window_s == asked_s:
            raise
        # The recording may just be too short to tell: then the window as asked never fills.
        prepared.config.window_s = asked_s
        results = run_whole(method, prepared)
    estimates = collect(results, method, prepared, recording)
    return replace(estimates, notes=_notes(recording, method, estimates))


def _notes(recording: Recording, method: AnyMethod, estimates: Estimates) -> tuple[str, ...]:
    if Input.ACC in method.inputs:
        if recording.acc_g is None:
            return (f"with no acceleration, {method.name} cannot tell movement from the pulse",)
        return ()
    if (bpm := estimates.values.get("heart_rate_bpm")) is None:
        return ()
    answered_s = estimates.starts_s[np.isfinite(bpm)]
    return blind_to_movement(recording, method.name, answered_s, estimates.window_s)


def run_whole(method: AnyMethod, prepared: CoreInput) -> Results:
    if isinstance(method, TeamMethod):
        ticks = len(prepared.ppg) if prepared.tick is None else int(prepared.tick[-1])
        return method.run(prepared.config, prepared.channels, ticks / prepared.rate_hz)
    stream = Stream(method, prepared.config)
    results = stream.push(prepared.ppg, prepared.ppg2, prepared.acc_g, prepared.tick)
    return np.concatenate([results, stream.finish()])


def resolve_windows(
    method: AnyMethod, window_s: float | None, step_s: float | None
) -> tuple[float, float]:
    window_s = method.window_s if window_s is None else window_s
    step_s = method.step_s if step_s is None else step_s
    if not (0 < window_s < math.inf and 0 < step_s < math.inf):
        raise InputError(f"window and step must be above 0 s, not {window_s:g} and {step_s:g}")
    return window_s, step_s


def prepare(
    recording: Recording,
    method: AnyMethod,
    window_s: float | None = None,
    step_s: float | None = None,
) -> CoreInput:
    window_s, step_s = resolve_windows(method, window_s, step_s)
    recording.check()
    window_s = min(window_s, recording.duration_s)

    rate_hz, tick, inputs = recording.rate_hz, None, Input(0)
    if Input.TICKS in method.inputs:
        rate_hz, inputs = TICK_RATE_HZ, Input.TICKS
        tick = np.round(recording.sample_times_s() * rate_hz).astype(np.uint32)
    elif recording.times_s is not None or rate_hz < LOWEST_EVEN_RATE_HZ:
        raise InputError(
            f"{method.name} needs evenly spaced samples at 4 Hz or more; "
            "the method sparse takes fewer, at any times"
        )

    scale = _power_of_two_scale(recording.ppg)
    ppg = _in_single_precision(recording.ppg, scale)
    ppg2 = acc_g = None
    if Input.PPG2 in method.inputs and recording.ppg2 is not None:
        ppg2 = _in_single_precision(recording.ppg2, scale)
        inputs |= Input.PPG2
    if Input.ACC in method.inputs and recording.acc_g is not None:
        acc_g = np.ascontiguousarray(recording.acc_g, np.float32)
        inputs |= Input.ACC
    config = Config(rate_hz, window_s, step_s, inputs, method.variant)
    return CoreInput(config, ppg, ppg2, acc_g, tick, scale, rate_hz, window_s, step_s)


def collect(
    results: Results, method: AnyMethod, prepared: CoreInput, recording: Recording
) -> Estimates:
    """Sorts a stream's results into a series for each quantity, in the recording's own units."""
    # A window counts once all but half a sample of it lies inside the recording.
    spare_s = recording.duration_s + 0.5 / recording.rate_hz - prepared.window_s
    windows = int(spare_s // prepared.step_s) + 1
    values, beats_s = {}, None
    for kind in method.kinds:
        own = results[results["kind"] == kind]
        if kind is Kind.BEAT:
            # A team's method may hand them over in any order.
            beats_s = np.sort(own["index"] + own["value"].astype(np.float64)) / prepared.rate_hz
            continue
        own = own[own["index"] < windows]
        series = np.full(windows, np.nan)
        series[own["index"]] = own["value"]
        if kind is Kind.SYMPATHETIC_POWER:
            with np.errstate(over="ignore"):
                series = series / prepared.scale / prepared.scale
        values[kind.name.lower()] = series
    starts_s = np.arange(windows, dtype=np.float64) * prepared.step_s
    return Estimates(method.name, starts_s, prepared.window_s, values, beats_s)


def _offset(samples: Floats) -> float:
    """The middle one of the first few samples, so that a wild first one cannot swamp the rest."""
    start = int(np.isfinite(samples).argmax())
    first = samples[start : start + _OFFSET_SAMPLES]
    first = np.sort(first[np.isfinite(first)])
    return float(first[len(first) // 2]) if len(first) else 0.0


def _in_single_precision(samples: Floats, scale: float) -> NDArray[np.float32]:
    """The offset comes off while still in double precision; what does not fit becomes a gap. In
    blocks, since a copy of several days' samples would double the memory."""
    offset = _offset(samples)
    single = np.empty(len(samples), np.float32)
    with np.errstate(over="ignore"):
        for start in range(0, len(samples), _BLOCK_SAMPLES):
            block = slice(start, start + _BLOCK_SAMPLES)
            single[block] = (samples[block] - offset) * scale
    single[np.isinf(single)] = np.nan
    return single


def _power_of_two_scale(samples: Floats) -> float:
    """Brings the usual distance from the offset to about 1, which keeps squares inside single
    precision whatever a few wild samples do. A power of two changes no digit, so later samples
    cannot alter earlier estimates through it."""
    probes = samples[:: 1 + len(samples) // _SCALE_PROBES]
    with np.errstate(over="ignore"):
        distances = np.abs(probes - _offset(samples))
    distances = distances[(distances > 0) & (distances < np.inf)]
    exponent = math.frexp(np.median(distances))[1] if len(distances) else 0
    return math.ldexp(1.0, -max(exponent, sys.float_info.min_exp))
