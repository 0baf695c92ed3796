"""A rail's mean current with its standard uncertainty, after the GUM (JCGM 100:2008)."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from ppg_rig.drivers.chip_link import SLOT_RATE_HZ
from ppg_rig.drivers.max8614x_setting import CLOCK_TOLERANCE
from ppg_rig.drivers.meter import Aperture, Burst
from ppg_rig.measure import datasheet
from ppg_rig.measure.capture import Capture
from ppg_rig.measure.pulse_train import PulseTrain, sampling_u_a, taper
from ppg_rig.measure.triggered import at_mean_rate
from ppg_rig.recording import Floats

# Ceramic capacitors lose much of their value under bias, so we count on no more than this.
CAPACITANCE_DERATING = 0.6
_TRIGGERED_CHARGE_MARGIN = 1.5
_ROOT_3 = math.sqrt(3)
_GAP_STEPS = 1.1
_FEWEST_BLOCKS, _MOST_BLOCKS, _READINGS_PER_BLOCK = 3, 10, 16


@dataclass(frozen=True)
class Budget:
    """Standard uncertainties, in amperes."""

    scatter_a: float  # type A, from the means of blocks of readings
    gain_a: float  # the meter's limits of error
    offset_a: float
    sampling_a: float  # dead time, gaps and the window's ends
    baseline_a: float  # drift of the shutdown current, and its subtraction

    @property
    def combined_a(self) -> float:
        # The maker gives gain and offset as one limit, so those two add up in full.
        meter_a = self.gain_a + self.offset_a
        return math.hypot(self.scatter_a, meter_a, self.sampling_a, self.baseline_a)


@dataclass(frozen=True)
class MeanCurrent:
    """NaN throughout if the meter gave too few numbers."""

    current_a: float
    budget: Budget
    shutdown_a: float
    peak_a: float  # at the meter, from the mean and the fixture
    seen_share: float
    # How far the last block of readings lies from the first, and how far sampling could put it.
    trend_a: float
    trend_noise_a: float

    @property
    def u_a(self) -> float:
        return self.budget.combined_a


def mean_current(capture: Capture, rail_name: str) -> MeanCurrent:
    assert capture.frames is not None
    rail, frames, plan = capture.rails[rail_name], capture.frames, capture.plan
    burst, tau_s = rail.burst, CAPACITANCE_DERATING * rail.tau_s
    readings_a = burst.current_a
    if plan.pattern and not np.isnan(readings_a).any():
        readings_a = at_mean_rate(rail, frames.times_s, plan.frame_rate_hz)
    if len(readings_a) < _FEWEST_BLOCKS or np.isnan(readings_a).any():
        return MeanCurrent(math.nan, Budget(*[math.nan] * 5), *[math.nan] * 5)
    steps_s = np.diff(burst.times_s)
    is_gap = steps_s > _GAP_STEPS * np.median(steps_s)
    aperture = Aperture(burst.aperture_s, float(steps_s[~is_gap].mean()))
    mean_a = float(readings_a @ taper(len(readings_a)))
    before_a, after_a = (float(b.current_a.mean()) for b in (rail.before, rail.after))
    shutdown_a = (before_a + after_a) / 2

    train = datasheet.expected_train(plan, rail_name)
    # The idle current between triggered frames is undocumented, so a surplus is put down to it.
    idle_a = mean_a - _TRIGGERED_CHARGE_MARGIN * train.charge_c * train.rate_hz
    train = _as_measured(train, mean_a, max(idle_a, shutdown_a) if plan.pattern else shutdown_a)
    peak_a = train.peak_a(rail.tau_s)
    if plan.pattern:
        # Triggers lie on a grid, and that is what could lock to the readings.
        share = train.rate_hz / SLOT_RATE_HZ
        train = dataclasses.replace(train, charge_c=train.charge_c * share, rate_hz=SLOT_RATE_HZ)
        rate_u_hz = CLOCK_TOLERANCE * SLOT_RATE_HZ
    else:
        averaging = capture.setting.averaging
        train = dataclasses.replace(train, rate_hz=frames.rate_hz * averaging)
        rate_u_hz = math.hypot(frames.rate_u_hz * averaging, 1e-4 * train.rate_hz)

    blocks = _blocks(readings_a)
    blocks_a = blocks @ taper(blocks.shape[1])
    baseline_u_a = abs(after_a - before_a) / (2 * _ROOT_3)
    current_a = mean_a
    if rail.subtract_shutdown:
        # The chip's own share of the baseline cannot be measured apart: put back the typical one.
        current_a += datasheet.TYPICAL_SHUTDOWN_A.get(rail_name, 0.0) - shutdown_a
        unknown_a = datasheet.HIGHEST_SHUTDOWN_A.get(rail_name, 0.0) / (2 * _ROOT_3)
        baseline_u_a = math.hypot(baseline_u_a, unknown_a, rail.after.offset_a / _ROOT_3)
    budget = Budget(
        scatter_a=float(blocks_a.std(ddof=1)) * math.sqrt(blocks.shape[1] / len(readings_a)),
        gain_a=burst.gain_error * abs(mean_a) / _ROOT_3,
        offset_a=burst.offset_a / _ROOT_3,
        sampling_a=math.hypot(
            sampling_u_a(train, tau_s, aperture, len(readings_a), rate_u_hz),
            _gaps_u_a(burst, int(is_gap.sum()), train.charge_c, peak_a - mean_a),
        ),
        baseline_a=baseline_u_a,
    )
    block_u_a = sampling_u_a(train, tau_s, aperture, blocks.shape[1], rate_u_hz)
    return MeanCurrent(
        current_a=current_a,
        budget=budget,
        shutdown_a=shutdown_a,
        peak_a=peak_a,
        seen_share=aperture.length_s / float(steps_s.mean()) * (1 - burst.lost_share),
        trend_a=float(blocks_a[-1] - blocks_a[0]),
        trend_noise_a=math.hypot(block_u_a, float(np.median(np.abs(np.diff(blocks_a))))),
    )


def steady_current(burst: Burst) -> tuple[float, float]:
    """The mean of a load without pulses, and its standard uncertainty."""
    mean_a = float(burst.current_a.mean())
    scatter_a = float(burst.current_a.std(ddof=1)) / math.sqrt(len(burst.current_a))
    limits_a = burst.gain_error * abs(mean_a) + burst.offset_a
    return mean_a, math.hypot(scatter_a, limits_a / _ROOT_3)


def _blocks(readings_a: Floats) -> Floats:
    """Readings of a pulse train are not independent. Tapered means of long blocks are, even where
    the blocks overlap by half."""
    blocks = min(max(len(readings_a) // _READINGS_PER_BLOCK, _FEWEST_BLOCKS), _MOST_BLOCKS)
    length = 2 * len(readings_a) // (blocks + 1)
    starts = np.linspace(0, len(readings_a) - length, blocks).astype(int)
    return np.stack([readings_a[start : start + length] for start in starts])


def _gaps_u_a(burst: Burst, gaps: int, pulse_c: float, swing_a: float) -> float:
    """A gap between readings may put the mean a pulse out, at up to twice the average weight; and
    lost samples may all have lain on the pulses' peaks."""
    pulse_out_a = 2 * pulse_c / (len(burst.times_s) * burst.aperture_s)
    return math.hypot(math.sqrt(gaps) * pulse_out_a, burst.lost_share * swing_a) / _ROOT_3


def _as_measured(expected: PulseTrain, mean_a: float, idle_a: float) -> PulseTrain:
    """The expected shape, scaled to the measured mean."""
    if not expected.charge_c:
        return dataclasses.replace(expected, steady_a=mean_a)
    steady_a = min(idle_a, mean_a)
    scale = (mean_a - steady_a) / (expected.charge_c * expected.rate_hz)
    return PulseTrain(
        steady_a, expected.charge_c * scale, expected.height_a * scale, expected.rate_hz
    )
