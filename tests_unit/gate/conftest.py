import pytest

from ppg_rig.options import RunOptions
from ppg_rig.run.sweep import run_sweep
from support.bench import write_sweep


@pytest.fixture(scope="package")
def sweep(tmp_path_factory):
    """Two points."""
    folder = tmp_path_factory.mktemp("sweep")
    return write_sweep(folder, led_current_ma="[4.9, 10]", methods='["spectral"]')


@pytest.fixture(scope="package")
def base(tmp_path_factory, sweep):
    return run_sweep(RunOptions(sweep=sweep, out=tmp_path_factory.mktemp("base"))).folder.path


@pytest.fixture(scope="package")
def next_night(tmp_path_factory, sweep):
    out = tmp_path_factory.mktemp("next")
    return run_sweep(RunOptions(sweep=sweep, out=out, sim_seed=1)).folder.path
