"""The meters and chip links that a bench file can name. A new one is a file and a line here."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ppg_rig.drivers.bridge import Bridge
from ppg_rig.drivers.chip_link import ChipLink
from ppg_rig.drivers.errors import BenchError
from ppg_rig.drivers.ftdi import open_ftdi
from ppg_rig.drivers.host import Host
from ppg_rig.drivers.keithley2400 import Keithley2400
from ppg_rig.drivers.keithley2450 import Keithley2450
from ppg_rig.drivers.keysight_b2900 import KeysightB2900
from ppg_rig.drivers.linux_spi import open_spidev
from ppg_rig.drivers.maxrefdes import Maxrefdes
from ppg_rig.drivers.meter import Meter, OutputOptions
from ppg_rig.drivers.ppk2 import Ppk2
from ppg_rig.drivers.scpi import ScpiLink


@dataclass(frozen=True)
class LinkAddress:
    link: str
    port: str
    baud: int = 500_000
    spi_hz: int = 2_000_000


@dataclass(frozen=True)
class MeterAddress:
    meter: str
    channel: int = 1
    visa_library: str = "@py"
    driver: str = "scpi"
    baud: int = 9600
    options: OutputOptions = field(default_factory=OutputOptions)


CHIP_LINKS: dict[str, Callable[[LinkAddress, Host], ChipLink]] = {
    "bridge": lambda address, host: Bridge(address.port, address.baud, host),
    "spidev": lambda address, host: open_spidev(address.port, address.spi_hz, host),
    "ftdi": lambda address, host: open_ftdi(address.port, address.spi_hz, host),
    "maxrefdes101": lambda address, host: Maxrefdes(address.port, address.baud, host),
    "maxrefdes103": lambda address, host: Maxrefdes(address.port, address.baud, host),
}
# These take `spi_hz`, and the others `baud`.
DIRECT_SPI_LINKS = ("spidev", "ftdi")

# By the model in the reply to *IDN?.
SCPI_METERS: dict[str, Callable[[ScpiLink, int, OutputOptions], Meter]] = {
    "2400": Keithley2400,
    "2450": Keithley2450,
    **dict.fromkeys(("B2901A", "B2901B", "B2902A", "B2902B"), KeysightB2900),
}
# Those that cannot be asked what they are, by the bench file's `driver`.
OTHER_METERS: dict[str, Callable[[str, Host], Meter]] = {
    "ppk2": Ppk2,
}


def open_chip_link(address: LinkAddress, host: Host) -> ChipLink:
    return CHIP_LINKS[address.link](address, host)


class MeterPool:
    """Opens meters, sharing one connection among the channels of an instrument."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._links: dict[str, ScpiLink] = {}

    def open(self, address: MeterAddress) -> Meter:
        if address.driver in OTHER_METERS:
            return OTHER_METERS[address.driver](address.meter, self._host)
        link = self._links.get(address.meter)
        if link is None or not link.has_open_channel:
            link = ScpiLink(address.meter, self._host, address.visa_library, address.baud)
            self._links[address.meter] = link
        try:
            if link.model not in SCPI_METERS:
                raise BenchError(
                    f"the instrument at {address.meter} is {link.identity[:80]!r}; "
                    f"the models known here are {', '.join(SCPI_METERS)}"
                )
            return SCPI_METERS[link.model](link, address.channel, address.options)
        except BaseException:
            if not link.has_open_channel:
                link.close()
            raise
