"""Over 20 nights and 400 settings: how much does the adaptive sweep measure, and miss?"""

import statistics

from ppg_rig.options import RunOptions
from ppg_rig.plan.plan import plan_run
from support.adaptive import measure_points, night
from support.bench import write_sweep

# Other nights than 0 to 2, on which the search was developed.
SEEDS = range(101, 121)
LED_CURRENTS_MA = [1, 1.25, 1.5, 1.8, 2.2, 2.7, 3.2, 3.9, 4.6, 5.5]
LED_CURRENTS_MA += [6.5, 7.8, 9.3, 11, 13, 15.5, 18.5, 22, 26, 31]


def test_a_fifth_of_the_grid_finds_the_least_power(tmp_path, report):
    sweep = write_sweep(
        tmp_path,
        sample_rate_hz=[8, 16, 25, 32, 50],
        led_current_ma=LED_CURRENTS_MA,
        integration_us=[14.8, 29.4, 58.7, 117.3],
        duration_s=120,
        subjects='["weak"]',
        methods='["spectral", "rest"]',
        tables="[goal]\nhr_mae_bpm = 1.0",
    )
    plan = plan_run(RunOptions(sweep=sweep))
    whole_grid = measure_points(plan, plan.points)
    nights = [night(sweep, seed, tmp_path / str(seed), whole_grid) for seed in SEEDS]
    counts, ratios = zip(*nights, strict=True)
    close = sum(ratio <= 1.05 for ratio in ratios)
    report(
        f"adaptive sweep: {min(counts)} to {max(counts)} of {len(plan.points)} settings, median "
        f"{statistics.median(counts):g}; within 5 % of the least power on {close} of {len(SEEDS)} "
        f"nights, at it on {ratios.count(1)}, at worst {max(ratios) - 1:.1%} over"
    )
    assert max(counts) <= len(plan.points) / 5
    assert close >= 18
