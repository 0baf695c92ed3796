"""The meters' conformance suite, run against every twin."""

import runpy
from pathlib import Path

import pytest

from ppg_rig.bench import reach_bench
from ppg_rig.sim.meters.catalogue import METER_TWINS
from support.bench import bench_spec

SUITE = runpy.run_path(str(Path(__file__).parents[2] / "tests_hil/conformance/test_meter.py"))
globals().update({name: SUITE[name] for name in SUITE if name.startswith(("test_", "powered"))})


@pytest.fixture(params=METER_TWINS)
def reached(request):
    with reach_bench(bench_spec(meter=request.param)) as bench:
        yield bench
