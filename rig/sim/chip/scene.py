"""What lies in front of the simulated sensor. No datasheet gives this, so all of it is assumed."""

import numpy as np

from ppg_rig.recording import Floats
from ppg_rig.subjects import Optics, Subject


class Scene:
    """A still reflector, until a subject is played."""

    def __init__(self, reflector: Optics) -> None:
        self.name = "reflector"
        self.ambient_a = 0.05e-6
        self._start_s, self._loop_s = 0.0, np.inf
        self._times_s = np.zeros(1)
        self._gain = np.full(1, reflector.photocurrent_ua_per_ma * 1e-3)

    def play(self, subject: Subject, start_s: float, *, loop: bool = False) -> None:
        """Without `loop`, the last value stays once the recording has ended."""
        recording = subject.recording
        self.name = subject.name
        self._start_s, self._loop_s = start_s, recording.duration_s if loop else np.inf
        self._times_s = recording.sample_times_s()
        light = subject.relative_light(self._times_s)
        self._gain = subject.optics.photocurrent_ua_per_ma * 1e-3 * light

    def photocurrent_per_led_current(self, times_s: Floats) -> Floats:
        own_s: Floats = np.maximum(times_s - self._start_s, 0) % self._loop_s
        return np.asarray(np.interp(own_s, self._times_s, self._gain))
