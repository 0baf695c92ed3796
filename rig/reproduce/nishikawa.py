"""Nishikawa et al. 2018, figures 6 and 10: interval and LF/HF error against sampling rate."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import signal

from ppg_rig.recording import Floats, Recording
from ppg_rig.reports.charts import Axis, Chart, Series
from ppg_rig.reports.pages import number
from ppg_rig.reports.sections import Cell, Section, Table
from ppg_rig.reproduce.data import DataSets, ecg_as_signal, labels_of, point_sample
from ppg_rig.reproduce.peaks import plain_pulse_peaks_s, plain_r_waves_s, with_finer_labels
from ppg_rig.reproduce.scores import mean, median, percent, rms
from ppg_rig.reproduce.variability import (
    STEP_S,
    WINDOW_S,
    Errors,
    errors_of,
    found_beats,
    given_beats,
)

TITLE = "Nishikawa et al. 2018: heart rate variability from few samples"

ECG_RATES_HZ = (16, 24, 32, 64, 128)
PPG_RATES_HZ = (8, 16, 32, 64)
INTERPOLATIONS = ("linear", "quadratic", "cubic")
PLAIN = "plain peaks"
WAYS = (*INTERPOLATIONS, PLAIN)
# A front end's anti-alias filter: half the amplitude at three quarters of the Nyquist rate.
FILTER_ORDER, FILTER_CUT_OFF_SHARE = 4, 0.375
RMSSD_EDGES_MS = (0, 5, 10, 20, np.inf)

PAPER_RATE_HZ = 32
PAPER_RMSE_MS = 1.0
PAPER_LF_HF_PCT = {"correlate": 1.04, PLAIN: 28.3}

Results = dict[tuple[int, str], Errors]  # by rate and way of finding beats


def reproduce(data: DataSets) -> Section:
    cases = data.clean_capnobase()
    retimed = [with_finer_labels(case) for case in cases]
    ecg = _measure(cases, ECG_RATES_HZ, _filtered_ecg, plain_r_waves_s)
    finer = _measure(retimed, [PAPER_RATE_HZ], _filtered_ecg, plain_r_waves_s)
    ppg = _measure(cases, PPG_RATES_HZ, point_sample, plain_pulse_peaks_s)
    labelled = [given_beats(labels_of(case).beats_s, case.duration_s) for case in cases]
    return Section(
        TITLE,
        _summary(ecg, finer),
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
            _variability_table(finer),
            _table("PPG against the labelled R waves", ppg),
        ],
        notes=_notes(len(cases), errors_of(labelled, retimed)),
    )


def _measure(
    cases: list[Recording],
    rates_hz: Sequence[int],
    sample: Callable[[Recording, float], Recording],
    plain_peaks_s: Callable[[Recording], Floats],
) -> Results:
    results = {}
    for rate_hz in rates_hz:
        sampled = [sample(case, rate_hz) for case in cases]
        for way in INTERPOLATIONS:
            found = [found_beats(recording, f"correlate:{way}") for recording in sampled]
            results[rate_hz, way] = errors_of(found, cases)
        peaks = [given_beats(plain_peaks_s(each), each.duration_s) for each in sampled]
        results[rate_hz, PLAIN] = errors_of(peaks, cases)
    return results


def _filtered_ecg(case: Recording, rate_hz: float) -> Recording:
    cut_off_hz = FILTER_CUT_OFF_SHARE * rate_hz
    low_pass = signal.butter(FILTER_ORDER, cut_off_hz, fs=case.rate_hz, output="sos")
    filtered = np.asarray(signal.sosfiltfilt(low_pass, ecg_as_signal(case).ppg), float)
    return point_sample(replace(case, ppg=filtered), rate_hz)


def _summary(ecg: Results, finer: Results) -> str:
    ours, plain = ecg[PAPER_RATE_HZ, "linear"], ecg[PAPER_RATE_HZ, PLAIN]
    ours_ms, plain_ms = rms(ours.intervals_ms), rms(plain.intervals_ms)
    retimed = finer[PAPER_RATE_HZ, "linear"]
    lively_ms = RMSSD_EDGES_MS[-2]
    lively_pct = retimed.lf_hf_pct[retimed.rmssd_ms >= lively_ms]
    lively = f", and {number(rms(lively_pct))} % where RMSSD is {lively_ms} ms or more"
    return (
        f"On the ECG at {PAPER_RATE_HZ} Hz, correlate with linear interpolation has an interval "
        f"RMSE of {number(ours_ms)} ms (paper: {PAPER_RMSE_MS:g}), "
        f"{number(plain_ms / ours_ms, 2)} times less than plain peaks. It takes the RMS error of "
        f"LF/HF from {number(rms(plain.lf_hf_pct))} % to {number(rms(ours.lf_hf_pct))} % (paper: "
        f"from {PAPER_LF_HF_PCT[PLAIN]} to {PAPER_LF_HF_PCT['correlate']}). Against R waves timed "
        f"between samples that error is {number(rms(retimed.lf_hf_pct))} %"
        f"{lively if len(lively_pct) else ''}."
    )


def _notes(case_count: int, rounding: Errors) -> list[str]:
    """`rounding` has the errors of the labels themselves, against the finer ones."""
    return [
        "The data differ. The paper has 20,000 s of ECG at 1,024 Hz from each of five healthy "
        f"young men, and one minute of PPG. Here are the {case_count} CapnoBase cases with no "
        "artefact label, eight minutes each.",
        "The set's labelled R waves lie on a 300 Hz grid. The second and third tables therefore "
        "move each label to the top of a parabola through the three highest samples of the "
        "original ECG. Against those, the labels themselves have an interval RMSE of "
        f"{number(rms(rounding.intervals_ms))} ms and an RMS error in LF/HF of "
        f"{number(rms(rounding.lf_hf_pct))} %.",
        "Under anaesthesia the intervals vary little, in some cases by only a few milliseconds. "
        "An error of one millisecond then fills much of the HF band, and such cases dominate the "
        "RMS error of LF/HF. The third table shows this; its bands were chosen with the results "
        "in view. The paper's text does not say how much its subjects' intervals varied.",
        "The paper assumes an anti-alias filter and does not describe it. The ECG here passes "
        f"forwards and backwards through a Butterworth low-pass of order {FILTER_ORDER} at "
        f"{FILTER_CUT_OFF_SHARE} of the rate. The PPG is point-sampled, with no filter.",
        "Plain peaks are the highest sample near each labelled beat, so they never miss one; "
        "correlate has to find its own. Below 32 Hz the filter leaves little of the R wave, "
        "and the F1 shows it. Interval errors count paired beats only.",
        f"LF/HF is taken over {WINDOW_S:g} s, as in the paper, every {STEP_S:g} s. A pulse "
        "takes a varying time to reach the finger, which no sampling rate can undo; it sets "
        "the floor of the PPG's errors. The paper gives no number for PPG in its text.",
    ]


def _paper_point(name: str, value: float, style: int) -> Series:
    return Series(name, [PAPER_RATE_HZ], [value], line=False, markers=True, style=style)


def _chart(
    title: str, y: Axis, results: Results, pick: Callable[[Errors], Floats], paper: list[Series]
) -> Chart:
    """The RMS of the errors that `pick` takes, against rate."""
    rates_hz = sorted({rate_hz for rate_hz, _ in results})
    ours = [
        Series(way, rates_hz, [rms(pick(results[hz, way])) for hz in rates_hz], markers=True)
        for way in WAYS
    ]
    return Chart(title, Axis("Sampling rate", "Hz", log=True, ticks=rates_hz), y, ours + paper)


def _interval_chart(source: str, results: Results, paper: list[Series]) -> Chart:
    y = Axis("Interval RMSE", "ms", log=True)
    return _chart(f"{source}: error of the intervals", y, results, lambda e: e.intervals_ms, paper)


def _lf_hf_chart(source: str, results: Results, paper: list[Series]) -> Chart:
    y = Axis("RMS error of LF/HF", "%", log=True)
    return _chart(f"{source}: error of LF/HF", y, results, lambda e: e.lf_hf_pct, paper)


def _table(title: str, results: Results) -> Table:
    columns = ["Rate, Hz", "Beats by", "Interval RMSE, ms", "Interval MAE, ms", "1 − F1, %"]
    columns += ["LF/HF RMS error, %", "LF/HF median error, %", "LF/HF answered, %"]
    rows: list[list[Cell]] = [
        [
            rate_hz,
            way,
            rms(errors.intervals_ms),
            mean(np.abs(errors.intervals_ms)),
            np.nan if way == PLAIN else 100 * (1 - errors.f1),
            rms(errors.lf_hf_pct),
            median(errors.lf_hf_pct),
            percent(np.isfinite(errors.lf_hf_pct)),
        ]
        for (rate_hz, way), errors in results.items()
    ]
    return Table(title, columns, rows)


def _variability_table(finer: Results) -> Table:
    each_way = [finer[PAPER_RATE_HZ, way] for way in WAYS]
    rows: list[list[Cell]] = []
    for low_ms, high_ms in itertools.pairwise(RMSSD_EDGES_MS):
        chosen = [e.lf_hf_pct[(e.rmssd_ms >= low_ms) & (e.rmssd_ms < high_ms)] for e in each_way]
        band = f"{low_ms} to {high_ms}" if high_ms < np.inf else f"{low_ms} or more"
        rows.append([band, len(chosen[0]), *map(rms, chosen)])
    rows.append(
        ["the paper", np.nan, PAPER_LF_HF_PCT["correlate"], np.nan, np.nan, PAPER_LF_HF_PCT[PLAIN]]
    )
    return Table(
        "The same, by how much the intervals vary: RMS error of LF/HF, %",
        ["RMSSD, ms", "Windows", *(way.capitalize() for way in WAYS)],
        rows,
    )
