"""Faults of the chip, its wiring and its surroundings."""

import dataclasses
import math

from ppg_rig.sim.faults.fault import Fault, Target, switch, timed

_SHORT_A, _OPEN_OHM = 1e3, 1e12
# Assumed: how fast a fresh electrolytic's leakage falls.
_LEAK_DECAY_S = 120.0


def _leak(rail: str) -> Fault:
    def inject(bench: Target, current_a: float) -> None:
        bench.rails[rail].leak_a += current_a

    return Fault(f"draws VALUE more amperes from {rail.upper()}", inject, highest=1.0)


def _scale(field: str, what: str, lowest: float = 0.0) -> Fault:
    def inject(bench: Target, factor: float) -> None:
        specimen = bench.chip.specimen
        scaled = {field: getattr(specimen, field) * factor}
        bench.chip.specimen = dataclasses.replace(specimen, **scaled)

    return Fault(f"multiplies {what} by VALUE", inject, highest=10.0, lowest=lowest)


def _open(rail: str) -> Fault:
    return switch(
        f"the {rail.upper()} lead is loose",
        lambda bench: bench.rails[rail].set_fixture(_OPEN_OHM, 0),
    )


def _short(rail: str) -> Fault:
    return switch(f"{rail.upper()} is shorted", lambda bench: _leak(rail).inject(bench, _SHORT_A))


def _swap_rails(bench: Target) -> None:
    bench.chip.vdd, bench.chip.vled = bench.chip.vled, bench.chip.vdd


def _remove_fixtures(bench: Target) -> None:
    for rail in bench.rails.values():
        rail.set_fixture(0, 0)


def _leak_from_capacitor(bench: Target, current_a: float) -> None:
    rail, world = bench.rails["vled"], bench.world
    rail.leak_a += current_a

    def fall() -> None:
        nonlocal current_a
        fallen_a = -current_a * math.expm1(-1 / _LEAK_DECAY_S)
        rail.leak_a, current_a = rail.leak_a - fallen_a, current_a - fallen_a
        world.at(world.now_s + 1, fall)

    world.at(1.0, fall)


def _stick_data_out(bench: Target, level: float) -> None:
    bench.chip.stuck_output = 0xFF if level else 0x00


def _light_room(bench: Target, current_a: float) -> None:
    bench.scene.ambient_a = current_a


FAULTS = {
    "vdd-leak": _leak("vdd"),
    "vled-leak": _leak("vled"),
    "vdd-scale": _scale("vdd_ratio", "the chip's VDD current"),
    "led-scale": _scale("led_ratio", "the LED current"),
    "clock-scale": _scale("clock_ratio", "the chip's clock", lowest=0.1),
    "capacitor-leak": Fault(
        "VLED's capacitor leaks VALUE amperes at first, and slowly less", _leak_from_capacitor, 1.0
    ),
    "vdd-open": _open("vdd"),
    "vled-open": _open("vled"),
    "vdd-short": _short("vdd"),
    "vled-short": _short("vled"),
    "swapped-rails": switch("the two meters' leads are swapped", _swap_rails),
    "no-fixture": switch("the bench file's R and C are not fitted", _remove_fixtures),
    "sdo-stuck": Fault("the chip's data output stays low (0) or high (1)", _stick_data_out, 1.0),
    "ambient": Fault("ambient light gives VALUE amperes of photocurrent", _light_room, 1.0),
    "brown-out": timed("VDD dips", lambda bench: bench.chip.brown_out(bench.world.now_s)),
    "tag-zero": timed(
        "a word with tag 0 enters the FIFO", lambda bench: bench.chip.fifo.push(bytes(3), True)
    ),
}
