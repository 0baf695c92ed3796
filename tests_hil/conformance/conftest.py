"""What every link and meter must do. Run it once on a new bench, or for a new driver:

pytest tests_hil/conformance --rig-bench=lab.toml
"""

import pytest

from ppg_rig.bench import reach_bench
from ppg_rig.config.bench_file import read_bench
from ppg_rig.errors import RigError
from ppg_rig.measure.trace import open_trace
from ppg_rig.sim.faults import checked_faults
from ppg_rig.stopping import stop_signals_interrupt


@pytest.fixture
def reached(request):
    """The bench of --rig-bench, locked or simulated, with nothing switched on."""
    option = request.config.getoption
    seed = option("rig_sim_seed")
    try:
        spec = read_bench(option("rig_bench"))
        faults = checked_faults(spec, seed, option("rig_sim_fault"))
    except RigError as error:
        pytest.exit(f"ppg-rig: {error}", returncode=2)
    with (
        stop_signals_interrupt(),
        open_trace(option("rig_trace"), request.config.invocation_params.dir) as log,
        reach_bench(spec, seed or 0, faults, log) as bench,
    ):
        yield bench
