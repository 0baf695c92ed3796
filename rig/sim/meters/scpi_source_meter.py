"""What the simulated source-meters share: settings behind commands, the source and readings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ppg_rig.recording import Floats
from ppg_rig.sim.meters import scpi_syntax as syntax
from ppg_rig.sim.meters.scpi_instrument import ScpiInstrument, Waiting
from ppg_rig.sim.meters.scpi_syntax import ScpiError
from ppg_rig.sim.meters.source_channel import SourceChannel

Field = tuple[Callable[[], Any], Callable[[Any], None]]


def field_of(owner: Callable[[], object], name: str) -> Field:
    """How to get and put a setting. The owner is looked up each time, as a reset replaces it."""
    return lambda: getattr(owner(), name), lambda value: setattr(owner(), name, value)


class SourceMeterTwin(ScpiInstrument):
    def busy_until_s(self) -> float:
        return max(channel.busy_until_s for channel in self.channels)

    def carry_out(self, header: str, parameters: list[str]) -> Waiting:
        for channel in self.channels:
            channel.flush()
        reply = yield from super().carry_out(header, parameters)
        self.apply()
        return reply

    def apply(self) -> None:
        """Let the outputs follow the settings."""
        raise NotImplementedError

    def find_range(self, channel: SourceChannel, aperture_s: float) -> Waiting:
        """Auto-range measures again until the range stays put, or the load outruns it."""
        if not channel.auto_range:
            return None
        for _ in channel.ranges:
            before = channel.range_index
            channel.start(np.array([self.world.now_s]), aperture_s, lambda readings: None)
            yield channel.busy_until_s
            if channel.range_index == before:
                break
        return None


@dataclass
class VoltageSource:
    """A channel's level and source range, with their commands."""

    channel: SourceChannel
    ranges_v: Sequence[float]
    reset_range_v: float
    named_by_top: bool = False  # whether the 20 V range reads back as 21

    def __post_init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.range_v, self.auto_range, self.channel.voltage_v = self.reset_range_v, True, 0.0

    def add_commands(self, instrument: ScpiInstrument, root: str) -> None:
        level, top = f"{root}[:LEVel][:IMMediate][:AMPLitude]", 1.05 if self.named_by_top else 1
        instrument.add_number(level, (-210, 210, 0), lambda: self.channel.voltage_v, self._set)
        instrument.add_number(
            f"{root}:RANGe",
            (-210, 210, self.reset_range_v),
            lambda: self.range_v * top,
            self._set_range,
        )
        instrument.add_boolean(f"{root}:RANGe:AUTO", *field_of(lambda: self, "auto_range"))

    def _set(self, voltage_v: float) -> None:
        if self.auto_range:
            self.range_v = self._range_holding(voltage_v)
        elif self._range_holding(voltage_v) > self.range_v:
            raise ScpiError(-222)
        self.channel.voltage_v = voltage_v

    def _set_range(self, voltage_v: float) -> None:
        range_v = self._range_holding(voltage_v)
        if self._range_holding(self.channel.voltage_v) > range_v:
            raise ScpiError(-221)
        self.range_v, self.auto_range = range_v, False

    def _range_holding(self, voltage_v: float) -> float:
        return next(range_v for range_v in self.ranges_v if abs(voltage_v) <= 1.05 * range_v)


def sense_functions(quoted: Sequence[str]) -> set[str]:
    """The short names of the functions in a list such as "VOLT","CURRent:DC"."""
    if not quoted:
        raise ScpiError(-109)
    names = (syntax.string(text).upper().removesuffix(":DC") for text in quoted)
    return {syntax.choice(name, ("VOLTage", "CURRent", "RESistance")) for name in names}


class ReadingFormat:
    """The :FORMat commands of a meter that sends its elements in one fixed order."""

    def __init__(self, instrument: ScpiInstrument, elements: Sequence[str]) -> None:
        self._all = elements
        self.reset()
        instrument.add(":FORMat:ELEMents[:SENSe[1]]", self._choose)
        instrument.add(":FORMat:ELEMents[:SENSe[1]]?", lambda: ",".join(self.elements))
        instrument.add(":FORMat[:DATA]?", lambda: f"REAL,{self.bits}" if self.bits else "ASC")
        instrument.add_choice(
            ":FORMat:BORDer", ("NORMal", "SWAPped"), *field_of(lambda: self, "byte_order")
        )

    def reset(self) -> None:
        self._choose(*self._all)
        self.bits, self.byte_order = 0, "NORM"  # no bits: ASCII

    def select(self, rows: Floats, elements: Sequence[str] = ()) -> Floats:
        """From rows that hold every element, the chosen ones, end to end."""
        names = [syntax.short_form(element) for element in self._all]
        return rows[:, [names.index(name) for name in elements or self.elements]].ravel()

    def encode(self, numbers: Floats) -> bytes:
        if not self.bits:
            return ",".join(f"{number:+.6E}" for number in numbers).encode()
        order = "<" if self.byte_order == "SWAP" else ">"
        return numbers.astype(f"{order}f{self.bits // 8}").tobytes()

    def _choose(self, first: str, *more: str) -> None:
        asked = {syntax.choice(text, self._all) for text in (first, *more)}
        self.elements = [name for name in map(syntax.short_form, self._all) if name in asked]
