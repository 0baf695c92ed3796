"""The meters that the simulator can serve. A new one is a file and a line here."""

from collections.abc import Callable
from dataclasses import dataclass

from ppg_rig.drivers.catalogue import MeterAddress
from ppg_rig.sim.meters.keithley2400 import Keithley2400Twin
from ppg_rig.sim.meters.keithley2450 import Keithley2450Twin
from ppg_rig.sim.meters.keysight_b2900 import B2900Twin
from ppg_rig.sim.meters.ppk2 import Ppk2Twin
from ppg_rig.sim.meters.scpi_instrument import ScpiInstrument
from ppg_rig.sim.meters.source_channel import MeterUnit
from ppg_rig.sim.rail import Rail
from ppg_rig.sim.world import World

MeterTwin = ScpiInstrument | Ppk2Twin


@dataclass(frozen=True)
class TwinModel:
    make: Callable[[World, list[Rail], MeterUnit], MeterTwin]
    channels: int = 1
    address: str = "TCPIP0::{host}::{port}::SOCKET"
    driver: str = MeterAddress.driver


METER_TWINS = {
    "keithley2450": TwinModel(Keithley2450Twin),
    "keithley2400": TwinModel(Keithley2400Twin),
    "keithley2400-rs232": TwinModel(
        lambda world, rails, unit: Keithley2400Twin(world, rails, unit, unit.baud),
        address="ASRLsocket://{host}:{port}::INSTR",
    ),
    "b2900": TwinModel(B2900Twin, channels=2),
    "b2901": TwinModel(B2900Twin),
    "ppk2": TwinModel(Ppk2Twin, address="socket://{host}:{port}", driver="ppk2"),
}
