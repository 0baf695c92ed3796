"""Is the bench sane? Each check compares a measurement with the datasheet."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ppg_rig.bench import Bench
from ppg_rig.drivers.max8614x import PARTS
from ppg_rig.drivers.max8614x_setting import CLOCK_TOLERANCE, Setting
from ppg_rig.errors import InputError
from ppg_rig.measure import datasheet
from ppg_rig.measure.capture import Capture
from ppg_rig.measure.mean_current import steady_current
from ppg_rig.measure.validity import sensor_problems

_DARK = Setting(sample_rate_hz=128, led_current_ma=0, integration_us=117.3)
_DARK_S = 3.0
# The datasheet's own dark-noise figures differ by up to 1.6 times with the photodiode.
_NOISE_RATIOS = (0.5, 2.0)
# A tenth of the typical figure: any less, and the chip is fed from somewhere else.
_LEAST_SHUTDOWN_A = {"vdd": 0.06e-6}


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    finding: str


class Health:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench

    def check(self, name: str) -> Check:
        if name not in CHECKS:
            raise InputError(f"the health checks are {', '.join(CHECKS)}, not {name!r}")
        return Check(name, *CHECKS[name](self))

    @cached_property
    def _dark(self) -> Capture:
        return self._bench.capture(_DARK, _DARK_S)

    def _identity(self) -> tuple[bool, str]:
        identities = self._bench.identities
        finding = "; ".join(f"{role}: {identity}" for role, identity in identities.items())
        return identities["sensor"] in PARTS.values() and all(identities.values()), finding

    def _shutdown_current(self) -> tuple[bool, str]:
        passed, findings = True, []
        for name, burst in self._bench.shutdown_readings().items():
            current_a, u_a = steady_current(burst)
            highest_a = datasheet.HIGHEST_SHUTDOWN_A.get(name, np.inf)
            if self._bench.spec.rails[name].subtract_shutdown:
                highest_a = np.inf
            lowest_a = _LEAST_SHUTDOWN_A.get(name, 0.0)
            passed &= lowest_a - 3 * u_a <= current_a <= highest_a + 3 * u_a
            finding = f"{name.upper()} {current_a * 1e6:.3f} µA"
            if highest_a < np.inf:
                finding += f", allowed {lowest_a * 1e6:g} to {highest_a * 1e6:g}"
            findings.append(finding)
        return passed, "; ".join(findings)

    def _dark_noise(self) -> tuple[bool, str]:
        if problems := list(sensor_problems(self._dark)):
            return False, "; ".join(problems)
        counts = self._dark.lit_counts()[:, 0]
        noise_a = float(np.diff(counts).std() / np.sqrt(2)) * self._dark.plan.amps_per_count
        typical_a = datasheet.noise_a(_DARK, 0.0)
        lowest_a, highest_a = (ratio * typical_a for ratio in _NOISE_RATIOS)
        allowed = f"allowed {lowest_a * 1e12:.0f} to {highest_a * 1e12:.0f}"
        return lowest_a <= noise_a <= highest_a, f"{noise_a * 1e12:.0f} pA rms, {allowed}"

    def _rate(self) -> tuple[bool, str]:
        frames = self._dark.frames
        assert frames is not None
        if not len(frames.counts):
            return False, "no frames came"
        error = frames.rate_hz / _DARK.sample_rate_hz - 1
        passed = abs(error) <= CLOCK_TOLERANCE + 3 * frames.rate_u_hz / frames.rate_hz
        return passed, f"the chip's clock is {error:+.2%} off the host's, allowed ±2 %"


CHECKS: dict[str, Callable[[Health], tuple[bool, str]]] = {
    "identity": Health._identity,
    "shutdown_current": Health._shutdown_current,
    "dark_noise": Health._dark_noise,
    "rate": Health._rate,
}
