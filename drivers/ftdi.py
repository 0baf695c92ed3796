"""An FTDI USB adapter with an MPSSE engine, such as the FT232H, through pyftdi."""

from ppg_rig.drivers.direct_spi import DirectSpi
from ppg_rig.drivers.errors import LinkLost
from ppg_rig.drivers.host import Host


def open_ftdi(url: str, spi_hz: int, host: Host) -> DirectSpi:
    controller = host.library("pyftdi.spi", "ftdi", "the link ftdi").SpiController()
    try:
        controller.configure(url, frequency=spi_hz)
        port = controller.get_port(cs=0, freq=spi_hz, mode=0)
    # pyftdi's errors share no base, and for a URL that ends in "?" it exits.
    except (Exception, SystemExit) as error:
        controller.close()
        raise LinkLost(
            f"cannot open the FTDI adapter at {url}: {error}. The port is a URL such as "
            "ftdi://ftdi:232h/1; pyftdi needs libusb, and leave to use the device"
        ) from error

    def exchange(sent: bytes) -> bytes:
        return bytes(port.exchange(sent, duplex=True))

    return DirectSpi(f"FTDI at {url}", url, exchange, controller.close, host)
