"""The SPI of a Linux board, such as a Raspberry Pi, through py-spidev."""

from ppg_rig.drivers.direct_spi import DirectSpi
from ppg_rig.drivers.errors import LinkLost
from ppg_rig.drivers.host import Host


def open_spidev(path: str, spi_hz: int, host: Host) -> DirectSpi:
    device = host.library("spidev", "spidev", "the link spidev, which is for Linux only,").SpiDev()
    try:
        device.open_path(path)
        # The kernel keeps what the last user set.
        device.mode = 0
        device.lsbfirst = False
        device.bits_per_word = 8
        device.max_speed_hz = spi_hz
    except OSError as error:
        device.close()
        raise LinkLost(
            f"cannot open {path}: {error.strerror or error}. Check that SPI is enabled, and that "
            "this user may write to the device"
        ) from error

    def exchange(sent: bytes) -> bytes:
        # Only xfer2 promises to hold chip select low throughout.
        return bytes(device.xfer2(list(sent)))

    return DirectSpi(f"spidev at {path}", path, exchange, device.close, host)
