"""Faults of a PPK2's stream. They strike the first meter: VDD's, if it has one."""

from collections.abc import Callable

import numpy as np

from ppg_rig.sim.faults.fault import Fault, Target, only_for, switch
from ppg_rig.sim.meters.ppk2 import Ppk2Twin

# A whole number of turns of the counter, which therefore does not show it.
_GAP_BYTES = 4 * 64 * 400
_LEFT_STREAMING_S = 0.05

Spoil = Callable[[np.ndarray, np.ndarray, np.random.Generator], np.ndarray]


def _ppk2(bench: Target) -> Ppk2Twin:
    meter = next(iter(bench.meters.values()))
    assert isinstance(meter, Ppk2Twin)
    return meter


def _damage(what: str, spoil: Spoil) -> Fault:
    def inject(bench: Target, chance: float) -> None:
        rng = np.random.default_rng(bench.chip.specimen.noise_seed)

        def tamper(data: bytes) -> bytes:
            places = rng.choice(len(data), rng.binomial(len(data), chance), replace=False)
            return spoil(np.frombuffer(data, np.uint8).copy(), places, rng).tobytes()

        _ppk2(bench).tampers.append(tamper)

    return Fault(f"each byte of the PPK2's stream is {what} with the chance VALUE", inject, 0.01)


def _change(data: np.ndarray, places: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    data[places] ^= rng.integers(1, 256, len(places), np.uint8)
    return data


def _drop_stretch(bench: Target, time_s: float) -> None:
    left = _GAP_BYTES

    def tamper(data: bytes) -> bytes:
        nonlocal left
        dropped = min(left, len(data)) if bench.world.now_s >= time_s else 0
        left -= dropped
        return data[dropped:]

    _ppk2(bench).tampers.append(tamper)


def _leave_streaming(bench: Target) -> None:
    _ppk2(bench).open_session().receive(b"\x06")
    bench.world.advance_to(bench.world.now_s + _LEFT_STREAMING_S)


_OF_A_PPK2 = {
    "ppk2-byte-loss": _damage("lost", lambda data, places, _: np.delete(data, places)),
    "ppk2-byte-change": _damage("changed", _change),
    "ppk2-gap": Fault(
        "the PPK2's stream loses 0.256 s, unseen by its counter, at VALUE seconds of bench time",
        _drop_stretch,
    ),
    "ppk2-streaming": switch("an earlier user left the PPK2 streaming", _leave_streaming),
}
FAULTS = only_for(_OF_A_PPK2, meters=["ppk2"])
