"""Before any sweep: is this the bench that we think it is, and is it sane?"""

import pytest


@pytest.mark.parametrize("name", ["identity", "shutdown_current", "dark_noise", "rate"])
def test_health(rig_run, name):
    check = rig_run.check(name)
    assert check.passed, check.finding
