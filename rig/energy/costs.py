"""Counts each method and codec on the emulated processor, once for each rate."""

import dataclasses
import functools

from ppg_rig.codecs.table import Codec
from ppg_rig.core.binding import Input
from ppg_rig.core.team import AnyMethod
from ppg_rig.cost.cycles import CYCLE_MODEL
from ppg_rig.cost.figures import Cost
from ppg_rig.cost.image import CostUnavailable
from ppg_rig.cost.measure import counting_compiler, measure_cost
from ppg_rig.cost.stand_in import stand_in_recording
from ppg_rig.errors import RigError


class Costs:
    """The input is the same seeded pulse in every run. A count taken on whichever capture came
    first would change with the night, with the order of the points and on resuming, and would be
    too low if that capture were dark."""

    def __init__(self) -> None:
        self._counted: dict[tuple[type, str, float, Input], Cost | RigError] = {}

    @functools.cached_property
    def record(self) -> dict[str, str | None]:
        """What run.json says of the counting. `missing` says why there is none."""
        try:
            compiler, missing = counting_compiler().identity, None
        except CostUnavailable as error:
            compiler, missing = None, str(error)
        return {"compiler": compiler, "cycle_model": CYCLE_MODEL, "missing": missing}

    @property
    def available(self) -> bool:
        return self.record["missing"] is None

    def of(self, code: AnyMethod | Codec, rate_hz: float, inputs: Input) -> Cost:
        key = type(code), code.name, rate_hz, inputs  # a team's method may bear a codec's name
        if key not in self._counted:
            try:
                recording = stand_in_recording(inputs, rate_hz)
                ppg2 = recording.ppg if Input.PPG2 in inputs else None
                self._counted[key] = measure_cost(code, dataclasses.replace(recording, ppg2=ppg2))
            except RigError as error:
                self._counted[key] = error
        counted = self._counted[key]
        if isinstance(counted, RigError):
            raise counted.with_traceback(None)
        return counted
