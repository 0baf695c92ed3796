"""Faults of the host, the bridge and the serial line between them."""

from collections.abc import Callable

import numpy as np

from ppg_rig.sim.fault import Fault, Target, timed
from ppg_rig.sim.line import Line

_STALL_EVERY_S = 2.0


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


FAULTS = {
    "byte-loss": _damage("lost", lambda array, hit: array[~hit]),
    "byte-change": _damage("changed", lambda array, hit: array ^ (hit * np.uint8(0x10))),
    "bridge-drop": timed("the sensor's link drops", lambda bench: _line(bench).drop()),
    "bridge-restart": timed("the bridge restarts", lambda bench: bench.bridge.restart()),
    "host-stall": Fault(
        "the host stalls for VALUE seconds, every two seconds (not with `ppg-rig sim`)",
        _stall_host,
        highest=600.0,
    ),
}
