"""Reference beats for recordings that have an ECG and no marks."""

import numpy as np

from ppg_rig.recording import Floats

QRS_BAND_HZ = (8.0, 25.0)
QRS_WIDTH_S = 0.12
REFRACTORY_S = 0.3


def r_waves_s(ecg: Floats, rate_hz: float) -> Floats:
    """Peaks of the energy in the QRS band, after Pan and Tompkins (1985). Empty if the ECG is
    too short or too slowly sampled to hold that band."""
    from scipy import signal  # half a second that most commands need not spend

    known = np.isfinite(ecg)
    if rate_hz <= 2 * QRS_BAND_HZ[1] or known.sum() < rate_hz:
        return np.empty(0)
    bridged = np.interp(np.arange(len(ecg)), np.flatnonzero(known), ecg[known])
    band_pass = signal.butter(2, QRS_BAND_HZ, "bandpass", fs=rate_hz, output="sos")
    taper = np.hanning(int(QRS_WIDTH_S * rate_hz))
    energy = np.convolve(signal.sosfiltfilt(band_pass, bridged) ** 2, taper, "same")
    floor = float(np.percentile(energy, 97)) / 4
    peaks, _ = signal.find_peaks(energy, height=floor, distance=REFRACTORY_S * rate_hz)
    return np.asarray(peaks / rate_hz, dtype=float)
