"""Random points on random simulated benches, judged against the simulator's truth."""

import contextlib
from dataclasses import dataclass

import numpy as np

from ppg_rig.drivers.max8614x_setting import INTEGRATIONS_US, Setting
from ppg_rig.errors import BenchError
from support.bench import judged, simulated_bench

POINTS_PER_BENCH = 10
_TIMED = ("late-reply", "link-drop", "meter-restart", "bridge-drop", "bridge-restart")
_TIMED += ("overflow-reading", "nan-reading", "brown-out", "tag-zero")
# Fault -> the lowest and highest of its values, which are spread evenly in their logarithm.
_SIZED = {
    **dict.fromkeys(_TIMED, (2, 150)),
    **dict.fromkeys(("binary-line-feed", "left-armed", "no-fixture"), (1, 1)),
    **{"vdd-leak": (1e-8, 1e-5), "vled-leak": (1e-8, 1e-5), "capacitor-leak": (1e-8, 2e-5)},
    **{"vdd-scale": (0.7, 3), "led-scale": (0.5, 3), "clock-scale": (0.98, 1.02)},
    **{"byte-loss": (1e-6, 3e-5), "byte-change": (1e-6, 3e-5), "host-stall": (0.05, 5)},
    **{"dead-time": (1e-4, 0.1), "no-error-text": (1, 4), "ambient": (1e-6, 4e-4)},
}


@dataclass(frozen=True)
class Reading:
    context: str
    true_a: float
    measured_a: float
    u_a: float
    is_triggered: bool

    @property
    def deviation(self):
        return abs(self.measured_a - self.true_a) / self.u_a


def widest_band(readings, *, triggered):
    """Two standard uncertainties as a share of the current, for means above 10 µA."""
    chosen = [r for r in readings if r.true_a > 10e-6 and r.is_triggered == triggered]
    return max(2 * r.u_a / r.true_a for r in chosen)


def random_setting(rng):
    return Setting(
        float(rng.choice([2, 8, 8, 16, 25, 25, 32, 50, 64, 84, 100, 128, 200, 256, 512])),
        round(float(np.exp(rng.uniform(np.log(1), np.log(80)))), 1),
        float(rng.choice(INTEGRATIONS_US)),
        led_sequence=str(rng.choice(["led1", "led1 led2"])),
    )


def random_faults(rng):
    names = rng.choice(list(_SIZED), rng.integers(1, 4), replace=False)
    return {str(name): float(np.exp(rng.uniform(*np.log(_SIZED[name])))) for name in names}


def trusted_readings(seed, *, faulty, durations_s=(10, 20, 30)):
    """Each rail of each point that was marked ok, on the bench of this seed."""
    rng, readings = np.random.default_rng(seed), []
    faults = random_faults(rng) if faulty else {}
    arguments = {"unit": seed, "seed": seed, "faults": faults, "timeout_s": 1.0 if faulty else 3.0}
    # A clear refusal is no wrong number.
    refusals = (BenchError,) if faulty else ()
    with contextlib.suppress(*refusals), simulated_bench(**arguments) as (sim, bench):
        for _ in range(POINTS_PER_BENCH):
            setting = random_setting(rng)
            leaks_before_a = {name: rail.leak_a for name, rail in sim.rails.items()}
            capture = bench.capture(setting, float(rng.choice(durations_s)))
            currents, problems = judged(capture)
            for name, current in () if problems else currents.items():
                true_a = sim.true_current_a(name, setting.sample_rate_hz * setting.is_triggered)
                true_a += (leaks_before_a[name] - sim.rails[name].leak_a) / 2
                context = f"seed {seed}, {faults}, {name}, {setting}"
                measured = current.current_a, current.u_a
                readings.append(Reading(context, true_a, *measured, setting.is_triggered))
    return readings
