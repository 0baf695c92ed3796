"""Level, noise and pulse of a captured signal, with no reference and no method."""

import numpy as np

from ppg_rig.recording import Floats, Recording

_PULSE_BAND_HZ = (0.6, 3.7)
_FEWEST_SAMPLES = 32


def spectrum(recording: Recording) -> tuple[Floats, Floats]:
    """Frequencies and the one-sided power density of evenly spaced samples; gaps count as zero."""
    samples = np.nan_to_num(recording.ppg - np.nanmean(recording.ppg))
    window = np.hanning(len(samples))
    density = 2 * np.abs(np.fft.rfft(samples * window)) ** 2 / (recording.rate_hz * window @ window)
    return np.asarray(np.fft.rfftfreq(len(samples), 1 / recording.rate_hz), float), density


def signal_quality(recording: Recording, amps_per_count: float) -> dict[str, float]:
    """The noise is read from the floor of the spectrum's upper half. At low rates a strong pulse's
    harmonics fold into that, so there it is an upper bound."""
    if not np.isfinite(recording.ppg).any():
        return {}
    figures = {"photocurrent_a": float(np.nanmean(recording.ppg)) * amps_per_count}
    if recording.times_s is not None or len(recording.ppg) < _FEWEST_SAMPLES:
        return figures
    frequencies_hz, density = spectrum(recording)
    # White noise gives exponentially distributed bins, whose median is ln 2 of their mean.
    floor = float(np.median(density[len(density) // 2 :])) / np.log(2)
    noise_power = floor * recording.rate_hz / 2
    figures["noise_a"] = float(np.sqrt(noise_power)) * amps_per_count
    in_band = (frequencies_hz >= _PULSE_BAND_HZ[0]) & (frequencies_hz <= _PULSE_BAND_HZ[1])
    pulse_power = float(np.sum(density[in_band] - floor) * frequencies_hz[1])
    if pulse_power > 0 and noise_power > 0:
        figures["snr_db"] = float(10 * np.log10(pulse_power / noise_power))
    return figures
