"""The PPK2's stream: 32-bit words with no framing but a counter, averaged into readings."""

import math
import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

SAMPLE_RATE_HZ = 100_000
RANGES = 5
_ADC_BITS, _COUNTER_SHIFT, _COUNTER_STATES = 14, 18, 64
_CODES = 1 << (_ADC_BITS + 3)  # ADC and range together
_AMPS_PER_PA = 1e-12
_VOLTS_PER_STEP = 1.8 / 163840  # an ADC code is four steps
# What stands in for a constant that the kit gives as "-nan".
_NOMINAL = {"GS": 0.0, "GI": 1.0, "O": 0.0, "S": 0.0, "I": 0.0, "UG": 1.0}
_NOMINAL_OHM = (1031.64, 101.65, 10.15, 0.94, 0.043)
CONSTANTS = tuple(f"{key}{index}" for key in ("R", *_NOMINAL) for index in range(RANGES))
# So many words must count up before we believe that we have found their boundaries.
_WORDS_TO_ALIGN = 16
_MOST_WORDS_AT_ONCE = 1 << 14
_LEAST_SEARCH_BYTES, _SEARCH_BYTES = 4 * (_WORDS_TO_ALIGN + 2), 1024

Integers = NDArray[np.int64]


def parse_calibration(text: str) -> dict[str, str]:
    return {key.upper(): value for key, value in re.findall(r"(\w+): *(\S+)", text)}


def picoamps_by_code(calibration: Mapping[str, str], voltage_v: float) -> Integers:
    """Whole numbers, so that sums do not depend on how the stream was cut up."""
    table = np.zeros(_CODES, np.int64).reshape(-1, 1 << _ADC_BITS)
    for index in range(RANGES):
        own = {"R": _NOMINAL_OHM[index], **_NOMINAL}
        for key in own:
            # A resistance or a gain of 0 was never calibrated either.
            if math.isfinite(value := float(calibration[f"{key}{index}"])) and value:
                own[key] = value
        raw_a = (4 * np.arange(1 << _ADC_BITS) - own["O"]) * _VOLTS_PER_STEP / own["R"]
        current_a = raw_a * (own["GS"] * raw_a + own["GI"]) + own["S"] * voltage_v + own["I"]
        table[index] = np.round(own["UG"] * current_a / _AMPS_PER_PA)
    return table.ravel()


class StreamAverager:
    """Puts each sound sample in its place in time. What is missing or damaged is left out."""

    def __init__(self, picoamps: Integers, samples_per_reading: int, readings: int) -> None:
        self._picoamps, self._per_reading = picoamps, samples_per_reading
        self._sums_pa = np.zeros(readings, np.int64)
        self.counts = np.zeros(readings, np.int64)
        self.counts_by_range = np.zeros(RANGES, np.int64)
        self.sums_by_range_a = np.zeros(RANGES)
        self.position = 0  # of the next sample, in sample periods
        self._pending = b""
        self._is_aligned = False
        self._skipped_bytes = 0
        self._next_counter: int | None = None
        self._last_code: int | None = None

    @property
    def means_a(self) -> NDArray[np.float64]:
        """0 for a reading with no sample."""
        return np.asarray(self._sums_pa * _AMPS_PER_PA / np.maximum(self.counts, 1))

    def push(self, data: bytes) -> None:
        rest = memoryview(self._pending + data)
        while len(rest) >= (8 if self._is_aligned else _LEAST_SEARCH_BYTES):
            rest = rest[self._take_run(rest) if self._is_aligned else self._align(rest) :]
        self._pending = bytes(rest)

    def _align(self, data: memoryview) -> int:
        """Returns how many bytes to skip on the way to a word's start."""
        # Were a word to start at each byte: the top six bits of its third.
        counters = np.frombuffer(data[2:_SEARCH_BYTES], np.uint8) >> 2
        counts_up = (counters[4:] - counters[:-4]) % _COUNTER_STATES == 1
        starts = len(counts_up) - 4 * _WORDS_TO_ALIGN
        windows = np.lib.stride_tricks.sliding_window_view(counts_up, 4 * _WORDS_TO_ALIGN)
        found = np.flatnonzero(windows[:starts, ::4].all(axis=1))
        if not len(found):
            self._skipped_bytes += starts
            return starts
        # The first word may be the damaged one, with only its counter intact.
        skip = int(found[0]) + (0 if self._next_counter is None else 4)
        passed = (self._skipped_bytes + skip) // 4
        if self._next_counter is not None:
            # The counter says how many words passed, but for whole turns; the bytes give those.
            least = max(passed - 2, 0)
            counted = int(counters[skip]) - self._next_counter
            passed = least + (counted - least) % _COUNTER_STATES
        self.position += passed
        self._is_aligned, self._skipped_bytes, self._last_code = True, 0, None
        return skip

    def _take_run(self, data: memoryview) -> int:
        """Takes each word that the next one's counter bears out. Returns the bytes used."""
        words = np.frombuffer(data, "<u4", min(len(data) // 4, _MOST_WORDS_AT_ONCE))
        counters = (words >> _COUNTER_SHIFT).astype(np.uint8)
        is_broken = (counters[1:] - counters[:-1]) % _COUNTER_STATES != 1
        sound = int(is_broken.argmax()) if is_broken.any() else len(words) - 1
        if sound:
            self._add((words[: sound + 1] % _CODES).astype(np.int64))
        self._next_counter = int(counters[sound]) % _COUNTER_STATES
        if sound == len(words) - 1:
            return 4 * sound
        self._is_aligned, self._skipped_bytes = False, 1
        return 4 * sound + 1

    def _add(self, codes: Integers) -> None:
        """All but the last, which is there to be compared with."""
        first, self.position = self.position, self.position + len(codes) - 1
        before = codes[1] if self._last_code is None else self._last_code
        self._last_code = int(codes[-2])
        room = len(self.counts) * self._per_reading - first
        if room <= 0:
            return
        codes = np.concatenate([[before], codes[: room + 1]])
        ranges, values_pa = codes >> _ADC_BITS, self._picoamps[codes]
        is_sound = _is_plausible(ranges, values_pa)
        ranges, values_pa = ranges[1:-1], np.where(is_sound, values_pa[1:-1], 0)
        reading = first // self._per_reading
        starts = np.arange(reading * self._per_reading - first, len(ranges), self._per_reading)
        starts[0] = 0
        touched = slice(reading, reading + len(starts))
        self._sums_pa[touched] += np.add.reduceat(values_pa, starts)
        self.counts[touched] += np.add.reduceat(is_sound, starts, dtype=np.int64)
        self.counts_by_range += np.bincount(ranges[is_sound], minlength=RANGES)
        self.sums_by_range_a += np.bincount(ranges, values_pa, RANGES)[:RANGES] * _AMPS_PER_PA


def _is_plausible(ranges: Integers, values_pa: Integers) -> NDArray[np.bool_]:
    """For all but the first and last. One changed range bit can turn a microampere into an ampere,
    and the chip draws no pulse as short as a single sample."""
    is_sound = ranges[1:-1] < RANGES
    lone = np.flatnonzero((ranges[1:-1] > ranges[:-2]) & (ranges[1:-1] > ranges[2:]))
    beside_pa = np.maximum(np.abs(values_pa[lone]), np.abs(values_pa[lone + 2]))
    is_sound[lone[np.abs(values_pa[lone + 1]) > 2 * beside_pa]] = False
    return is_sound
