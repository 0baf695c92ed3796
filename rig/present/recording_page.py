"""Draws a recording with its beats, rates and spectrum."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from ppg_rig.core.estimates import Estimates
from ppg_rig.present.words import counted
from ppg_rig.recording import Floats, Labels, Recording
from ppg_rig.reports.charts import Axis, Chart, Rule, Series
from ppg_rig.reports.pages import write_page

CLOSE_UP_S = 12.0
SEGMENT_S = 30.0
MOST_SEGMENTS = 200
SPECTRUM_PER_MIN = np.arange(6.0, 240.0, 0.5)
MOST_MARKERS = 100
MOST_POINTS = 4000
PERIODOGRAM_SAMPLES = (8, 750)  # the fewest, and enough: 25 a second

Part = dict[str, object]


def draw_recording(
    name: str, recording: Recording, estimates: Estimates, notes: Sequence[str]
) -> Part:
    """Keeps only what is drawn, so that many long recordings can share a page."""
    labels = recording.labels or Labels()
    bpm = estimates.values.get("heart_rate_bpm", np.empty(0))
    answered = bpm[np.isfinite(bpm)]
    median_bpm = float(np.median(answered)) if len(answered) else None
    charts = [
        _close_up(recording, estimates),
        _rates("Heart rate", "bpm", estimates, "heart_rate_bpm", labels.heart_rate_bpm),
        _rates("Breathing", "1/min", estimates, "respiration_per_min", labels.respiration_per_min),
        _spectrum(recording, median_bpm),
        _whole(recording) if recording.duration_s > CLOSE_UP_S else None,
    ]
    answer = "No heart rate was found"
    if median_bpm is not None:
        answer = f"The median heart rate is {median_bpm:.1f} bpm"
    return {
        "heading": name,
        "answer": f"{answer}: the method {estimates.method} answered in {len(answered)} of "
        f"{counted(len(estimates.starts_s), 'window')}, over {recording.duration_s:,.1f} s at "
        f"{recording.rate_hz:.4g} Hz.",
        "rows": [],
        "notes": [f"Note: {note}." for note in notes],
        "charts": [chart for chart in charts if chart],
    }


def write_recordings_page(path: Path, parts: Sequence[Part]) -> None:
    write_page(path, "files.html", title="Pulse recordings", parts=parts)


def _signal_chart(title: str, series: list[Series]) -> Chart:
    return Chart(title, Axis("Time", "s"), Axis("Signal", "as recorded"), series)


def _close_up(recording: Recording, estimates: Estimates) -> Chart:
    """From the middle, where the sensor and the method have both settled."""
    times_s = recording.sample_times_s()
    start_s = max(0.0, recording.duration_s / 2 - CLOSE_UP_S / 2)
    shown = slice(*np.searchsorted(times_s, [start_s, start_s + CLOSE_UP_S]))
    times_s, ppg = times_s[shown].copy(), recording.ppg[shown].copy()
    is_sparse = recording.times_s is not None and len(ppg) <= MOST_MARKERS
    series = [Series("", times_s, ppg, line=not is_sparse, markers=is_sparse)]
    if estimates.beats_s is None or not len(times_s):
        return _signal_chart("Signal", series)
    beats_s = estimates.beats_s[(estimates.beats_s >= start_s) & (estimates.beats_s <= times_s[-1])]
    heights = np.interp(beats_s, times_s, ppg)
    series.append(Series("beats", beats_s, heights, line=False, markers=True))
    return _signal_chart("Signal and beats", series)


def _whole(recording: Recording) -> Chart:
    times_s, ppg = recording.sample_times_s(), recording.ppg
    if len(ppg) > MOST_POINTS:
        firsts = np.linspace(0, len(ppg), MOST_POINTS // 2, endpoint=False).astype(int)
        extremes = np.column_stack([np.fmin.reduceat(ppg, firsts), np.fmax.reduceat(ppg, firsts)])
        times_s, ppg = np.repeat(times_s[firsts], 2), extremes.ravel()
    return _signal_chart("The whole recording", [Series("", times_s, ppg)])


def _rates(
    title: str,
    unit: str,
    estimates: Estimates,
    quantity: str,
    reference: Callable[[float, float], float],
) -> Chart | None:
    rates = estimates.values.get(quantity)
    if rates is None or np.isnan(rates).all():
        return None
    truth = np.array([reference(start, start + estimates.window_s) for start in estimates.starts_s])
    time, times_s = Axis("Middle of the window", "s"), estimates.starts_s + estimates.window_s / 2
    has_markers = 1 < len(rates) <= MOST_MARKERS
    if len(rates) == 1:  # drawn as a line across its window
        time, times_s = Axis("Time", "s"), estimates.starts_s + np.array([0, estimates.window_s])
        rates, truth = rates.repeat(2), truth.repeat(2)
    series = [Series(estimates.method, times_s, rates, markers=has_markers)]
    if np.isfinite(truth).any():
        series.append(Series("reference", times_s, truth, dashed=True))
    return Chart(title, time, Axis(title, unit), series)


def _spectrum(recording: Recording, median_bpm: float | None) -> Chart | None:
    """The mean of Lomb-Scargle periodograms, which take gaps and uneven times as they come. Each
    segment counts the same, so that one burst of motion does not hide the rest."""
    times_s, per_min = recording.sample_times_s(), SPECTRUM_PER_MIN
    if recording.times_s is None:
        per_min = per_min[per_min / 60 < recording.rate_hz / 2]
    segments = int(np.clip(recording.duration_s // SEGMENT_S, 1, MOST_SEGMENTS))
    total = np.zeros(len(per_min))
    for start_s in np.linspace(0, max(recording.duration_s - SEGMENT_S, 0), segments):
        part = slice(*np.searchsorted(times_s, [start_s, start_s + SEGMENT_S]))
        total += _periodogram(times_s[part], recording.ppg[part], per_min)
    if not total.any():
        return None
    return Chart(
        "Spectrum",
        Axis("Frequency", "1/min", low=0),
        Axis("Amplitude", "% of the highest", low=0),
        [Series("", per_min, 100 * np.sqrt(total / total.max()))],
        rules=[] if median_bpm is None else [Rule("heart rate", x=median_bpm)],
    )


def _periodogram(times_s: Floats, ppg: Floats, per_min: Floats) -> Floats:
    from scipy import signal  # half a second that is spent only for a plot

    known = np.flatnonzero(np.isfinite(ppg))
    fewest, enough = PERIODOGRAM_SAMPLES
    known = known[:: max(1, len(known) // enough)]
    if len(known) < fewest or np.ptp(ppg[known]) == 0 or np.ptp(times_s[known]) == 0:
        return np.zeros(len(per_min))
    times_s, ppg = times_s[known] - times_s[known[0]], ppg[known] - ppg[known].mean()
    ppg /= np.abs(ppg).max()
    ppg -= np.polyval(np.polyfit(times_s, ppg, 1), times_s)
    ppg *= np.sin(np.pi * times_s / times_s[-1])  # a taper, against leakage
    power = signal.lombscargle(times_s, ppg, 2 * np.pi * per_min / 60)
    return np.asarray(power / (power.sum() or 1), float)
