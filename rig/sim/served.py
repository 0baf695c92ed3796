"""The bench file that lets another program use a running simulated bench."""

import json

from ppg_rig.config.bench_file import BenchSpec
from ppg_rig.config.device_bench_file import LINE_ENDS, DeviceBenchSpec
from ppg_rig.config.rails import RailSpec
from ppg_rig.drivers.catalogue import MeterAddress

FIRST_LINE = "# A SIMULATED bench. It lasts as long as `ppg-rig sim` runs."


def bench_file_text(spec: BenchSpec) -> str:
    reference = spec.reference
    tables: dict[str, dict[str, object]] = {
        "sensor": {"link": spec.sensor.link, "port": spec.sensor.port, "part": spec.part}
    }
    for name, rail in spec.rails.items():
        tables[f"rails.{name}"] = _rail_keys(rail)
    tables["reference"] = {
        "kind": reference.kind,
        "heart_rate_bpm": reference.heart_rate_bpm,
        "breaths_per_min": reference.breaths_per_min,
    }
    return _toml(spec.name, tables)


def device_bench_file_text(spec: DeviceBenchSpec) -> str:
    console = spec.console
    assert console is not None
    tables: dict[str, dict[str, object]] = {
        "device": {
            "console": console.port,
            "baud": console.baud,
            "line_end": next(name for name, end in LINE_ENDS.items() if end == console.line_end),
            "console_latency_ms": round(console.latency_s * 1e3, 6),
            "boot_s": spec.boot_s,
            "revision": spec.firmware.revision,
        }
    }
    for name, rail in spec.rails.items():
        limits = spec.limits[name]
        tables[f"rails.{name}"] = _rail_keys(rail) | {
            "lowest_v": limits.lowest_v,
            "highest_v": limits.highest_v,
            "least_current_ua": round(limits.least_current_a * 1e6, 6),
        }
    return _toml(spec.name, tables)


def _toml(name: str, tables: dict[str, dict[str, object]]) -> str:
    lines = [FIRST_LINE, _assignment("name", name)]
    for heading, table in tables.items():
        lines += ["", f"[{heading}]"]
        lines += (_assignment(key, value) for key, value in table.items() if value is not None)
    return "\n".join(lines) + "\n"


def _rail_keys(rail: RailSpec) -> dict[str, object]:
    return {
        **_meter_keys(rail),
        "voltage_v": rail.voltage_v,
        "series_ohm": rail.series_ohm,
        "capacitance_uf": round(rail.capacitance_f * 1e6, 6),
        "subtract_shutdown": rail.subtract_shutdown or None,
    }


def _meter_keys(rail: RailSpec) -> dict[str, object]:
    address, limit_ma = rail.address, round(rail.limit_a * 1e3, 6)
    if address is None:
        return {"metered": False, "current_limit_ma": limit_ma}
    if address.driver != MeterAddress.driver:
        return {"meter": address.meter, "driver": address.driver}
    return {
        "meter": address.meter,
        "channel": address.channel,
        "baud": None if address.baud == MeterAddress.baud else address.baud,
        "terminals": address.options.terminals,
        "high_capacitance": address.options.high_capacitance or None,
        "current_limit_ma": limit_ma,
    }


def _assignment(key: str, value: object) -> str:
    """For text, numbers and flags, JSON is TOML."""
    return f"{key} = {json.dumps(value, ensure_ascii=False)}"
