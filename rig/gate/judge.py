"""Has a quantity changed? docs/gate.md derives the rule."""

import dataclasses
import enum
import math
from dataclasses import dataclass
from statistics import NormalDist

# Of whole runs of an unchanged device, the share that may be called worse or better.
FALSE_ALARM_RATE = 0.005
# A change as large as the margin is called unchanged at most 2.3 % of the time.
INSIDE_COVERAGE = 2.0
# Assumed, since no maker says: the share of a range's offset that is new each night.
UNSTABLE_OFFSET_SHARE = 0.1
# A current or a light that has fallen below this share of the baseline's may be a dead device's.
DEAD_SHARE = 0.1
# Assumed: up to this share, a change on another bench may be the other board's own.
_BOARD_SPREAD = 0.1
_PREFIXES = ((1.0, ""), (1e-3, "m"), (1e-6, "µ"), (1e-9, "n"), (1e-12, "p"))
_PREFIXED_UNITS = ("A", "C", "J", "W", "s")


class Outcome(enum.StrEnum):
    """From the gravest down."""

    WORSE = "worse"
    CANNOT_TELL = "cannot tell"
    BETTER = "better"
    UNCHANGED = "unchanged"

    @property
    def passes(self) -> bool:
        return self in (Outcome.BETTER, Outcome.UNCHANGED)


@dataclass(frozen=True)
class Quantity:
    """A value and its standard uncertainties, all in one unit.

    `u_random` is all that is new in each measurement. Gain and offset errors are shared by two
    quantities with the same `instrument`: a text that names meter, range and aperture.
    """

    value: float
    u_random: float = 0.0
    u_gain: float = 0.0
    u_offset: float = 0.0
    instrument: str = ""


@dataclass(frozen=True)
class Tolerance:
    """The margin is the larger of `relative` and `absolute`. `drift` is the relative standard
    deviation of an unchanged device from night to night."""

    relative: float
    absolute: float = 0.0
    drift: float = 0.0
    higher_is_better: bool = False
    can_die: bool = False  # a fall to almost nothing is then no improvement


@dataclass(frozen=True)
class Verdict:
    """`u` is the standard uncertainty of the change. `why` explains a "cannot tell"."""

    outcome: Outcome
    base: float
    new: float
    u: float
    margin: float
    why: str = ""

    @property
    def change(self) -> float:
        return self.new - self.base

    def describe(self, unit: str) -> str:
        """Such as "from 8.512 to 8.684 µA, +0.172 ± 0.049 µA (+2.0 %)"; ± is twice `u`."""
        if not math.isfinite(self.change):
            return self.why
        scale, unit = prefixed(max(abs(self.base), abs(self.new)), unit)
        base, new, change, u = (x / scale for x in (self.base, self.new, self.change, self.u))
        places = _decimal_places(base, new)
        text = f"from {base:,.{places}f} to {new:,.{places}f} {unit}".rstrip()
        text += f", {change:+z,.{places}f}"
        if u > 0:
            text += f" ± {2 * u:,.{places}f}"
        text += f" {unit}".rstrip()
        if base and unit != "%":
            text += f" ({100 * change / abs(base):+z.1f} %)"
        return f"{text}: {self.why}" if self.why else text


def judge(base: Quantity, new: Quantity, tolerance: Tolerance, comparisons: int = 1) -> Verdict:
    """`comparisons` is how many uncertain quantities the whole run compares."""
    change, u = new.value - base.value, u_of_change(base, new, tolerance.drift)
    margin = max(tolerance.relative * abs(base.value), tolerance.absolute)
    outcome, why = Outcome.CANNOT_TELL, ""
    if not math.isfinite(change):
        why = "it was not measured" if math.isfinite(base.value) else "the baseline has no value"
    elif not math.isfinite(u):
        why = "its uncertainty is unknown"
    elif abs(change) + INSIDE_COVERAGE * u <= margin:
        outcome = Outcome.UNCHANGED
    elif tolerance.can_die and base.value > margin and new.value < DEAD_SHARE * base.value:
        why = "almost nothing is left, so the device may be dead or disconnected"
    elif abs(change) > coverage(comparisons) * u:
        outcome = Outcome.BETTER if (change > 0) == tolerance.higher_is_better else Outcome.WORSE
    else:
        why = "too uncertain to be called changed, or inside the margin; measure for longer"
        if base.instrument != new.instrument:
            why += ", on the baseline's meter and range"
    return Verdict(outcome, base.value, new.value, u, margin, why)


def across_benches(verdict: Verdict, before: str, after: str) -> Verdict:
    """The verdict on a current, given the names of the two runs' benches."""
    is_large = abs(verdict.change) > _BOARD_SPREAD * verdict.base
    if before == after or verdict.outcome == Outcome.UNCHANGED or is_large:
        return verdict
    why = f"it was measured on the bench {after}, not {before}, and boards differ by as much"
    return dataclasses.replace(verdict, outcome=Outcome.CANNOT_TELL, why=why)


def u_of_change(base: Quantity, new: Quantity, drift: float) -> float:
    terms = [base.u_random, new.u_random, drift * base.value, drift * new.value]
    if base.instrument == new.instrument:
        # One gain error multiplies both readings, so it acts on their difference alone.
        terms += [new.u_gain - base.u_gain]
        terms += [UNSTABLE_OFFSET_SHARE * each.u_offset for each in (base, new)]
    else:
        terms += [each.u_gain + each.u_offset for each in (base, new)]
    return math.hypot(*terms)


def coverage(comparisons: int) -> float:
    """How many standard uncertainties a change must exceed, by Bonferroni's bound."""
    return NormalDist().inv_cdf(1 - FALSE_ALARM_RATE / (2 * max(comparisons, 1)))


def prefixed(size: float, unit: str) -> tuple[float, str]:
    """What to divide a value of this size by, and the unit that it then has."""
    if unit not in _PREFIXED_UNITS or not size:
        return 1.0, unit
    scale, prefix = next((pair for pair in _PREFIXES if size >= pair[0]), _PREFIXES[-1])
    return scale, prefix + unit


def _decimal_places(base: float, new: float) -> int:
    """Four significant digits, but none after the point for counts."""
    size = max(abs(base), abs(new))
    if size >= 1000 or (base.is_integer() and new.is_integer()):
        return 0
    return min(3 - math.floor(math.log10(size)), 4)
