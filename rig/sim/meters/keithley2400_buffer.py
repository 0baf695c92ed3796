"""The 2400's trace buffer, which a reset leaves as it is."""

from collections.abc import Callable

import numpy as np

from ppg_rig.recording import Floats
from ppg_rig.sim.meters.scpi_instrument import ScpiInstrument
from ppg_rig.sim.meters.scpi_source_meter import field_of
from ppg_rig.sim.meters.scpi_syntax import ScpiError

MOST_READINGS = 2500
ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
_DEFAULT_POINTS = 100


def no_rows() -> Floats:
    """A reading is a row, with a column for each of ELEMENTS."""
    return np.empty((0, len(ELEMENTS)))


class TraceBuffer:
    def __init__(self, instrument: ScpiInstrument, encode: Callable[[Floats], bytes]) -> None:
        """`encode` makes a reply of rows, in the instrument's present format."""
        self.feed_control, self.stamp_format = "NEV", "ABS"
        self._points, self._rows = _DEFAULT_POINTS, no_rows()
        instrument.add(":TRACe:CLEar", self._clear)
        instrument.add_number(
            ":TRACe:POINts", (1, MOST_READINGS, _DEFAULT_POINTS), lambda: self._points, self._resize
        )
        instrument.add(":TRACe:POINts:ACTual?", lambda: str(len(self._rows)))
        instrument.add_choice(":TRACe:FEED", ("SENSe", "SENSe1"), lambda: "SENS1", lambda _: None)
        instrument.add_choice(
            ":TRACe:FEED:CONTrol", ("NEXT", "NEVer"), *field_of(lambda: self, "feed_control")
        )
        instrument.add_choice(
            ":TRACe:TSTamp:FORMat", ("ABSolute", "DELTa"), *field_of(lambda: self, "stamp_format")
        )
        instrument.add(":TRACe:DATA?", lambda: encode(self._restamped_rows()))

    @property
    def is_full(self) -> bool:
        return len(self._rows) >= self._points

    def feed(self, rows: Floats) -> None:
        if self.feed_control == "NEXT":
            self._rows = np.concatenate([self._rows, rows])[: self._points]
        if self.is_full:
            self.feed_control = "NEV"

    def _clear(self) -> None:
        self._refuse_while_armed()
        self._rows = no_rows()

    def _resize(self, points: float) -> None:
        self._refuse_while_armed()
        self._points = int(points)

    def _refuse_while_armed(self) -> None:
        if self.feed_control == "NEXT":
            raise ScpiError(800, "Illegal with storage active")

    def _restamped_rows(self) -> Floats:
        """Stamps count from the first reading, or each from the one before."""
        rows = self._rows.copy()
        stamps = rows[:, ELEMENTS.index("TIME")]
        stamps -= stamps[:1]
        if self.stamp_format == "DELT":
            stamps[1:] = np.diff(stamps)
        return rows
