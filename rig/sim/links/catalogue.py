"""The twin of each link that a bench file can name."""

from collections.abc import Callable
from functools import partial

from ppg_rig.sim.chip.max8614x import Chip
from ppg_rig.sim.links.bridge import BridgeBoard
from ppg_rig.sim.links.maxrefdes import MAXREFDES101, MAXREFDES103, HubBoard
from ppg_rig.sim.links.spi_libraries import FtdiTwin, SpiAdapter, SpidevTwin
from ppg_rig.sim.server import HOST, Server
from ppg_rig.sim.world import World

LinkTwin = BridgeBoard | HubBoard | SpiAdapter

SERIAL_TWINS: dict[str, Callable[[World, Chip], BridgeBoard | HubBoard]] = {
    "bridge": BridgeBoard,
    "maxrefdes101": partial(HubBoard, model=MAXREFDES101),
    "maxrefdes103": partial(HubBoard, model=MAXREFDES103),
}
LIBRARY_TWINS: dict[str, type[SpiAdapter]] = {"spidev": SpidevTwin, "ftdi": FtdiTwin}


def attach_link(
    link: str, world: World, server: Server, chip: Chip
) -> tuple[LinkTwin, str, dict[str, object]]:
    """The twin, its port, and the libraries that it stands in for."""
    if link in LIBRARY_TWINS:
        adapter = LIBRARY_TWINS[link](server, chip)
        return adapter, adapter.port, {adapter.module: adapter}
    board = SERIAL_TWINS[link](world, chip)
    return board, f"socket://{HOST}:{server.listen(board.open_session)}", {}
