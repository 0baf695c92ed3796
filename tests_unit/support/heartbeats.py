"""Pulses and ECGs at beat times that a test chooses."""

import numpy as np

from ppg_rig.recording import Labels, Recording

# The delay, width and height of each Gaussian wave, the first two in seconds.
PULSE = ((0.15, 0.06, 1.0), (0.3, 0.11, 0.55), (0.48, 0.12, 0.25))
ECG = ((-0.16, 0.03, 0.12), (0.0, 0.022, 1.0), (0.05, 0.025, -0.25), (0.27, 0.06, 0.45))


def beating(beats_s, rate_hz, waves=PULSE):
    times_s = np.arange(int(beats_s[-1] * rate_hz)) / rate_hz
    signal = np.zeros(len(times_s))
    for beat_s in beats_s:
        near = slice(*np.searchsorted(times_s, [beat_s - 0.4, beat_s + 1.2]))
        for delay_s, width_s, height in waves:
            signal[near] += height * np.exp(
                -0.5 * ((times_s[near] - beat_s - delay_s) / width_s) ** 2
            )
    return Recording("beating", rate_hz, signal, labels=Labels(beats_s))


def swaying_beats_s(duration_s, *sways, interval_s=0.9):
    """Each sway is the frequency and the size, in seconds, of a wave in the intervals."""
    beats_s = [0.5]
    while beats_s[-1] < duration_s:
        sway_s = sum(size_s * np.sin(2 * np.pi * hz * beats_s[-1]) for hz, size_s in sways)
        beats_s.append(beats_s[-1] + interval_s + sway_s)
    return np.array(beats_s)


def interval_errors_ms(true_s, found_s):
    """Asserts that, away from the ends, every beat was found and no other."""
    true_s = true_s[5:-2]
    found_s = found_s[(found_s > true_s[0] - 0.1) & (found_s < true_s[-1] + 0.3)]
    assert len(found_s) == len(true_s)
    return 1000 * np.abs(np.diff(found_s) - np.diff(true_s))
