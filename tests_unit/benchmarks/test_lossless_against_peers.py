"""`lossless` beside `xz -9` and `flac -8`, on captures of the simulated chip."""

import numpy as np
import pytest

from ppg_rig.bench import reach_bench
from ppg_rig.codecs.trial import try_codec
from ppg_rig.config.bench_file import read_bench
from ppg_rig.drivers.max8614x_setting import Setting
from ppg_rig.sim.subjects import OPTICS, synthetic_recording
from ppg_rig.subjects import Subject
from support.peers import flac_bytes, xz_bytes

DURATION_S = 120
SCENES = [("weak", 2.0, 14.8), ("typical", 4.9, 117.3), ("strong", 20, 117.3), ("moving", 10, 58.7)]


@pytest.mark.parametrize("rate_hz", [8, 25, 128, 512])
@pytest.mark.parametrize(("name", "led_ma", "integration_us"), SCENES)
def test_smaller_than_xz_and_within_a_tenth_of_flac(report, rate_hz, name, led_ma, integration_us):
    subject = Subject(name, synthetic_recording(name, DURATION_S + 10), OPTICS[name])
    with reach_bench(read_bench(None)) as bench, bench.switched_on():
        capture = bench.capture(Setting(rate_hz, led_ma, integration_us), DURATION_S, [subject])
    recording = capture.recording(capture.truths[0])
    trial = try_codec(recording, "lossless")
    counts, size = recording.ppg, trial.total_bytes
    of_xz, of_flac = size / xz_bytes(counts), size / flac_bytes(counts)
    report(
        f"lossless, {name} at {rate_hz} Hz: {8 * size / len(counts):.1f} bits a sample, "
        f"{of_xz:.2f} of xz -9, {of_flac:.2f} of flac -8"
    )
    np.testing.assert_array_equal(trial.rebuilt.ppg, counts)
    assert of_xz < 1
    assert of_flac <= 1.1
