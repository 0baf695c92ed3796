"""Nishikawa et al. 2018, figures 6 and 10: interval and LF/HF error against sampling rate."""

import ctypes
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from ppg_rig.core.binding import Method, find_method
from ppg_rig.core.estimates import analyse
from ppg_rig.errors import InputError
from ppg_rig.recording import Floats, Recording
from ppg_rig.reports.charts import Axis, Chart, Series
from ppg_rig.reports.pages import number
from ppg_rig.reports.sections import Cell, Section, Table
from ppg_rig.reproduce.data import DataSets, labels_of, point_sample
from ppg_rig.reproduce.scores import (
    BeatMatch,
    beat_f1,
    interval_errors_ms,
    match_beats,
    mean,
    median,
    percent,
    rms,
)

TITLE = "Nishikawa et al. 2018: heart rate variability from few samples"

ECG_RATES_HZ = (16, 24, 32, 64, 128)
PPG_RATES_HZ = (8, 16, 32, 64)
INTERPOLATIONS = ("linear", "quadratic", "cubic")
PLAIN = "plain peaks"
WINDOW_S, STEP_S = 256.0, 32.0
LF_FROM_HZ = 0.05
# A front end's anti-alias filter: half the amplitude at three quarters of the Nyquist rate.
FILTER_ORDER, FILTER_CUT_OFF_SHARE = 4, 0.375
R_WAVE_REACH_S, PULSE_REACH_S, LATEST_PULSE_S = 0.05, 0.15, 0.6

PAPER_RATE_HZ = 32
PAPER_RMSE_MS = 1.0
PAPER_LF_HF_PCT = {"correlate": 1.04, PLAIN: 28.3}


@dataclass(frozen=True)
class Score:
    rmse_ms: float
    mae_ms: float
    f1: float
    lf_hf_rms_pct: float
    lf_hf_median_pct: float
    lf_hf_answered_pct: float


Scores = dict[tuple[int, str], Score]  # by rate and way of finding beats


def reproduce(data: DataSets) -> Section:
    cases = data.clean_capnobase()
    methods = {name: find_method(f"correlate:{name}") for name in INTERPOLATIONS}
    ecg = _measure(cases, methods, ECG_RATES_HZ, _filtered_ecg, _plain_r_waves_s)
    ppg = _measure(cases, methods, PPG_RATES_HZ, point_sample, _plain_pulse_peaks_s)
    retimed = [_with_finer_labels(case) for case in cases]
    finer = _measure(retimed, methods, [PAPER_RATE_HZ], _filtered_ecg, _plain_r_waves_s)
    ours, plain = ecg[PAPER_RATE_HZ, "linear"], ecg[PAPER_RATE_HZ, PLAIN]
    return Section(
        TITLE,
        f"On the ECG at {PAPER_RATE_HZ} Hz, correlate with linear interpolation has an interval "
        f"RMSE of {number(ours.rmse_ms)} ms (paper: {PAPER_RMSE_MS:g}), "
        f"{number(plain.rmse_ms / ours.rmse_ms, 2)} times less than plain peaks. It takes the RMS "
        f"error of LF/HF from {number(plain.lf_hf_rms_pct)} % to {number(ours.lf_hf_rms_pct)} % "
        f"(paper: from {PAPER_LF_HF_PCT[PLAIN]} to {PAPER_LF_HF_PCT['correlate']}).",
        charts=[
            _interval_chart("ECG", ecg, [_paper_point("paper", PAPER_RMSE_MS, 6)]),
            _lf_hf_chart(
                "ECG",
                ecg,
                [
                    _paper_point("paper", PAPER_LF_HF_PCT["correlate"], 6),
                    _paper_point(f"paper, {PLAIN}", PAPER_LF_HF_PCT[PLAIN], 13),
                ],
            ),
            _interval_chart("PPG", ppg, []),
            _lf_hf_chart("PPG", ppg, []),
        ],
        tables=[
            _table("ECG against the labelled R waves", ecg),
            _table("ECG against R waves timed between samples", finer),
            _table("PPG against the labelled R waves", ppg),
        ],
        notes=[
            "The data differ. The paper has 20,000 s of ECG at 1,024 Hz from each of five healthy "
            "young men, and one minute of PPG. Here are the "
            f"{len(cases)} CapnoBase cases with no artefact label, eight minutes each.",
            "The reference is the set's labelled R waves, which lie on a 300 Hz grid. That "
            "rounding alone gives an interval an RMS error of 1.36 ms, more than the paper's 1 ms. "
            "The second table therefore moves each label to the top of a parabola through the "
            "three highest samples of the original ECG.",
            "Under anaesthesia the intervals vary little, in some cases by only a few "
            "milliseconds. An error of one millisecond then fills much of the HF band, and such "
            "cases dominate the RMS error of LF/HF; the median error is given beside it.",
            "The paper assumes an anti-alias filter and does not describe it. The ECG here passes "
            f"forwards and backwards through a Butterworth low-pass of order {FILTER_ORDER} at "
            f"{FILTER_CUT_OFF_SHARE} of the rate. The PPG is point-sampled, with no filter.",
            "Plain peaks are the highest sample near each labelled beat, so they never miss one; "
            "correlate has to find its own. Below 32 Hz the filter leaves little of the R wave, "
            "and the F1 shows it. Interval errors count paired beats only.",
            f"LF/HF is taken over {WINDOW_S:g} s, as in the paper, every {STEP_S:g} s. A pulse "
            "takes a varying time to reach the finger, which no sampling rate can undo; it sets "
            "the floor of the PPG's errors. The paper gives no number for PPG in its text.",
        ],
    )


