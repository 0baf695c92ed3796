"""The file of a meter-only bench: the team's own device, its rails and its console."""

import re
from dataclasses import dataclass
from pathlib import Path

from ppg_rig.config.bench_file import is_meter_only
from ppg_rig.config.device_script import State, read_script
from ppg_rig.config.firmware import FIRMWARE_KEYS, Command, Firmware, read_command, read_firmware
from ppg_rig.config.rails import RailSpec, Rating, SimulatorSpec, read_rail, read_simulator
from ppg_rig.config.table import Table
from ppg_rig.config.toml_file import read_toml
from ppg_rig.config.values import label, number, one_of, text, whole_number

STARTER_FOLDER = Path(__file__).parents[1] / "starter"
_ANY_DEVICE = Rating(0.5, 20, 100, 1000)
_LEAST_CURRENT_UA = 0.1
LINE_ENDS = {"lf": "\n", "cr": "\r", "crlf": "\r\n"}


@dataclass(frozen=True)
class RailLimits:
    lowest_v: float
    highest_v: float
    least_current_a: float  # below this the device counts as dead; 0 if the rail may be idle


@dataclass(frozen=True)
class ConsoleSpec:
    port: str  # empty on a simulated bench until it has started
    baud: int
    line_end: str
    latency_s: float  # the most that a line may be held up, beyond its time on the wire


@dataclass(frozen=True)
class DeviceBenchSpec:
    name: str
    source: str
    text: str
    rails: dict[str, RailSpec]  # in the order of switching on
    limits: dict[str, RailLimits]
    console: ConsoleSpec | None
    firmware: Firmware
    flash: Command | None
    reset: Command | None
    boot_s: float
    timeout_s: float
    simulator: SimulatorSpec | None
    script: dict[str, State]


def read_device_bench(path: Path | None) -> DeviceBenchSpec:
    """With no path, the starter's simulated device."""
    path = path or STARTER_FOLDER / "firmware.toml"
    top, file_text = read_toml(path)
    if not is_meter_only(top):
        top.refuse("[device]", "must stand in place of [sensor] in a bench for firmware tests")
    top.allow("version", "name", "timeout_s", "device", "rails", "simulator")
    top.get("version", one_of([1]), 1)
    simulation = top.table("simulator")
    simulator = read_simulator(simulation, "states") if "simulator" in top else None
    device = top.table("device").allow(
        *FIRMWARE_KEYS,
        *("flash", "reset", "boot_s", "console", "baud", "line_end", "console_latency_ms"),
    )
    rails, limits = _rails(top, simulator)
    return DeviceBenchSpec(
        name=top.get("name", label, path.stem),
        source=top.source,
        text=file_text,
        rails=rails,
        limits=limits,
        console=_console(device, simulator),
        flash=read_command(device, "flash", path.parent),
        reset=read_command(device, "reset", path.parent),
        boot_s=device.get("boot_s", number(0, 600), 1.0),
        timeout_s=top.get("timeout_s", number(0.05, 120), 3.0),
        simulator=simulator,
        script=read_script(simulation, list(rails)) if simulator else {},
        # Last, since it may run a command.
        firmware=read_firmware(device, path.parent),
    )


def _rails(
    top: Table, simulator: SimulatorSpec | None
) -> tuple[dict[str, RailSpec], dict[str, RailLimits]]:
    tables = top.table("rails")
    if not tables.names():
        top.refuse("rails", "is missing: describe at least one, as [rails.vdd]")
    rails: dict[str, RailSpec] = {}
    limits: dict[str, RailLimits] = {}
    for name in tables.names():
        if not re.fullmatch(r"[a-z0-9_]{1,20}", name):
            tables.refuse(name, "must be named with up to 20 small letters, digits and _")
        table = tables.table(name)
        own_keys = "lowest_v", "highest_v", "least_current_ua"
        rail = read_rail(name, table, simulator, _ANY_DEVICE, *own_keys)
        for key in ("metered", "subtract_shutdown"):
            if key in table:
                table.refuse(key, "is for sweeps only; remove it")
        if not simulator and _channel(rail) in map(_channel, rails.values()):
            table.refuse("meter", "is another rail's too: give each a meter or channel of its own")
        limits[name] = _limits(table, is_first=not rails)
        rails[name] = rail
    return rails, limits


def _channel(rail: RailSpec) -> tuple[str, int]:
    assert rail.address is not None
    return rail.address.meter, rail.address.channel


def _limits(table: Table, is_first: bool) -> RailLimits:
    for key in ("lowest_v", "highest_v"):
        if key not in table:
            table.refuse(key, "is missing: state the device's supply range, from its data sheet")
    lowest_v = table.get("lowest_v", number(0, _ANY_DEVICE.highest_v))
    highest_v = table.get("highest_v", number(lowest_v, _ANY_DEVICE.highest_v))
    table.get("voltage_v", number(lowest_v, highest_v, "lowest_v to highest_v"))
    # One rail at least must show that the device lives.
    least, default = (0.001, _LEAST_CURRENT_UA) if is_first else (0.0, 0.0)
    least_ua = table.get("least_current_ua", number(least, 1e6), default)
    return RailLimits(lowest_v, highest_v, least_ua / 1e6)


def _console(table: Table, simulator: SimulatorSpec | None) -> ConsoleSpec | None:
    if simulator and "console" in table:
        table.refuse("console", "has no place beside [simulator]; remove one or the other")
    console = ConsoleSpec(
        table.get("console", text, ""),
        table.get("baud", whole_number(300, 12_000_000), 115_200),
        LINE_ENDS[table.get("line_end", one_of(LINE_ENDS), "lf")],
        table.get("console_latency_ms", number(0, 1000), 20.0) / 1e3,
    )
    return console if simulator or console.port else None
