"""The 2450's reading buffers, and the commands that fetch from them."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ppg_rig.recording import Floats
from ppg_rig.sim.meters import scpi_syntax as syntax
from ppg_rig.sim.meters.scpi_instrument import ScpiInstrument
from ppg_rig.sim.meters.scpi_syntax import ScpiError

DEFAULT = '"defbuffer1"'
_MOST_READINGS = 250_000
_OVERFLOW = 9.9e37
_ELEMENTS = ("READing", "RELative", "SOURce", "STATus", "SOURSTATus")
_BINARY_ELEMENTS = {"READ", "REL", "SOUR"}


@dataclass
class Buffer:
    capacity: int
    fill_mode: str
    # A row for each reading: current, time, source voltage, status, source status.
    rows: Floats = field(default_factory=lambda: np.empty((0, len(_ELEMENTS))))


class Buffers:
    def __init__(self, instrument: ScpiInstrument, flush: Callable[[], None]) -> None:
        """`flush` brings in the readings that have been finished but not stored."""
        self._instrument, self._flush = instrument, flush
        self._named = {name: Buffer(100_000, "CONT") for name in ("defbuffer1", "defbuffer2")}
        self.reset()
        add = instrument.add
        add(":TRACe:CLEar", lambda name=DEFAULT: self._resize(None, name))
        add(":TRACe:ACTual?", lambda name=DEFAULT: str(len(self.find(name).rows)))
        add(":TRACe:POINts", self._resize)
        add(":TRACe:POINts?", lambda name=DEFAULT: str(self.find(name).capacity))
        add(":TRACe:MAKE", self._make)
        add(":TRACe:DELete", self._delete)
        add(":TRACe:FILL:MODE", self._set_fill_mode)
        add(":TRACe:FILL:MODE?", lambda name=DEFAULT: self.find(name).fill_mode)
        add(":TRACe:DATA?", self._fetch)
        add(":FETCh?", self.last)
        instrument.add_choice(
            ":FORMat[:DATA]", ("ASCii", "REAL", "SREal"), *self._format_of("data")
        )
        instrument.add_choice(":FORMat:BORDer", ("NORMal", "SWAPped"), *self._format_of("order"))
        instrument.add_number(
            ":FORMat:ASCii:PRECision", (0, 16, 0), lambda: self._digits, self._set_digits
        )

    def reset(self) -> None:
        """Whether a reset empties or resizes the default buffers is undocumented; here, neither."""
        self._named = {name: self._named[name] for name in ("defbuffer1", "defbuffer2")}
        self._format = {"data": "ASC", "order": "SWAP"}
        self._digits = 0

    def find(self, quoted_name: str) -> Buffer:
        self._flush()
        if (name := syntax.string(quoted_name)) not in self._named:
            raise ScpiError(-224)
        return self._named[name]

    def store(self, buffer: Buffer, rows: Floats) -> None:
        rows = np.concatenate([buffer.rows, rows])
        if buffer.fill_mode == "ONCE" and len(rows) > buffer.capacity:
            self._instrument.log_error(ScpiError(4915, "Attempting to store past the capacity"))
            rows = rows[: buffer.capacity]
        buffer.rows = rows[-buffer.capacity :]

    def last(self, name: str = DEFAULT, *elements: str) -> str | bytes:
        count = str(len(self.find(name).rows))
        return self._fetch(count, count, name, *elements)

    def _fetch(self, first: str, last: str, name: str = DEFAULT, *elements: str) -> str | bytes:
        rows = self.find(name).rows
        start = int(syntax.number(first, 1, len(rows)))
        chosen = rows[start - 1 : int(syntax.number(last, start, len(rows)))].copy()
        chosen[:, 0] = np.where(np.isinf(chosen[:, 0]), _OVERFLOW, chosen[:, 0])
        chosen[:, 1] -= rows[0, 1]
        names = [syntax.choice(element, _ELEMENTS) for element in elements or ["READ"]]
        short_names = [syntax.short_form(element) for element in _ELEMENTS]
        table = chosen[:, [short_names.index(name) for name in names]]
        if self._format["data"] == "ASC":
            formats = {"REL": "%.6f", "STAT": "%d", "SOURSTAT": "%d"}
            row = ",".join(formats.get(name, f"%.{(self._digits or 7) - 1}E") for name in names)
            return ",".join([row] * len(table)) % tuple(table.ravel().tolist())
        if not _BINARY_ELEMENTS.issuperset(names):
            raise ScpiError(1133, "Parameter 4, Syntax error, expected valid name parameters.")
        order = "<" if self._format["order"] == "SWAP" else ">"
        size = "f8" if self._format["data"] == "REAL" else "f4"
        return b"#0" + table.astype(order + size).tobytes()

    def _format_of(self, key: str) -> tuple[Callable[[], str], Callable[[str], None]]:
        return lambda: self._format[key], lambda value: self._format.update({key: value})

    def _capacity(self, text: str, replacing: int = 0) -> int:
        used = sum(buffer.capacity for buffer in self._named.values()) - replacing
        return int(syntax.number(text, 10, _MOST_READINGS - used))

    def _resize(self, capacity: str | None, name: str = DEFAULT) -> None:
        buffer = self.find(name)
        if capacity is not None:
            buffer.capacity = self._capacity(capacity, replacing=buffer.capacity)
        buffer.rows = buffer.rows[:0]

    def _make(self, name: str, capacity: str) -> None:
        if syntax.string(name) in self._named:
            raise ScpiError(-221)
        self._named[syntax.string(name)] = Buffer(self._capacity(capacity), "ONCE")

    def _delete(self, name: str) -> None:
        self.find(name)
        if syntax.string(name).startswith("defbuffer"):
            raise ScpiError(-221)
        del self._named[syntax.string(name)]

    def _set_fill_mode(self, mode: str, name: str = DEFAULT) -> None:
        self.find(name).fill_mode = syntax.choice(mode, ("CONTinuous", "ONCE"))

    def _set_digits(self, digits: float) -> None:
        self._digits = int(digits)