def _measure(
    cases: list[Recording],
    methods: dict[str, Method],
    rates_hz: Sequence[int],
    sample: Callable[[Recording, float], Recording],
    plain_peaks_s: Callable[[Recording], Floats],
) -> Scores:
    lf_hf = _lf_hf_of_core(methods["linear"].library)
    truths = [(labels_of(c).beats_s, lf_hf(labels_of(c).beats_s, c.duration_s)) for c in cases]
    scores = {}
    for rate_hz in rates_hz:
        sampled = [sample(case, rate_hz) for case in cases]
        for name, method in methods.items():
            results = [analyse(recording, method, WINDOW_S, STEP_S) for recording in sampled]
            scores[rate_hz, name] = _score(
                truths, [(r.beats_s, r.values["lf_hf"]) for r in results]
            )
        peaks = [(plain_peaks_s(recording), recording.duration_s) for recording in sampled]
        scores[rate_hz, PLAIN] = _score(truths, [(pair[0], lf_hf(*pair)) for pair in peaks])
    return scores


def _score(
    truths: Sequence[tuple[Floats, Floats]], findings: Sequence[tuple[Floats | None, Floats]]
) -> Score:
    """Both hold, for each case, its beats and the LF/HF of each window."""
    matches: list[BeatMatch] = []
    lf_hf_errors = []
    for (true_s, true_ratios), (found_s, ratios) in zip(truths, findings, strict=True):
        matches.append(match_beats(true_s, found_s))
        both = min(len(ratios), len(true_ratios))
        lf_hf_errors.append(100 * np.abs(ratios[:both] / true_ratios[:both] - 1))
    errors_ms, errors_pct = interval_errors_ms(matches), np.concatenate(lf_hf_errors)
    return Score(
        rms(errors_ms),
        mean(np.abs(errors_ms)),
        beat_f1(matches),
        rms(errors_pct),
        median(errors_pct),
        percent(np.isfinite(errors_pct)),
    )


