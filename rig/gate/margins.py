"""How large a change must never pass, for each kind of figure."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

from ppg_rig.errors import InputError
from ppg_rig.gate.judge import Tolerance

# Assumed. On a real bench `ppg-rig history` shows each figure's own scatter.
DRIFT_PCT = 0.2
_NOISE_DRIFT = 0.02


@dataclass(frozen=True)
class Margins:
    """Of a relative and an absolute margin, the larger holds."""

    current_pct: float = 2.0
    current_ua: float = 0.01
    noise_pct: float = 10.0
    noise_pa: float = 0.0
    cost_pct: float = 2.0
    cost_instructions: float = 0.0
    memory_pct: float = 2.0
    memory_bytes: float = 64.0
    radio_pct: float = 2.0
    radio_bytes_per_s: float = 0.05
    error_pct: float = 10.0
    error_per_min: float = 0.1
    answered_points: float = 10.0
    beat_f1: float = 0.01
    drift_pct: float = DRIFT_PCT

    @property
    def current(self) -> Tolerance:
        drift = self.drift_pct / 100
        return Tolerance(self.current_pct / 100, self.current_ua * 1e-6, drift, can_die=True)

    @property
    def noise(self) -> Tolerance:
        return Tolerance(self.noise_pct / 100, self.noise_pa * 1e-12, _NOISE_DRIFT)

    @property
    def cost(self) -> Tolerance:
        return Tolerance(self.cost_pct / 100, self.cost_instructions)

    @property
    def memory(self) -> Tolerance:
        return Tolerance(self.memory_pct / 100, self.memory_bytes)

    @property
    def radio(self) -> Tolerance:
        return Tolerance(self.radio_pct / 100, self.radio_bytes_per_s)

    @property
    def error(self) -> Tolerance:
        return Tolerance(self.error_pct / 100, self.error_per_min)

    @property
    def answered(self) -> Tolerance:
        return Tolerance(0, self.answered_points, higher_is_better=True)

    @property
    def beats(self) -> Tolerance:
        return Tolerance(0, self.beat_f1, higher_is_better=True)


def read_margins(settings: Sequence[str] = (), drift_pct: float | None = None) -> Margins:
    """From the options --margin NAME=VALUE and --drift-pct."""
    names = [field.name for field in dataclasses.fields(Margins) if field.name != "drift_pct"]
    values = {} if drift_pct is None else {"drift_pct": _size("the drift", str(drift_pct))}
    for setting in settings:
        name, _, value = (part.strip() for part in setting.partition("="))
        if name not in names:
            raise InputError(
                f"a margin is NAME=VALUE, with NAME one of {', '.join(names)}; not {setting!r}"
            )
        values[name] = _size(f"the margin {name}", value)
    return Margins(**values)


def _size(what: str, text: str) -> float:
    try:
        size = float(text)
    except ValueError:
        size = math.nan
    if not 0 <= size < math.inf:
        raise InputError(f"{what} must be a number from 0 up, not {text!r}")
    return size
