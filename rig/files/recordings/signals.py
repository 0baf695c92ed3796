"""Makes a recording from named signals that each have a rate of their own."""

from collections.abc import Callable, Sequence

import numpy as np

from ppg_rig.files.recordings.channels import find_channels, scale_to_g
from ppg_rig.files.recordings.ecg import r_waves_s
from ppg_rig.files.recordings.wanted import Wanted
from ppg_rig.files.source import Source
from ppg_rig.files.tables.headings import Heading
from ppg_rig.recording import Floats, Labels, Recording

# A channel's number -> its samples and their rate in Hz.
Load = Callable[[int], tuple[Floats, float]]


def from_signals(
    source: Source, wanted: Wanted, headings: Sequence[Heading], load: Load
) -> Recording:
    channels = find_channels(source, headings, range(len(headings)))
    ppg, rate_hz = load(channels.ppg)

    def at_pulse_rate(samples: Floats, own_hz: float) -> Floats:
        if len(samples) == len(ppg):
            return samples
        return np.interp(np.arange(len(ppg)) / rate_hz, np.arange(len(samples)) / own_hz, samples)

    ppg2 = acc_g = ecg = labels = None
    if wanted.ppg2 and channels.ppg2 is not None:
        ppg2 = at_pulse_rate(*load(channels.ppg2))
    if wanted.acceleration and channels.axes:
        axes = [at_pulse_rate(*load(i)) * scale_to_g(headings[i]) for i in channels.axes]
        acc_g = np.column_stack(axes)
    if wanted.labels and channels.ecg is not None:
        full_ecg = load(channels.ecg)
        ecg, labels = at_pulse_rate(*full_ecg), Labels(beats_s=r_waves_s(*full_ecg))
    return Recording(source.path.stem, rate_hz, ppg, ppg2, acc_g, ecg, labels=labels)
