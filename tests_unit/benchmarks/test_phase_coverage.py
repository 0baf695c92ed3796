"""How often a phase's stated uncertainty holds the simulator's truth. Run it with -s."""

import numpy as np

from ppg_rig import DeviceFailed
from support.scripted import errors_in_u, scripted_device

METERS = ("keithley2450", "keithley2400", "b2900")


def test_two_uncertainties_cover_the_truth(tmp_path):
    benches = [errors_in_u(tmp_path, seed, METERS[seed % 3]) for seed in range(150)]
    for kind in benches[0]:
        errors = np.abs([bench[kind] for bench in benches])
        covered = np.mean(errors <= 2)
        rms = np.sqrt(np.mean(errors**2))
        print(f"{kind:18} within 2u: {covered:6.1%}, rms {rms:.2f} u, worst {errors.max():.2f} u")
        assert covered >= 0.95


def test_the_starters_phases_pass_other_nights_and_fail_when_they_draw_2_pct_more(tmp_path):
    def passes(out, **options):
        try:
            with scripted_device(tmp_path, out=out, **options) as (_, device):
                with device.phase("sleep", peak_ma=0.05):
                    device.wait(10)
                device.between("sending", "tx start", "tx done", send="send")
        except DeviceFailed:
            return False
        return True

    unchanged, changed = [], []
    for pair in range(40):
        assert passes(f"base{pair}", sim_seed=2 * pair)
        night = {"baseline": tmp_path / f"base{pair}", "sim_seed": 2 * pair + 1}
        unchanged.append(passes(f"same{pair}", **night))
        changed.append(passes(f"more{pair}", **night, sim_fault=["device-current=1.02"]))
    print(f"of 40, passed: {sum(unchanged)} unchanged, {sum(changed)} with 2 % more current")
    assert sum(unchanged) >= 39
    assert sum(changed) <= 2
