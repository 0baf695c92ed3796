"""The bench file: where the instruments are, how the rails are wired, and the reference."""

from dataclasses import dataclass
from pathlib import Path

from ppg_rig.config.firmware import FIRMWARE_KEYS, Firmware, read_firmware
from ppg_rig.config.rails import (
    RAIL_RATINGS,
    RailSpec,
    SimulatorSpec,
    meter_addresses,
    read_rail,
    read_simulator,
    refuse_address,
)
from ppg_rig.config.table import Table
from ppg_rig.config.toml_file import read_toml
from ppg_rig.config.values import label, number, one_of, text, whole_number
from ppg_rig.drivers.catalogue import (
    CHIP_LINKS,
    DIRECT_SPI_LINKS,
    LinkAddress,
)
from ppg_rig.drivers.max8614x import PARTS
from ppg_rig.drivers.max8614x_setting import LARGEST_PHOTODIODE_PF
from ppg_rig.errors import InputError

SIMULATED_BENCH_FILE = Path(__file__).with_name("simulated_bench.toml")


@dataclass(frozen=True)
class ReferenceSpec:
    kind: str
    heart_rate_bpm: float | None = None
    breaths_per_min: float | None = None
    log: Path | None = None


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

    @property
    def addresses(self) -> list[str]:
        """The sensor's port, then each meter's."""
        return [self.sensor.port, *meter_addresses(self.rails)]


def read_bench(path: Path | None) -> BenchSpec:
    """With no path, the default simulated bench."""
    top, file_text = read_toml(path or SIMULATED_BENCH_FILE)
    if top.has_any_case("sample_rate_hz"):
        raise InputError(f"{top.source} is a sweep file, given in the place of a bench file")
    if is_meter_only(top):
        top.refuse(
            "[device]", "without [sensor] makes a bench for firmware tests, which cannot sweep"
        )
    top.allow("version", "name", "timeout_s", "sensor", "device", "rails", "reference", "simulator")
    top.get("version", one_of([1]), 1)
    simulator = read_simulator(top.table("simulator")) if "simulator" in top else None
    sensor = top.table("sensor").allow("link", "port", "baud", "spi_hz", "part", "photodiode_pf")
    refuse_address(sensor, "port", simulator)
    folder = path.parent if path else Path()
    return BenchSpec(
        name=top.get("name", label, path.stem if path else "simulated"),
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
    return top.has_any_case("device") and not top.has_any_case("sensor")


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


def _reference(table: Table, simulator: SimulatorSpec | None, folder: Path) -> ReferenceSpec:
    keys: dict[str, tuple[str, ...]] = {
        "none": (),
        "phantom": ("heart_rate_bpm", "breaths_per_min"),
        "replay": (),
        "strap": ("log",),
    }
    if simulator:
        keys["played"] = ()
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
