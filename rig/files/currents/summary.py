"""The time-weighted mean of a current log, and what follows from it."""

import math
from contextlib import closing
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from ppg_rig.errors import InputError
from ppg_rig.files.currents.outline import PARTS, Outline
from ppg_rig.files.currents.samples import Blocks, read_samples
from ppg_rig.files.options import ReadOptions
from ppg_rig.files.source import Source, reading
from ppg_rig.files.tables.stamps import DAY_S
from ppg_rig.recording import Floats

COULOMBS_PER_MAH = 3.6
OVERFLOW_A = 1e20  # SCPI meters write 9.9e37, in whichever unit the column has
# A step between samples that is this much longer than the rest, and this share of the log.
PAUSE_STEPS, PAUSE_SHARE = 20, 0.01


@dataclass(frozen=True)
class CurrentSummary:
    """Times count from the log's first sample. `mean_current_u_a` is a standard uncertainty from
    the log's own scatter, without the meter's errors; NaN if the log is too short to tell."""

    start_s: float
    duration_s: float
    samples: int
    charge_c: float
    mean_current_u_a: float
    lowest_current_a: float
    highest_current_a: float
    outline: Outline
    notes: list[str]  # what was assumed or left out; show these to the user

    @property
    def mean_current_a(self) -> float:
        return self.charge_c / self.duration_s

    @property
    def peak_current_a(self) -> float:
        """The extreme on the mean's side of zero."""
        return self.highest_current_a if self.charge_c >= 0 else self.lowest_current_a

    def battery_life_days(self, capacity_mah: float) -> float:
        """Capacity over mean current, with no self-discharge or regulator."""
        drain_a = abs(self.mean_current_a)
        return capacity_mah * COULOMBS_PER_MAH / drain_a / DAY_S if drain_a else math.inf


def summarise_current(
    path: str | PathLike[str],
    options: ReadOptions | None = None,
    *,
    unit: str | None = None,
    from_s: float = 0.0,
    to_s: float = math.inf,
) -> CurrentSummary:
    """Integrates by the trapezoid rule. `unit`, such as "mA", is for a log that names none."""
    if not 0 <= from_s < to_s:
        raise InputError(f"a part of a log runs forwards from 0 s, not from {from_s:g} to {to_s:g}")
    with reading(Path(path), options) as source, closing(read_samples(source, unit)) as blocks:
        return _integrate(source, _between(source, _overlapping(blocks), from_s, to_s))


def _overlapping(blocks: Blocks) -> Blocks:
    """Each block begins with the last sample of the one before."""
    times_s, current_a = np.empty(0), np.empty(0)
    for new_times_s, new_current_a in blocks:
        times_s = np.append(times_s[-1:], new_times_s)
        current_a = np.append(current_a[-1:], new_current_a)
        yield times_s, current_a


def _between(source: Source, blocks: Blocks, from_s: float, to_s: float) -> Blocks:
    """The ends of the part are interpolated."""
    end_s = 0.0
    for times_s, current_a in blocks:
        end_s = float(times_s[-1])
        if end_s > from_s and end_s > times_s[0]:
            first = max(int(np.searchsorted(times_s, from_s, "right")) - 1, 0) if from_s else 0
            part = slice(first, int(np.searchsorted(times_s, to_s)) + 1)
            times_s, current_a = times_s[part], current_a[part].copy()
            _refuse_overflow(times_s, current_a)
            cut = (times_s < from_s) | (times_s > to_s)
            current_a[cut] = np.interp(times_s[cut].clip(from_s, to_s), times_s, current_a)
            yield times_s.clip(from_s, to_s), current_a
        if end_s >= to_s:
            return
    if 0 < end_s <= from_s:
        raise InputError(f"ends {end_s:g} s after its first sample, before --from {from_s:g}")
    if math.isfinite(to_s):
        source.notes.append(f"the log ends at {end_s:g} s, before --to {to_s:g}")


def _refuse_overflow(times_s: Floats, current_a: Floats) -> None:
    overflows_s = times_s[np.abs(current_a) > OVERFLOW_A]
    if len(overflows_s):
        raise InputError(
            f"the meter overflowed at {overflows_s[0]:g} s, so the mean is unknown; "
            "use a higher range, or choose a part with --from and --to"
        )


def _is_pause(step_s: float, duration_s: float, samples: int) -> bool:
    if samples <= PARTS:  # too few to have a usual step
        return False
    usual_step_s = (duration_s - step_s) / (samples - 2)
    return step_s > max(PAUSE_STEPS * usual_step_s, PAUSE_SHARE * duration_s)


def _integrate(source: Source, blocks: Blocks) -> CurrentSummary:
    outline, samples = None, 1
    start_s = end_s = charge_c = longest_step_s = 0.0
    lowest_a, highest_a = math.inf, -math.inf
    for times_s, current_a in blocks:
        if outline is None:
            start_s = float(times_s[0])
            outline = Outline(start_s, float(times_s[-1]) - start_s)
        steps_s = np.diff(times_s)
        charges_c = np.cumsum(np.append(charge_c, steps_s * (current_a[1:] + current_a[:-1]) / 2))
        outline.add(times_s, current_a, charges_c)
        samples, end_s, charge_c = samples + len(steps_s), float(times_s[-1]), float(charges_c[-1])
        longest_step_s = max(longest_step_s, float(steps_s.max()))
        lowest_a = min(lowest_a, float(current_a.min()))
        highest_a = max(highest_a, float(current_a.max()))
    if outline is None:
        raise InputError("needs at least two rows with a time and a current")

    duration_s = end_s - start_s
    if _is_pause(longest_step_s, duration_s, samples):
        source.notes.append(
            f"a pause of {longest_step_s:g} s has no samples, and was bridged by a straight line"
        )
    if charge_c < 0:
        source.notes.append("the mean is negative: the leads may be reversed, or the meter offset")
    scatter_a = outline.scatter_of_mean_a() if samples > 2 * PARTS else math.nan
    return CurrentSummary(
        start_s,
        duration_s,
        samples,
        charge_c,
        scatter_a,
        lowest_a,
        highest_a,
        outline,
        source.notes,
    )
