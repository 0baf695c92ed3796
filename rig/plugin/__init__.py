"""The pytest plugin. It loads in other people's test runs, so until a test asks for one of its
fixtures it does nothing and imports nothing heavy."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import pytest

from ppg_rig.options import ARGUMENTS, WORKER_ARGUMENTS, flag
from ppg_rig.plugin.common import uses

if TYPE_CHECKING:
    from ppg_rig.phases.device import DeviceUnderTest
    from ppg_rig.plan.points import Point
    from ppg_rig.plugin.session import RigSession
    from ppg_rig.run.session import Run
    from ppg_rig.run.verdict import PointResult

_SESSION, _FIRMWARE_SESSION = "ppg-rig-session", "ppg-rig-firmware-session"
_DESELECTED = pytest.StashKey[list[pytest.Item]]()
_REFUSAL = pytest.StashKey[BaseException]()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("ppg-rig")
    for name, argument in (ARGUMENTS | WORKER_ARGUMENTS).items():
        group.addoption(flag(name, "rig-"), **argument)


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session: pytest.Session) -> None:
    if session.config.pluginmanager.has_plugin("dsession"):  # pytest-xdist's controller
        from ppg_rig.plugin.workers import ControllerHooks

        session.config.pluginmanager.register(ControllerHooks(_SESSION))


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "rig_bench(file): rig_device's bench file, from the test's own folder"
    )
    if config.getoption("rig_baseline") and not hasattr(config, "workerinput"):
        from ppg_rig.plugin.idle_gate import IdleGateGuard

        config.pluginmanager.register(IdleGateGuard())


def pytest_deselected(items: Sequence[pytest.Item]) -> None:
    for item in items:
        if uses(item, "rig_device"):
            item.config.stash.setdefault(_DESELECTED, []).append(item)


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    names, points = metafunc.fixturenames, []
    if "rig_point" in names or ("rig_run" in names and hasattr(metafunc.config, "workerinput")):
        try:
            points = _session(metafunc.config).plan.points
        except pytest.exit.Exception as refusal:
            # Raised here, it would be shown as an error in the test file, with a traceback.
            metafunc.config.stash[_REFUSAL] = refusal
    if "rig_point" in names:
        metafunc.parametrize("rig_point", points, ids=[point.id for point in points])


def pytest_collection_modifyitems(config: pytest.Config) -> None:
    if _REFUSAL in config.stash:
        raise config.stash[_REFUSAL]


@pytest.fixture(scope="session")
def rig_run(request: pytest.FixtureRequest) -> Iterator["Run"]:
    """The run, with its bench switched on."""
    yield from _session(request.config).running()


@pytest.fixture
def rig_result(request: pytest.FixtureRequest, rig_run: "Run", rig_point: "Point") -> "PointResult":
    """A measured point. A test that asks for it runs once for each point of the sweep."""
    return _session(request.config).measure(request.node, rig_run, rig_point)


@pytest.fixture
def rig_device(request: pytest.FixtureRequest) -> Iterator["DeviceUnderTest"]:
    """Your own device on a meter-only bench: powered, flashed and booted once for all tests."""
    from ppg_rig.plugin.firmware import FirmwareSession

    plugins = request.config.pluginmanager
    if not plugins.has_plugin(_FIRMWARE_SESSION):
        deselected = request.config.stash.get(_DESELECTED, [])
        plugins.register(FirmwareSession(request.config, deselected), _FIRMWARE_SESSION)
    session = plugins.get_plugin(_FIRMWARE_SESSION)
    assert isinstance(session, FirmwareSession)
    yield session.device_for(request.node)
    session.note_phases(request.node)


def _session(config: pytest.Config) -> "RigSession":
    from ppg_rig.plugin.session import RigSession
    from ppg_rig.plugin.worker import WorkerSession
    from ppg_rig.plugin.workers import meeting_of

    if not config.pluginmanager.has_plugin(_SESSION):
        meeting = meeting_of(config)
        new = WorkerSession(config, meeting) if meeting else RigSession(config)
        config.pluginmanager.register(new, _SESSION)
    session = config.pluginmanager.get_plugin(_SESSION)
    assert isinstance(session, RigSession)
    return session
