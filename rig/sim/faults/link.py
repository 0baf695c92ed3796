"""Faults of the host and of its link to the chip."""

from collections.abc import Callable

import numpy as np

from ppg_rig.sim.faults.fault import Fault, Target, only_for, switch, timed
from ppg_rig.sim.line import Line
from ppg_rig.sim.links.catalogue import LIBRARY_TWINS, SERIAL_TWINS
from ppg_rig.sim.links.maxrefdes import HubBoard
from ppg_rig.sim.links.spi_libraries import SpiAdapter

_STALL_EVERY_S = 2.0
_HUBS = ("maxrefdes101", "maxrefdes103")


def _line(bench: Target) -> Line:
    return bench.server.line_at(bench.spec.sensor.port)


def _damage(what: str, spoil: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> Fault:
    def inject(bench: Target, chance: float) -> None:
        line, rng = _line(bench), np.random.default_rng(bench.chip.specimen.noise_seed)

        def after(earlier: Callable[[bytes], bytes]) -> Callable[[bytes], bytes]:
            def damaged(data: bytes) -> bytes:
                array = np.frombuffer(earlier(data), np.uint8)
                return spoil(array, rng.random(len(array)) < chance).tobytes()

            return damaged

        line.to_host, line.to_instrument = after(line.to_host), after(line.to_instrument)

    return Fault(f"each byte on the sensor's line is {what} with the chance VALUE", inject, 1.0)


def _stall_host(bench: Target, stall_s: float) -> None:
    def stall() -> None:
        bench.server.oversleep_s = stall_s
        bench.world.at(bench.world.now_s + stall_s + _STALL_EVERY_S, stall)

    bench.world.at(_STALL_EVERY_S, stall)


def _restart_board(bench: Target) -> None:
    assert not isinstance(bench.link, SpiAdapter)
    bench.link.restart()


def _unplug(bench: Target) -> None:
    assert isinstance(bench.link, SpiAdapter)
    bench.link.unpluggings += 1


def _limit_transfers(bench: Target, most_bytes: float) -> None:
    assert isinstance(bench.link, SpiAdapter)
    bench.link.most_bytes = int(most_bytes)


def _end_reads_in_mid_frame(bench: Target) -> None:
    bench.chip.fifo.uncounted_words = 1


def _keep_adjusting(bench: Target) -> None:
    assert isinstance(bench.link, HubBoard)
    bench.link.always_adjusts = True


def _drop_in_hub(bench: Target, chance: float) -> None:
    assert isinstance(bench.link, HubBoard)
    bench.link.drop_chance = chance


_OF_SERIAL_LINKS = {
    "byte-loss": _damage("lost", lambda array, hit: array[~hit]),
    "byte-change": _damage("changed", lambda array, hit: np.where(hit, array ^ 0x10, array)),
    "bridge-drop": timed("the sensor's link drops", lambda bench: _line(bench).drop()),
    "bridge-restart": timed("the bridge or the hub's board restarts", _restart_board),
}
_OF_DIRECT_SPI = {
    "spi-limit": Fault("SPI moves at most VALUE bytes at once", _limit_transfers, 4096, 1),
    "spi-unplug": timed("the SPI adapter is unplugged and plugged in again", _unplug),
}
_OF_HUBS = {
    "hub-adjusts": switch("the hub adjusts the LED although told not to", _keep_adjusting),
    "hub-drops": Fault("the hub drops each sample unseen with the chance VALUE", _drop_in_hub, 1.0),
}
FAULTS = {
    **only_for(_OF_SERIAL_LINKS, links=SERIAL_TWINS),
    **only_for(_OF_DIRECT_SPI, links=LIBRARY_TWINS),
    **only_for(_OF_HUBS, links=_HUBS),
    "mid-frame": switch("each read of the FIFO ends a word short", _end_reads_in_mid_frame),
    "host-stall": Fault(
        "the host stalls for VALUE seconds, every two seconds (not with `ppg-rig sim`)",
        _stall_host,
        highest=600.0,
    ),
}
