"""Nabar's three on-body channels, each as the chance that a bit sent at a given time is flipped.

A channel is a frozen description. `channel.draw(rng)` gives one course of it in time, the same
whatever is sent over it, so that ways of sending are compared on the same fades.
"""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ppg_rig.errors import InputError
from ppg_rig.recording import Floats

# From rising times in seconds, and decibels above the usual power, to each bit's chance of error.
Course = Callable[[Floats, float], Floats]
Matrix = tuple[tuple[float, float, float], tuple[float, float, float], tuple[float, float, float]]

# IEEE 802.15.6's on-body model, as Nabar gives it: K = 30.6 - 0.43 × path loss ± 3.4, all in dB.
_K_AT_NO_LOSS_DB = 30.6
_K_PER_LOSS = 0.43
_K_SPREAD_DB = 3.4
_FADES_AT_A_TIME = 1024

_BURST = 2  # the last of Fritchman's states
_ASSUMED_DOPPLER_HZ = 4.0  # a limb at 0.5 m/s, at 2.45 GHz
_ASSUMED_SHORT_CALM_S = 0.05
_ASSUMED_SHORT_CALM_SHARE = 0.7


class Channel(Protocol):
    def draw(self, rng: np.random.Generator) -> Course: ...


def _ratio(decibels: float) -> float:
    return math.pow(10, decibels / 10)


@dataclass(frozen=True)
class BitErrors:
    """Each bit is flipped independently. More power helps as it does non-coherent FSK, whose
    error rate is exp(-SNR / 2) / 2."""

    bit_error_rate: float

    def __post_init__(self) -> None:
        if not 0 <= self.bit_error_rate <= 0.5:
            raise InputError(f"a bit error rate must be 0 to 0.5, not {self.bit_error_rate}")

    def draw(self, rng: np.random.Generator) -> Course:
        def course(times_s: Floats, extra_db: float) -> Floats:
            return np.full(len(times_s), (2 * self.bit_error_rate) ** _ratio(extra_db) / 2)

        return course


@dataclass(frozen=True)
class RiceanFading:
    """Flat fading, constant for `coherence_s` at a time, on non-coherent FSK.

    The paper gives no link budget and no coherence time, so both defaults are assumed.
    """

    path_loss_db: float
    snr_at_no_loss_db: float = 85.0
    coherence_s: float = 0.1

    def __post_init__(self) -> None:
        if not (0 <= self.path_loss_db <= 200 and 0 <= self.snr_at_no_loss_db <= 200):
            raise InputError("path loss and the SNR at no loss must be 0 to 200 dB")
        if not 1e-3 <= self.coherence_s < math.inf:
            raise InputError(f"the coherence time must be 1 ms or more, not {self.coherence_s} s")

    def power_gains(self, rng: np.random.Generator, count: int) -> Floats:
        """Independent fades, with a mean of 1."""
        k_db = rng.normal(_K_AT_NO_LOSS_DB - _K_PER_LOSS * self.path_loss_db, _K_SPREAD_DB, count)
        k = 10 ** (k_db / 10)
        in_phase, quadrature = rng.normal(0, math.sqrt(0.5), (2, count))
        return np.asarray(((np.sqrt(k) + in_phase) ** 2 + quadrature**2) / (k + 1))

    def draw(self, rng: np.random.Generator) -> Course:
        gains: list[float] = []

        def course(times_s: Floats, extra_db: float) -> Floats:
            fades = (times_s / self.coherence_s).astype(int)
            while len(gains) <= fades[-1]:
                gains.extend(self.power_gains(rng, _FADES_AT_A_TIME))
            gain = np.array(gains[fades[0] : fades[-1] + 1])[fades - fades[0]]
            snr = gain * _ratio(self.snr_at_no_loss_db - self.path_loss_db + extra_db)
            return np.asarray(np.exp(-snr / 2) / 2)

        return course


@dataclass(frozen=True)
class FritchmanBursts:
    """A Markov chain that moves every `step_s`: two states without errors, then one in which every
    bit is a toss-up. `transitions[i][j]` is the chance of going from state i to state j.

    Assumed: with x dB more power a burst still strikes with the chance 10^(-x / 10), since the
    time spent in a deep fade falls in proportion to the power.
    """

    transitions: Matrix
    step_s: float = 1e-3

    def __post_init__(self) -> None:
        if [len(row) for row in self.transitions] != [3, 3, 3]:
            raise InputError("Fritchman's transitions must be three rows of three chances")
        chances = np.array(self.transitions, float)
        if not ((chances >= 0).all() and np.allclose(chances.sum(axis=1), 1, rtol=0, atol=1e-6)):
            raise InputError("each row of Fritchman's transitions must be chances that sum to 1")
        if chances[0, 1] or chances[1, 0]:
            raise InputError("Fritchman's chain does not move between its two error-free states")
        if (chances.diagonal() >= 1).any():
            raise InputError("Fritchman's chain must be able to leave each state")
        if not 1e-6 <= self.step_s < math.inf:
            raise InputError(f"Fritchman's step must be 1 µs or more, not {self.step_s} s")

    @classmethod
    def assumed(cls, threshold_db: float) -> "FritchmanBursts":
        """Stands in for the matrices that the paper cites but does not print. Bursts are as common
        and as long as the fades of a Rayleigh channel below `threshold_db` of its mean power."""
        if not -25 <= threshold_db <= -3:
            raise InputError(f"the threshold must be -25 to -3 dB, not {threshold_db}")
        level = _ratio(threshold_db)
        calm_s = 1 / (_ASSUMED_DOPPLER_HZ * math.sqrt(2 * math.pi * level))
        burst_s = calm_s * math.expm1(level)
        share = _ASSUMED_SHORT_CALM_SHARE
        long_calm_s = (calm_s - share * _ASSUMED_SHORT_CALM_S) / (1 - share)
        short, long, ending = (
            cls.step_s / mean_s for mean_s in (_ASSUMED_SHORT_CALM_S, long_calm_s, burst_s)
        )
        return cls(
            (
                (1 - short, 0, short),
                (0, 1 - long, long),
                (share * ending, (1 - share) * ending, 1 - ending),
            )
        )

    def draw(self, rng: np.random.Generator) -> Course:
        leaving = 1 - np.diagonal(self.transitions)
        to_first_calm = self.transitions[_BURST][0] / leaving[_BURST]
        edges_s: list[float] = []  # each burst's start, then its end
        depths_db: list[float] = []

        def add_burst() -> None:
            calm = 0 if rng.random() < to_first_calm else 1
            for state in (calm, _BURST):
                before_s = edges_s[-1] if edges_s else 0.0
                edges_s.append(before_s + self.step_s * rng.geometric(leaving[state]))
            depths_db.append(-10 * math.log10(1 - rng.random()))

        def course(times_s: Floats, extra_db: float) -> Floats:
            while not edges_s or edges_s[-1] <= times_s[-1]:
                add_burst()
            chances = np.zeros(len(times_s))
            first, last = (bisect.bisect(edges_s, times_s[end]) // 2 for end in (0, -1))
            for burst in range(first, last + 1):
                if depths_db[burst] >= extra_db:
                    start, end = np.searchsorted(times_s, edges_s[2 * burst : 2 * burst + 2])
                    chances[start:end] = 0.5
            return chances

        return course
