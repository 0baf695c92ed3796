"""What every driver is given by its surroundings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from ppg_rig.drivers.clock import Clock, SystemClock
from ppg_rig.drivers.errors import import_extra

# Called with a link's address, the direction (">" is to the instrument) and the bytes.
Trace = Callable[[str, Literal[">", "<"], bytes], None]


def no_trace(address: str, direction: Literal[">", "<"], data: bytes) -> None:
    pass


@dataclass(frozen=True)
class Host:
    clock: Clock = field(default_factory=SystemClock)
    trace: Trace = no_trace
    # Always on the wall clock, and apart from the time that an instrument is known to be busy.
    timeout_s: float = 3.0
    # Used in place of the installed modules of these names.
    libraries: Mapping[str, object] = field(default_factory=dict)

    def library(self, module: str, extra: str, purpose: str) -> Any:
        return self.libraries.get(module) or import_extra(module, extra, purpose)
