import os
from pathlib import Path

import pytest
from hypothesis import settings

from ppg_rig.cli import main
from ppg_rig.core.build import cache_dir
from support.patience import time_outs_wait_for_the_simulator

pytest_plugins = ["pytester"]
# pytester moves the home folder, and with it the cache of compiled C.
os.environ["PPG_RIG_CACHE"] = str(cache_dir())

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs every tool and data set, so a skip there means that a test was lost."""
    report = yield
    if report.skipped and os.environ.get("PPG_RIG_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skipped although PPG_RIG_NO_SKIPS is set: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _patient_links():
    with time_outs_wait_for_the_simulator():
        yield


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("PPG_RIG_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the public recordings: set PPG_RIG_DATA to their folder")
    return Path(folder)


@pytest.fixture
def cli(capsys):
    """Runs `ppg-rig` in this process and returns its exit code, output and error output."""

    def run(*arguments):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return run