def _lf_hf_of_core(library: ctypes.CDLL) -> Callable[[Floats, float], Floats]:
    """The core's own LF/HF for each window of given beats, so that only the beats differ."""
    floats = np.ctypeslib.ndpointer(np.float32)
    function = library["ppg_lf_hf"]
    function.argtypes = [floats, ctypes.c_size_t, ctypes.c_float, floats]
    function.restype = ctypes.c_float

    def in_windows(beats_s: Floats, duration_s: float) -> Floats:
        ratios = []
        for start_s in STEP_S * np.arange((duration_s + 0.1 - WINDOW_S) // STEP_S + 1):
            intervals_s = np.diff(beats_s[(beats_s >= start_s) & (beats_s < start_s + WINDOW_S)])
            usable_s = intervals_s[(intervals_s > 0) & (intervals_s <= 2)].astype(np.float32)
            scratch = np.empty(3 * len(usable_s), np.float32)
            ratios.append(function(usable_s, len(usable_s), LF_FROM_HZ, scratch))
        return np.array(ratios, float)

    return in_windows


def _ecg_of(case: Recording) -> Floats:
    if case.ecg is None or len(case.ecg) != len(case.ppg):
        raise InputError(f"{case.name}: has no ECG")
    return case.ecg


def _with_finer_labels(case: Recording) -> Recording:
    ecg, labels, step_s = replace(case, ppg=_ecg_of(case)), labels_of(case), 1 / case.rate_hz
    tops_s = _highest_samples_s(ecg, labels.beats_s, 2 * step_s)
    before, top, after = (_samples_at(ecg, tops_s + side * step_s) for side in (-1, 0, 1))
    bend = before - 2 * top + after
    offsets = np.divide(before - after, 2 * bend, out=np.zeros(len(bend)), where=bend < 0)
    return replace(case, labels=replace(labels, beats_s=tops_s + step_s * offsets.clip(-0.5, 0.5)))


def _filtered_ecg(case: Recording, rate_hz: float) -> Recording:
    cut_off_hz = FILTER_CUT_OFF_SHARE * rate_hz
    low_pass = signal.butter(FILTER_ORDER, cut_off_hz, fs=case.rate_hz, output="sos")
    filtered = np.asarray(signal.sosfiltfilt(low_pass, _ecg_of(case)), float)
    return point_sample(replace(case, ppg=filtered), rate_hz)


def _samples_at(recording: Recording, times_s: Floats) -> Floats:
    return recording.ppg.take(np.round(times_s * recording.rate_hz).astype(int), mode="clip")


def _highest_samples_s(recording: Recording, near_s: Floats, reach_s: float) -> Floats:
    reach = max(1, round(reach_s * recording.rate_hz))
    nearest = np.round(near_s * recording.rate_hz)
    around_s = (nearest[:, None] + np.arange(-reach, reach + 1)) / recording.rate_hz
    highest = _samples_at(recording, around_s).argmax(axis=1)
    return np.asarray(around_s[np.arange(len(near_s)), highest], float)


def _plain_r_waves_s(ecg: Recording) -> Floats:
    return _highest_samples_s(ecg, labels_of(ecg).beats_s, R_WAVE_REACH_S)


def _plain_pulse_peaks_s(ppg: Recording) -> Floats:
    beats_s, delays_s = labels_of(ppg).beats_s, np.arange(0, LATEST_PULSE_S, 0.01)
    mean_pulse = _samples_at(ppg, beats_s[:, None] + delays_s).mean(axis=0)
    return _highest_samples_s(ppg, beats_s + delays_s[mean_pulse.argmax()], PULSE_REACH_S)


def _paper_point(name: str, value: float, style: int) -> Series:
    return Series(name, [PAPER_RATE_HZ], [value], line=False, markers=True, style=style)


def _chart(
    title: str, y: Axis, scores: Scores, pick: Callable[[Score], float], paper: list[Series]
) -> Chart:
    rates_hz = sorted({rate_hz for rate_hz, _ in scores})
    ours = [
        Series(way, rates_hz, [pick(scores[rate_hz, way]) for rate_hz in rates_hz], markers=True)
        for way in (*INTERPOLATIONS, PLAIN)
    ]
    return Chart(title, Axis("Sampling rate", "Hz", log=True, ticks=rates_hz), y, ours + paper)


def _interval_chart(source: str, scores: Scores, paper: list[Series]) -> Chart:
    y = Axis("Interval RMSE", "ms", log=True)
    return _chart(f"{source}: error of the intervals", y, scores, lambda s: s.rmse_ms, paper)


def _lf_hf_chart(source: str, scores: Scores, paper: list[Series]) -> Chart:
    y = Axis("RMS error of LF/HF", "%", log=True)
    return _chart(f"{source}: error of LF/HF", y, scores, lambda s: s.lf_hf_rms_pct, paper)


def _table(title: str, scores: Scores) -> Table:
    columns = ["Rate, Hz", "Beats by", "Interval RMSE, ms", "Interval MAE, ms", "1 − F1, %"]
    columns += ["LF/HF RMS error, %", "LF/HF median error, %", "LF/HF answered, %"]
    rows: list[list[Cell]] = [
        [
            *key,
            score.rmse_ms,
            score.mae_ms,
            np.nan if key[1] == PLAIN else 100 * (1 - score.f1),
            score.lf_hf_rms_pct,
            score.lf_hf_median_pct,
            score.lf_hf_answered_pct,
        ]
        for key, score in scores.items()
    ]
    return Table(title, columns, rows)
