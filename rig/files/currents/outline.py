"""A current log of any length, reduced to a fixed number of equal spans of time."""

import math

import numpy as np

from ppg_rig.recording import Floats

SPANS = 2048
PARTS = 10  # for the scatter


class Outline:
    """When the log outgrows the spans, neighbours are merged. Between half and all are in use."""

    def __init__(self, start_s: float, expected_s: float) -> None:
        self._start_s = self._end_s = start_s
        self._span_s = expected_s / (SPANS - 1)
        self._lowest_a, self._highest_a = np.full(SPANS, np.nan), np.full(SPANS, np.nan)
        self._charge_by_end_c = np.zeros(SPANS)

    def add(self, times_s: Floats, current_a: Floats, charge_so_far_c: Floats) -> None:
        while times_s[-1] - self._start_s >= SPANS * self._span_s:
            self._merge_neighbours()
        spans = ((times_s - self._start_s) / self._span_s).astype(int).clip(max=SPANS - 1)
        firsts = np.flatnonzero(np.diff(spans, prepend=-1))
        used = spans[firsts]
        lowest_a, highest_a = (f.reduceat(current_a, firsts) for f in (np.minimum, np.maximum))
        self._lowest_a[used] = np.fmin(self._lowest_a[used], lowest_a)
        self._highest_a[used] = np.fmax(self._highest_a[used], highest_a)
        ends_s = self._edges_s()[spans[0] + 1 :]
        self._charge_by_end_c[spans[0] :] = np.interp(ends_s, times_s, charge_so_far_c)
        self._end_s = float(times_s[-1])

    def extremes(self) -> tuple[Floats, Floats]:
        """Times and currents of a line that touches every span's lowest and highest sample."""
        used = np.isfinite(self._lowest_a)
        currents_a = np.column_stack([self._lowest_a, self._highest_a])[used]
        return np.repeat(self._edges_s()[:-1][used], 2), currents_a.ravel()

    def charge(self) -> tuple[Floats, Floats]:
        """Times, and the charge drawn by then."""
        edges_s = self._edges_s()
        used = np.searchsorted(edges_s, self._end_s) + 1
        return edges_s[:used].clip(max=self._end_s), np.append(0, self._charge_by_end_c)[:used]

    def scatter_of_mean_a(self) -> float:
        """The standard error of the mean, from the means of equal parts of the log. Neighbouring
        samples are far from independent, so their own scatter would promise too much."""
        edges_s = np.linspace(self._start_s, self._end_s, PARTS + 1)
        means_a = np.diff(np.interp(edges_s, *self.charge())) / np.diff(edges_s)
        return float(means_a.std(ddof=1)) / math.sqrt(PARTS)

    def _edges_s(self) -> Floats:
        return self._start_s + self._span_s * np.arange(SPANS + 1.0)

    def _merge_neighbours(self) -> None:
        empty, charge_c = np.full(SPANS // 2, np.nan), self._charge_by_end_c
        self._lowest_a = np.append(np.fmin(self._lowest_a[::2], self._lowest_a[1::2]), empty)
        self._highest_a = np.append(np.fmax(self._highest_a[::2], self._highest_a[1::2]), empty)
        self._charge_by_end_c = np.append(charge_c[1::2], np.full(SPANS // 2, charge_c[-1]))
        self._span_s *= 2
