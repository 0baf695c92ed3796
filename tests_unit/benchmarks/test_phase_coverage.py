"""How often a phase's stated uncertainty holds the simulator's truth. Run it with -s."""

import numpy as np

from support.scripted import errors_in_u

METERS = ("keithley2450", "keithley2400", "b2900")


def test_two_uncertainties_cover_the_truth(tmp_path):
    benches = [errors_in_u(tmp_path, seed, METERS[seed % 3]) for seed in range(150)]
    for kind in benches[0]:
        errors = np.abs([bench[kind] for bench in benches])
        covered = np.mean(errors <= 2)
        rms = np.sqrt(np.mean(errors**2))
        print(f"{kind:18} within 2u: {covered:6.1%}, rms {rms:.2f} u, worst {errors.max():.2f} u")
        assert covered >= 0.95
