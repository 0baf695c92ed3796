"""A Keysight B2901A or B2902A that sources voltage and measures current.

Its other functions are refused. Figures are from the B2900A data sheet and command reference.
"""

import re
from functools import partial

import numpy as np

from ppg_rig.sim.meters import scpi_syntax as syntax
from ppg_rig.sim.meters.keysight_b2900_channel import ELEMENTS, B2900Channel, Unknowns
from ppg_rig.sim.meters.scpi_instrument import Waiting
from ppg_rig.sim.meters.scpi_source_meter import (
    ReadingFormat,
    SourceMeterTwin,
)
from ppg_rig.sim.meters.scpi_syntax import ScpiError
from ppg_rig.sim.meters.source_channel import MeterUnit
from ppg_rig.sim.rail import Rail
from ppg_rig.sim.world import World


class B2900Twin(SourceMeterTwin):
    """A B2901A with one rail, and a B2902A with two."""

    no_error = '+0,"No error"'

    def __init__(self, world: World, rails: list[Rail], unit: MeterUnit) -> None:
        model = f"B290{len(rails)}A"
        super().__init__(world, f"Keysight Technologies,{model},{unit.serial},3.4.2011.5100")
        self.unknowns = Unknowns()
        self._format = ReadingFormat(self, ELEMENTS)
        self._units = [
            B2900Channel(self, number, rail, unit.for_channel(number), lambda: self.unknowns)
            for number, rail in enumerate(rails, 1)
        ]
        self.channels = [each.channel for each in self._units]
        self.reset()
        self.add(":SYSTem:LFRequency?", lambda: f"{unit.line_hz:+g}")
        self.add(":FORMat[:DATA]", self._set_format)
        for action in (":ACQuire", "[:ALL]"):
            self.add(f":INITiate[:IMMediate]{action}", self._initiate)
            self.add(f":ABORt{action}", self._abort)
        self._add_fetch_commands("", [])
        for element in ELEMENTS:
            if element != "RESistance":
                self._add_fetch_commands(f":{element}", [syntax.short_form(element)])
        self.add(":MEASure?", partial(self._measure, []))
        self.add(":MEASure:CURRent[:DC]?", partial(self._measure, ["CURR"]))

    def reset(self) -> None:
        self._format.reset()
        for unit in self._units:
            unit.reset()
        self.apply()

    def apply(self) -> None:
        for unit in self._units:
            unit.apply()

    def format_error(self, error: ScpiError) -> str:
        return f'{error.number:+d},"{error.message}"'

    def _add_fetch_commands(self, node: str, elements: list[str]) -> None:
        """With no `elements`, they send those that :FORMat has chosen."""
        for form, is_array in ((":ARRay", True), ("[:SCALar]", False)):
            self.add(f":FETCh{form}{node}?", partial(self._fetch, elements, is_array))
            self.add(f":READ{form}{node}?", partial(self._read, elements, is_array))

    def _set_format(self, kind: str, bits: str = "") -> None:
        if syntax.choice(kind, ("ASCii", "REAL")) == "ASC":
            self._format.bits = 0
        elif not bits:
            raise ScpiError(-109)
        else:
            self._format.bits = int(syntax.choice(bits, ("32", "64")))

    def _listed(self, channels: str) -> list[B2900Channel]:
        if not re.fullmatch(r"\(@\d([,:]\d)?\)", channels):
            raise ScpiError(-104)
        numbers = sorted(set(map(int, re.findall(r"\d", channels))))
        if not 1 <= numbers[0] <= numbers[-1] <= len(self._units):
            raise ScpiError(-222)
        return [self._units[number - 1] for number in numbers]

    def _initiate(self, channels: str = "(@1)") -> None:
        for unit in self._listed(channels):
            unit.initiate(int(unit.settings.count))

    def _abort(self, channels: str = "(@1)") -> None:
        for unit in self._listed(channels):
            unit.channel.stop()

    def _read(self, elements: list[str], is_array: bool, channels: str = "(@1)") -> Waiting:
        self._initiate(channels)
        yield from self.wait_until_idle()
        return self._fetch(elements, is_array, channels)

    def _measure(self, elements: list[str], channels: str = "(@1)") -> Waiting:
        for unit in self._listed(channels):
            unit.settings.functions |= set(elements)
            unit.switch_on_if_automatic()
            yield from self.find_range(unit.channel, unit.aperture_s)
            unit.initiate(1)
        yield from self.wait_until_idle()
        return self._fetch(elements, False, channels)

    def _fetch(self, elements: list[str], is_array: bool, channels: str = "(@1)") -> bytes:
        """Channels come reading by reading, the shorter padded with NaN."""
        units = self._listed(channels)
        for unit in units:
            unit.channel.flush()
        tables = [unit.settings.rows if is_array else unit.settings.rows[-1:] for unit in units]
        rows = np.full((max(1, *map(len, tables)), len(tables), len(ELEMENTS)), np.nan)
        for index, table in enumerate(tables):
            rows[: len(table), index] = table
        numbers = self._format.select(rows.reshape(-1, len(ELEMENTS)), elements)
        if not self._format.bits:
            return self._format.encode(np.nan_to_num(numbers, nan=9.91e37, posinf=9.9e37))
        data = self._format.encode(numbers)
        return f"#{len(str(len(data)))}{len(data)}".encode() + data
