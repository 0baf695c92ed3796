"""The hooks for many benches. They load in every pytest-xdist run, so they import nothing heavy,
and write nothing until a worker has collected a test of the rig."""

import tempfile
import uuid
from pathlib import Path
from typing import Any

import pytest

_MEETING = "ppg_rig_meeting"


def meeting_of(config: pytest.Config) -> Path | None:
    """None in a process that is no worker."""
    path = getattr(config, "workerinput", {}).get(_MEETING)
    return Path(path) if path else None


class ControllerHooks:
    """The controller collects nothing, so it must hear from a worker that the rig is in use."""

    def __init__(self, session_name: str) -> None:
        self._session_name = session_name
        self._workers: list[str] = []
        self._name = f"ppg-rig-{uuid.uuid4().hex}"

    @property
    def _meeting(self) -> Path:
        return Path(tempfile.gettempdir(), self._name)

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        node.workerinput[_MEETING] = str(self._meeting)
        self._workers.append(node.gateway.id)

    @pytest.hookimpl(optionalhook=True)
    def pytest_xdist_node_collection_finished(self, node: Any) -> None:
        self._take_control(node.config)

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        """A worker that refuses the inputs ends before it has finished collecting."""
        self._take_control(node.config)

    def _take_control(self, config: pytest.Config) -> None:
        if self._meeting.exists() and not config.pluginmanager.has_plugin(self._session_name):
            from ppg_rig.plugin.controller import ControllerSession

            session = ControllerSession(config, self._meeting, self._workers)
            config.pluginmanager.register(session, self._session_name)
