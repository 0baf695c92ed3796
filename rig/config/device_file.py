"""The device file: the parts of the wearable that the bench does not measure."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ppg_rig.codecs.encoder import MESSAGE_MAX_BYTES
from ppg_rig.config.table import Table
from ppg_rig.config.toml_file import read_toml
from ppg_rig.config.values import Reader, number, one_of, whole_number

_ASSUMED = "assumed"
_PROCESSOR = "MAX32620 datasheet"
_RADIO = "nRF52832 specification"


def _figure(default: float, reader: Reader[Any], origin: str = _ASSUMED) -> Any:
    return dataclasses.field(default=default, metadata={"reader": reader, "origin": origin})


@dataclass(frozen=True)
class Figures:
    """Each name is a table of the file, then a key in it. docs/energy.md derives the defaults."""

    processor_cycle_pj: float = _figure(130, number(0.1, 1e5), f"{_PROCESSOR}, at 96 MHz")
    processor_sleep_uw: float = _figure(2.67, number(0, 1e5), f"{_PROCESSOR}, RAM and clock kept")
    processor_wake_nj: float = _figure(62.5, number(0, 1e6))
    processor_words_per_wake: int = _figure(64, whole_number(1, 128))
    processor_read_nj_per_word: float = _figure(16, number(0, 1e5))
    accelerometer_power_uw: float = _figure(20, number(0, 1e5))
    radio_byte_uj: float = _figure(0.17, number(0, 1e3), f"{_RADIO}, at 0 dBm and 1 Mb/s")
    radio_packet_uj: float = _figure(7.4, number(0, 1e5))
    radio_idle_uw: float = _figure(2, number(0, 1e5))
    radio_payload_bytes: int = _figure(MESSAGE_MAX_BYTES, whole_number(1, MESSAGE_MAX_BYTES))
    radio_interval_s: float = _figure(10, number(0.001, 86_400))
    regulator_efficiency_pct: float = _figure(85, number(5, 100, "per cent"))
    regulator_quiescent_uw: float = _figure(1, number(0, 1e5))
    battery_capacity_mah: float = _figure(20, number(0.1, 1e5))
    battery_voltage_v: float = _figure(3.7, number(0.5, 20))
    battery_usable_pct: float = _figure(80, number(5, 100, "per cent"))
    battery_self_discharge_pct_per_month: float = _figure(2, number(0, 50))


@dataclass(frozen=True)
class Device:
    source: str = ""
    text: str = ""
    figures: Figures = Figures()
    given: frozenset[str] = frozenset()

    def record(self) -> dict[str, Any]:
        """What run.json says of it: every figure, and where each comes from."""
        file = Path(self.source).name
        figures = {
            field.name.replace("_", ".", 1): {
                "value": getattr(self.figures, field.name),
                "origin": file if field.name in self.given else field.metadata["origin"],
            }
            for field in dataclasses.fields(Figures)
        }
        return {"file": file, "text": self.text, "figures": figures}


def read_device(path: Path | None) -> Device:
    """With no path, the default figures."""
    return device_from(*read_toml(path)) if path else Device()


def device_from(top: Table, file_text: str) -> Device:
    readers: dict[str, dict[str, Reader[Any]]] = {}
    for field in dataclasses.fields(Figures):
        part, key = field.name.split("_", 1)
        readers.setdefault(part, {})[key] = field.metadata["reader"]
    top.allow(*readers, "version").get("version", one_of([1]), 1)
    given: dict[str, Any] = {}
    for part, keys in readers.items():
        table = top.table(part).allow(*keys)
        given |= {f"{part}_{key}": table.get(key, keys[key]) for key in table.names()}
    return Device(top.source, file_text, Figures(**given), frozenset(given))
