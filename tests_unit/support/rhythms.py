"""Pulses with irregular rhythms. Every heartbeat is labelled, even one that ejects no blood."""

import numpy as np

from ppg_rig.recording import Labels, Recording

LEAD_S = 5.0


def fibrillation(rng, count):
    """Independent intervals that spread by a fifth, with a floor set by the AV node."""
    return 0.45 + rng.gamma(7.5, 0.55 / 7.5, count)


def premature(every, coupling, pause):
    """A steady rhythm in which about one beat in `every` comes early and is followed by a pause."""

    def intervals(rng, count):
        steady = 1 + 0.015 * rng.standard_normal(count)
        at = np.cumsum(2 + rng.poisson(every - 2, count))
        at = at[at < count - 1]
        steady[at] *= coupling
        steady[at + 1] *= pause
        return steady

    return intervals


def sinus_arrhythmia(rng, count):
    """The deep swings of a young heart."""
    return 1 + 0.18 * np.sin(2 * np.pi * np.arange(count) / 5.3) + rng.normal(0, 0.02, count)


RHYTHMS = {
    "fibrillation": fibrillation,
    "atrial ectopy": premature(every=8, coupling=0.7, pause=1.1),
    "pulseless ectopy": premature(every=8, coupling=0.5, pause=1.5),
    "trigeminy": premature(every=3, coupling=0.65, pause=1.35),
    "bigeminy": premature(every=2, coupling=0.72, pause=1.28),
    "sinus arrhythmia": sinus_arrhythmia,
}


def irregular_pulse(rhythm, bpm, duration_s, rate_hz, seed, dicrotic=0.3):
    """A beat's height follows the time that the heart had to fill: none at half the usual."""
    rng = np.random.default_rng(seed)
    intervals = RHYTHMS[rhythm](rng, int(1.5 * (duration_s + LEAD_S) * bpm / 60))
    beats_s = np.cumsum(intervals) * 60 / bpm - LEAD_S
    heights = 1.5 * np.maximum(1 - np.exp(-(intervals - 0.5) / 0.45), 0)
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    ppg = 0.1 * np.sin(2 * np.pi * times_s / 4) + rng.normal(0, 0.005, len(times_s))
    for beat_s, height in zip(beats_s, heights, strict=True):
        near = slice(*np.searchsorted(times_s, [beat_s, beat_s + 3]))
        age = (times_s[near] - beat_s) * np.sqrt(bpm / 70)
        run_off = 0.4 * (1 - np.exp(-((age / 0.2) ** 3))) * np.exp(-age / 0.5)
        systole = np.exp(-0.5 * ((age - 0.19) / 0.065) ** 2)
        reflection = dicrotic * np.exp(-0.5 * ((age - 0.46) / 0.08) ** 2)
        ppg[near] += height * (systole + reflection + run_off)
    inside = (beats_s >= 0) & (beats_s < duration_s)
    return Recording(rhythm, rate_hz, ppg, labels=Labels(beats_s[inside]))
