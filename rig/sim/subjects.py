"""The synthetic subjects. Each is the same person at every point and on every night."""

import zlib

from ppg_rig.recording import Recording
from ppg_rig.sim.exercise import synthesise_exercise
from ppg_rig.sim.physiology import Physiology, synthesise
from ppg_rig.subjects import Optics

RATE_HZ = 250.0
# Kit logs show 0.5 to 0.7 µA per mA on a finger in infrared; the weaker levels are assumed.
OPTICS = {
    "strong": Optics(photocurrent_ua_per_ma=0.6, pulse_pct=2.0),
    "typical": Optics(photocurrent_ua_per_ma=0.15, pulse_pct=0.5),
    "weak": Optics(photocurrent_ua_per_ma=0.03, pulse_pct=0.1),
    "moving": Optics(photocurrent_ua_per_ma=0.15, pulse_pct=0.5),
}
_PHYSIOLOGY = {
    "strong": Physiology(heart_bpm=61, breaths_per_min=12),
    "weak": Physiology(heart_bpm=83, breaths_per_min=17, sinus_arrhythmia=0.025),
}


def synthetic_recording(name: str, duration_s: float) -> Recording:
    """A name that is not one of ours gets the typical physiology."""
    seed = zlib.crc32(name.encode())
    if name == "moving":
        return synthesise_exercise(duration_s, RATE_HZ, seed, name=name)
    physiology = _PHYSIOLOGY.get(name, Physiology())
    return synthesise(physiology, duration_s, RATE_HZ, seed, name=name)


def phantom_recording(heart_bpm: float, breaths_per_min: float | None) -> Recording:
    """A pulse simulator: perfectly steady, and ending where it began so that it can loop."""
    beats = 64
    duration_s = beats * 60 / heart_bpm
    breaths = round((breaths_per_min or 0) * duration_s / 60)
    steady = Physiology(
        heart_bpm,
        breaths_per_min=max(breaths, 1) * 60 / duration_s,
        sinus_arrhythmia=0,
        slow_rate_drift=0,
        beat_jitter_s=0,
        breathing_baseline=Physiology.breathing_baseline if breaths else 0,
        breathing_height=Physiology.breathing_height if breaths else 0,
        baseline_drift=0,
    )
    return synthesise(steady, duration_s, 256 * beats / duration_s, seed=0, name="phantom")
