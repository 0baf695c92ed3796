import pytest

from ppg_rig.cost.image import CostUnavailable, cross_compiler


@pytest.fixture
def compiler():
    try:
        return cross_compiler()
    except CostUnavailable as error:
        pytest.skip(str(error))
