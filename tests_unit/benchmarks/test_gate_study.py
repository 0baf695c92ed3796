"""Over 200 pairs of nights: how often does the gate catch 2 %, and how often does it cry wolf?"""

import statistics

from support.bench import write_sweep
from support.gate_study import measure_pairs

PAIRS = 200


def test_two_per_cent_is_caught_and_an_unchanged_device_passes(tmp_path, report):
    sweep = write_sweep(tmp_path, sample_rate_hz=[8, 25], duration_s=10, methods='["spectral"]')
    pairs = list(measure_pairs(sweep, PAIRS))
    caught = sum(any(pair.rises_caught) for pair in pairs)
    at_each_point = sum(all(pair.rises_caught) for pair in pairs)
    false_alarms = sum(not pair.unchanged["passed"] for pair in pairs)
    report(
        f"gate, {PAIRS} pairs: 2 % more VDD current was worse in {caught} (at every point in "
        f"{at_each_point}); an unchanged device failed in {false_alarms}"
    )
    findings = [finding for pair in pairs for finding in pair.unchanged["findings"]]
    for figure in ("VDD current", "VLED current", "sensor noise"):
        scores = [each["change"] / each["u"] for each in findings if each["figure"] == figure]
        report(f"  {figure} scattered by {statistics.pstdev(scores, 0):.2f} stated uncertainties")
    assert caught >= 0.95 * PAIRS
    assert false_alarms <= 0.01 * PAIRS
