"""The bench file: where the instruments are, how the rails are wired, and the reference."""

from dataclasses import dataclass
from pathlib import Path

from ppg_rig.config.firmware import FIRMWARE_KEYS, Firmware, read_firmware
from ppg_rig.config.table import Table, flag, number, one_of, read_toml, text, whole_number
from ppg_rig.drivers import ppk2
from ppg_rig.drivers.catalogue import (
    CHIP_LINKS,
    DIRECT_SPI_LINKS,
    OTHER_METERS,
    LinkAddress,
    MeterAddress,
)
from ppg_rig.drivers.max8614x import PARTS
from ppg_rig.drivers.max8614x_setting import LARGEST_PHOTODIODE_PF
from ppg_rig.drivers.meter import OutputOptions

SIMULATED_BENCH_FILE = Path(__file__).with_name("simulated_bench.toml")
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
class ReferenceSpec:
    kind: str
    heart_rate_bpm: float | None = None
    breaths_per_min: float | None = None
    log: Path | None = None


@dataclass(frozen=True)
class SimulatorSpec:
    meter: str
    unit: int


@dataclass(frozen=True)
class BenchSpec:
    name: str
    source: str
    text: str
    sensor: LinkAddress
    part: str | None
    photodiode_pf: float
    rails: dict[str, RailSpec]
    reference: ReferenceSpec
    timeout_s: float
    simulator: SimulatorSpec | None
    firmware: Firmware


def read_bench(path: Path | None) -> BenchSpec:
    """With no path, the default simulated bench."""
    top, file_text = read_toml(path or SIMULATED_BENCH_FILE)
    if is_meter_only(top):
        top.refuse(
            "[device]", "without [sensor] makes a bench for firmware tests, which cannot sweep"
        )
    top.allow("version", "name", "timeout_s", "sensor", "device", "rails", "reference", "simulator")
    top.get("version", one_of([1]), 1)
    simulator = read_simulator(top.table("simulator")) if "simulator" in top else None
    sensor = top.table("sensor").allow("link", "port", "baud", "spi_hz", "part", "photodiode_pf")
    _refuse_addresses(sensor, "port", simulator)
    folder = path.parent if path else Path()
    return BenchSpec(
        name=top.get("name", text, path.stem if path else "simulated"),
        source=top.source,
        text=file_text,
        sensor=_link(sensor, simulator),
        part=sensor.get("part", one_of(PARTS.values()), None),
        photodiode_pf=sensor.get("photodiode_pf", number(0, LARGEST_PHOTODIODE_PF), 65.0),
        rails=_rails(top, simulator),
        reference=_reference(top.table("reference"), simulator, folder),
        timeout_s=top.get("timeout_s", number(0.05, 120), 3.0),
        simulator=simulator,
        firmware=read_firmware(top.table("device").allow(*FIRMWARE_KEYS), folder),
    )


def is_meter_only(top: Table) -> bool:
    tables = {name.lower() for name in top.names()}
    return "device" in tables and "sensor" not in tables


def read_simulator(table: Table, *own_keys: str) -> SimulatorSpec:
    table.allow("meter", "unit", *own_keys)
    return SimulatorSpec(
        table.get("meter", text, "keithley2450").lower(),
        table.get("unit", whole_number(0, 2**31), 1),
    )


def _link(sensor: Table, simulator: SimulatorSpec | None) -> LinkAddress:
    link = sensor.get("link", one_of(CHIP_LINKS), "bridge")
    own, other = ("spi_hz", "baud") if link in DIRECT_SPI_LINKS else ("baud", "spi_hz")
    if other in sensor:
        sensor.refuse(other, f'has no place beside link = "{link}", whose speed is {own}')
    chip_hz = number(100_000, 4_000_000, "the chip takes 4 MHz at most")
    return LinkAddress(
        link,
        "" if simulator else sensor.get("port", text),
        sensor.get("baud", whole_number(9600, 12_000_000), LinkAddress.baud),
        round(sensor.get("spi_hz", chip_hz, float(LinkAddress.spi_hz))),
    )


def _refuse_addresses(table: Table, key: str, simulator: SimulatorSpec | None) -> None:
    if simulator and key in table:
        table.refuse(key, "has no place beside [simulator]; remove one or the other")


def _rails(top: Table, simulator: SimulatorSpec | None) -> dict[str, RailSpec]:
    tables = top.table("rails").allow(*RAIL_RATINGS)
    names = [name for name in RAIL_RATINGS if name in tables]
    if names not in (["battery"], ["vdd", "vled"]):
        top.refuse("rails", "must be [rails.vdd] and [rails.vled], or [rails.battery] alone")
    rails = {n: read_rail(n, tables.table(n), simulator, RAIL_RATINGS[n]) for n in names}
    if not any(rail.metered for rail in rails.values()):
        top.refuse("rails", "has no rail with a meter")
    channels = [(r.address.meter, r.address.channel) for r in rails.values() if r.address]
    if not simulator and len(set(channels)) < len(channels):
        tables.refuse(
            "vled.meter",
            "is also VDD's meter: give each rail a meter or a channel of its own, or set "
            "metered = false on one and measure in two passes",
        )
    return rails


def read_rail(
    name: str, table: Table, simulator: SimulatorSpec | None, rating: Rating, *own_keys: str
) -> RailSpec:
    table.allow(
        *("meter", "driver", *_SCPI_KEYS, "metered", "voltage_v", "current_limit_ma"),
        *("series_ohm", "capacitance_uf", "subtract_shutdown", *own_keys),
    )
    for key in ("meter", "driver", "channel"):
        _refuse_addresses(table, key, simulator)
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


def _reference(table: Table, simulator: SimulatorSpec | None, folder: Path) -> ReferenceSpec:
    keys = {"none": (), "phantom": ("heart_rate_bpm", "breaths_per_min"), "replay": ()}
    keys |= {"strap": ("log",)} | ({"played": ()} if simulator else {})
    table.allow("kind", *(key for own in keys.values() for key in own))
    default = "played" if simulator else "none"
    kind = table.get("kind", one_of(keys)) if table.names() else default
    table.allow("kind", *keys[kind])
    if kind == "phantom":
        return ReferenceSpec(
            kind,
            table.get("heart_rate_bpm", number(30, 240)),
            table.get("breaths_per_min", number(4, 65), None),
        )
    return ReferenceSpec(kind, log=folder / table.get("log", text) if "log" in table else None)
