"""How often each method gives a heart rate for noise alone: the table in docs/algorithms.md."""

import numpy as np
import pytest

from ppg_rig.core.binding import methods
from ppg_rig.core.estimates import analyse
from ppg_rig.recording import Recording
from support.method_input import keep_only
from support.noise import COLOURS, coloured_noise

WINDOWS = 2000
METHODS = {name: method for name, method in methods().items() if ":" not in name}


def answered_pct(method, colour, rate_hz, kept_share):
    duration_s = WINDOWS * method.step_s + method.window_s
    noise = Recording(colour, rate_hz, coloured_noise(colour, duration_s, rate_hz))
    if kept_share < 1:
        kept = np.random.default_rng(1).random(len(noise.ppg)) < kept_share
        noise = keep_only(noise, kept, duration_s)
    return 100 * np.isfinite(analyse(noise, method).values["heart_rate_bpm"]).mean()


@pytest.mark.parametrize(
    ("name", "rates_hz", "kept_share"),
    [*((name, (8, 25), 1) for name in METHODS), ("sparse", (32,), 2 / 32)],
)
def test_false_rates(report, name, rates_hz, kept_share):
    worst_pct = {
        colour: max(answered_pct(METHODS[name], colour, hz, kept_share) for hz in rates_hz)
        for colour in COLOURS
    }
    shares = ", ".join(f"{colour} {pct:.1f} %" for colour, pct in worst_pct.items())
    report(f"{name}, from {kept_share * rates_hz[0]:g} samples a second: {shares}")
    assert max(worst_pct["white"], worst_pct["random walk"], worst_pct["wide band"]) < 1
