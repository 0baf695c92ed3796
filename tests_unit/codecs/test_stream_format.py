"""Released streams must expand for ever: add files to golden/, and never change one."""

from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from ppg_rig.codecs import shapes
from ppg_rig.codecs.stream import expand

GOLDEN = Path(__file__).with_name("golden")


@pytest.mark.parametrize("name", ["v1-template", "v1-de", "v1-whole-buffer"])
def test_a_released_stream_gives_the_same_waveform(name):
    expanded = expand(bytes.fromhex((GOLDEN / f"{name}.hex").read_text()))
    indices, expected = np.loadtxt(GOLDEN / f"{name}.csv", delimiter=",", skiprows=1).T
    assert expanded.damage is None
    assert len(expanded.recording.ppg) == indices[-1] + 1
    ppg = expanded.recording.ppg[indices.astype(int)]
    assert ppg == pytest.approx(expected, abs=1e-4 * np.ptp(expected))


def test_the_example_in_the_docs_means_what_they_say():
    page = Path(__file__).parents[2] / "docs" / "stream-format.md"
    rows = page.read_text(encoding="utf-8").partition("## Example")[2].splitlines()
    stream = bytes.fromhex("".join(row.split("`")[1] for row in rows if row.startswith("| `")))
    ppg = expand(stream).recording.ppg
    assert len(ppg) == 91 * 125
    for start_s, end_s, bpm, height in ((0, 20, 75, 1), (20, 40, 150, 2), (80, 91, 150, 2)):
        part = ppg[(start_s + 1) * 125 : (end_s - 1) * 125]
        peaks, _ = signal.find_peaks(part, prominence=height / 2)
        assert 60 * 125 / np.diff(peaks).mean() == pytest.approx(bpm, rel=0.005)
        # The height is that of the band-passed wave, which loses a little of a fast pulse.
        assert np.ptp(part) == pytest.approx(height, rel=0.1)
    assert not ppg[40 * 125 : 80 * 125].any()


def test_de_s_fit_finds_a_pulse_that_its_equations_can_draw():
    t = np.linspace(0, 1, 85)
    rise = 1 / (0.95 + np.exp(-6 * t + 3))
    fall = 0.02 + 0.78 * np.exp(-3 * t) + np.cos(11 * t - 0.3) / (2 + np.exp(3 * t + 1))
    pulse = np.concatenate([rise[:-1], fall])
    assert shapes.de_pulse(shapes.fit_de(pulse)) == pytest.approx(pulse, abs=0.03)
