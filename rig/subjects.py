"""Who is in front of the sensor: a pulse with its labels, and how it turns into light."""

from dataclasses import dataclass

import numpy as np

from ppg_rig.recording import Floats, Recording

_PULSE_HEIGHT_WINDOW_S = 2.0


@dataclass(frozen=True)
class Optics:
    """Assumed, since no datasheet gives them. The pulse is a share of the steady light."""

    photocurrent_ua_per_ma: float
    pulse_pct: float


@dataclass(frozen=True)
class Subject:
    """The recording's `ppg` is blood volume about a mean of 0, with pulses about 1 high."""

    name: str
    recording: Recording
    optics: Optics

    def relative_light(self, times_s: Floats) -> Floats:
        """More blood reflects less. Past the recording's end, its last value stays."""
        recording = self.recording
        volume = np.interp(times_s, recording.sample_times_s(), recording.ppg)
        return 1 - self.optics.pulse_pct / 100 * volume


def as_blood_volume(recording: Recording) -> Floats | None:
    """Any scale, offset and polarity to that of a Subject, with gaps bridged; None if flat."""
    known = np.isfinite(recording.ppg)
    if known.sum() < 2:
        return None
    times_s = recording.sample_times_s()
    ppg = np.interp(times_s, times_s[known], recording.ppg[known])
    pieces = max(int(recording.duration_s / _PULSE_HEIGHT_WINDOW_S), 1)
    height = float(
        np.median([np.ptp(piece) for piece in np.array_split(ppg, pieces) if len(piece)])
    )
    if not height:
        return None
    volume: Floats = (ppg - ppg.mean()) / height
    # Blood arrives faster than it leaves, so the steep edge is the rising one.
    slopes = np.clip(np.diff(volume), *np.percentile(np.diff(volume), [0.5, 99.5]))
    return volume if np.mean(slopes**3) >= 0 else -volume
