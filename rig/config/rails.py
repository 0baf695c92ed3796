"""A rail of a bench file: its voltage, its meter and its fixture, within the load's ratings."""

from collections.abc import Mapping
from dataclasses import dataclass

from ppg_rig.config.table import Table
from ppg_rig.config.values import flag, number, one_of, text, whole_number
from ppg_rig.drivers import ppk2
from ppg_rig.drivers.catalogue import (
    OTHER_METERS,
    MeterAddress,
)
from ppg_rig.drivers.meter import OutputOptions

BOARD_BYPASS_F = 10e-6
_SCPI_KEYS = ("channel", "visa_library", "baud", "terminals", "high_capacitance")


@dataclass(frozen=True)
class Rating:
    lowest_v: float
    highest_v: float
    default_limit_ma: float
    highest_limit_ma: float


# In the order of switching on.
RAIL_RATINGS = {
    "battery": Rating(3.0, 4.4, 100, 1000),
    "vdd": Rating(1.7, 2.0, 10, 100),
    "vled": Rating(3.1, 5.5, 100, 500),
}


@dataclass(frozen=True)
class RailSpec:
    name: str
    voltage_v: float
    limit_a: float
    series_ohm: float
    capacitance_f: float
    subtract_shutdown: bool
    # None on a rail with a supply of its own. A simulated meter's is empty until it has started.
    address: MeterAddress | None
    metered: bool

    @property
    def short_circuit_a(self) -> float:
        return min(self.limit_a, self.voltage_v / max(self.series_ohm, 1.0))

    @property
    def tau_s(self) -> float:
        return self.series_ohm * (self.capacitance_f + BOARD_BYPASS_F)


@dataclass(frozen=True)
class SimulatorSpec:
    meter: str
    unit: int


def meter_addresses(rails: Mapping[str, RailSpec]) -> list[str]:
    return [rail.address.meter for rail in rails.values() if rail.address]


def read_simulator(table: Table, *own_keys: str) -> SimulatorSpec:
    table.allow("meter", "unit", *own_keys)
    return SimulatorSpec(
        table.get("meter", text, "keithley2450").lower(),
        table.get("unit", whole_number(0, 2**31), 1),
    )


def refuse_address(table: Table, key: str, simulator: SimulatorSpec | None) -> None:
    if simulator and key in table:
        table.refuse(key, "has no place beside [simulator]; remove one or the other")


def read_rail(
    name: str, table: Table, simulator: SimulatorSpec | None, rating: Rating, *own_keys: str
) -> RailSpec:
    table.allow(
        *("meter", "driver", *_SCPI_KEYS, "metered", "voltage_v", "current_limit_ma"),
        *("series_ohm", "capacitance_uf", "subtract_shutdown", *own_keys),
    )
    for key in ("meter", "driver", "channel"):
        refuse_address(table, key, simulator)
    metered = table.get("metered", flag, True)
    if not metered and "meter" in table:
        table.refuse("meter", "has no place beside metered = false")
    safe_v = number(rating.lowest_v, rating.highest_v, "the safe range of this rail")
    safe_ma = number(2, rating.highest_limit_ma)
    return RailSpec(
        name=name,
        voltage_v=table.get("voltage_v", safe_v),
        limit_a=table.get("current_limit_ma", safe_ma, rating.default_limit_ma) / 1e3,
        series_ohm=table.get("series_ohm", number(0, 1000), 0.0),
        capacitance_f=table.get("capacitance_uf", _capacitance_uf, 0.0) / 1e6,
        subtract_shutdown=table.get("subtract_shutdown", flag, False),
        address=_meter_address(table, simulator) if metered else None,
        metered=metered,
    )


def _meter_address(table: Table, simulator: SimulatorSpec | None) -> MeterAddress:
    driver = table.get("driver", one_of(["scpi", *OTHER_METERS]), MeterAddress.driver)
    if "ppk2" in (driver, simulator and simulator.meter):
        _check_ppk2(table)
    return MeterAddress(
        "" if simulator else table.get("meter", text),
        table.get("channel", whole_number(1, 2), MeterAddress.channel),
        table.get("visa_library", text, MeterAddress.visa_library),
        driver,
        table.get("baud", whole_number(300, 115_200), MeterAddress.baud),
        OutputOptions(
            table.get("terminals", one_of(["front", "rear"]), None),
            table.get("high_capacitance", flag, False),
        ),
    )


def _check_ppk2(table: Table) -> None:
    table.get("voltage_v", number(ppk2.LOWEST_V, ppk2.HIGHEST_V, "all that a PPK2 can give"))
    if "current_limit_ma" in table:
        table.refuse(
            "current_limit_ma", "cannot be kept: a PPK2 has no limit. Let series_ohm set one"
        )
    for key in _SCPI_KEYS:
        if key in table:
            table.refuse(key, "means nothing to a PPK2; remove it")


def _capacitance_uf(value: object) -> float:
    return 0.0 if value == 0 else number(0.1, 10_000, "microfarads, or 0 for none")(value)
