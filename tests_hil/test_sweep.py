"""One test for each point of the sweep file."""

import pytest


def test_point(rig_result):
    assert not rig_result.regressions, "\n".join(rig_result.regressions)
    if rig_result.unsupported:
        pytest.skip(f"unsupported: {rig_result.unsupported}")
    # Lost samples, clipping, a clamped or unsettled rail: each comes with its cure.
    assert not rig_result.invalid, "; ".join(rig_result.invalid)
    assert not rig_result.off_datasheet, "; ".join(rig_result.off_datasheet)
    assert not rig_result.over_limit, "; ".join(rig_result.over_limit)
