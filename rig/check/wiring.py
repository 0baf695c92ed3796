"""Brings a bench up one step at a time, and names the likely fault at the first that fails."""

import contextlib
from collections.abc import Generator, Iterator

import numpy as np

from ppg_rig.check.time_constant import time_constant_s
from ppg_rig.config.bench_file import BenchSpec
from ppg_rig.drivers.host import Host
from ppg_rig.drivers.max8614x import PARTS, Max8614x
from ppg_rig.drivers.max8614x_setting import Setting, plan_setting
from ppg_rig.drivers.meter import Burst
from ppg_rig.errors import BenchError
from ppg_rig.health import Check
from ppg_rig.measure import datasheet
from ppg_rig.measure.instruments import CHIP_WAKE_S, Instruments
from ppg_rig.measure.metered_rail import SHORTED_SHARE, MeteredRail
from ppg_rig.measure.polling import meter_pollers, poll_until

# Slow enough to see each pulse decay, and bright enough to stand out on the widest range.
_PULSES = Setting(sample_rate_hz=8, led_current_ma=31, integration_us=117.3)
_PULSES_S, _IDLE_S = 2.0, 0.3
_PART_ID = 0xFF
# Half of what the chip takes when shut down, over the meter's offset on a narrow range.
_LEAST_CHIP_A = 0.3e-6
_SHORTEST_VISIBLE_TAU_S = 0.008
_TAU_RATIOS = (0.4, 2.0)  # found over stated
# Of the current that sampling should add. Less is an open rail, not a chip of another lot.
_LEAST_PULSE_SHARE = 0.3


class Miswired(Exception):
    def __init__(self, step: str, finding: str) -> None:
        self.check = Check(step, False, finding)


def check_wiring(spec: BenchSpec, host: Host) -> Generator[Check, None, None]:
    """Ends at the first fault that makes going on unsafe or pointless, with all switched off."""
    instruments = Instruments(spec, host)
    try:
        yield from _BringUp(spec, host, instruments).steps()
    except Miswired as fault:
        yield fault.check
    finally:
        maybe_on = instruments.switch_off()
    for name in maybe_on:
        yield Check(f"{name} off", False, "it MAY STILL BE ON: switch the output off by hand")


@contextlib.contextmanager
def _step(name: str) -> Iterator[None]:
    try:
        yield
    except BenchError as error:
        raise Miswired(name, str(error)) from error


class _BringUp:
    def __init__(self, spec: BenchSpec, host: Host, instruments: Instruments) -> None:
        self._spec, self._clock, self._instruments = spec, host.clock, instruments

    @property
    def _rails(self) -> dict[str, MeteredRail]:
        return self._instruments.rails

    def steps(self) -> Iterator[Check]:
        with _step("connection"):
            self._instruments.connect()
            assert self._instruments.link is not None
        for name, rail in self._rails.items():
            yield Check(f"{name} meter", True, rail.meter.identity)
        yield Check("link", True, self._instruments.link.identity)

        with _step("sensor"):
            for name in self._rails.keys() - {"vled"}:
                self._switch_on(name)
            self._require_answer()
            sensor = self._instruments.identify()
        yield Check("sensor", True, sensor.part)
        with _step("rails"):
            if "vled" in self._rails:
                self._switch_on("vled")
            idle = self._read(_IDLE_S)
            pulsed = self._read_pulses(sensor)
        for name in self._rails:
            idle_a = float(idle[name].current_a.mean())
            yield (load := self._load(name, pulsed[name], idle_a))
            if load.passed:
                yield self._fixture(name, pulsed[name], idle_a)

    def _switch_on(self, name: str) -> None:
        rail = self._rails[name]
        rail.switch_on()
        self._clock.sleep(rail.charging_s + CHIP_WAKE_S)
        current_a = float(self._read(_IDLE_S)[name].current_a.mean())
        if not current_a < SHORTED_SHARE * rail.spec.short_circuit_a:
            raise Miswired(
                f"{name} rail",
                f"shorted rail: it takes {current_a * 1e3:.3g} mA, all that it can. Look for a "
                "solder bridge, a reversed capacitor or reversed leads",
            )

    def _answers(self) -> bool:
        assert self._instruments.link is not None
        return self._instruments.link.read_register(_PART_ID) in PARTS

    def _require_answer(self) -> None:
        """Tells a chip without power from one that cannot be heard. The second is left to the
        sensor driver, which names the part ID."""
        vdd, vled = self._rails.get("vdd"), self._rails.get("vled")
        if self._answers() or vdd is None:
            return
        is_loaded = self._draws_current(vdd)
        if vled:
            # VDD's voltage is safe on either pin.
            vled.switch_on(vdd.spec.voltage_v)
            self._clock.sleep(vled.charging_s + CHIP_WAKE_S)
            if self._answers():
                raise Miswired(
                    "sensor",
                    "swapped rails: the chip answers only with the VLED meter on, so that one "
                    "feeds VDD. Swap the leads or the addresses; VLED's voltage was not applied",
                )
        if not is_loaded:
            raise Miswired("vdd rail", "open rail: no current flows. Check both leads and R")

    def _draws_current(self, rail: MeteredRail) -> bool:
        for _ in range(2):
            self._clock.sleep(rail.settling_s(18))
            burst_s = rail.prepare_baseline()
            rail.start_baseline()
            self._clock.sleep(burst_s)
            rail.fetch_baseline()
            rail.widen()
        return (rail.shutdown_a or 0.0) > _LEAST_CHIP_A

    def _read_pulses(self, sensor: Max8614x) -> dict[str, Burst]:
        plan = plan_setting(_PULSES, self._spec.photodiode_pf)
        sensor.configure(plan)
        sensor.start(plan)
        bursts = self._read(_PULSES_S)
        sensor.stop(plan)
        return bursts

    def _read(self, duration_s: float) -> dict[str, Burst]:
        """Every rail that is on, settled, with the shortest aperture on the range that it has."""
        rails = {name: rail for name, rail in self._rails.items() if rail.is_on}
        self._clock.sleep(max(rail.settling_s(12) for rail in rails.values()))
        for rail in rails.values():
            aperture = rail.meter.apertures[-1]
            rail.meter.prepare(aperture, max(int(duration_s / aperture.period_s), 1))
        for rail in rails.values():
            rail.meter.start()
        poll_until(self._clock, self._clock.now_s() + duration_s, meter_pollers(rails.values()))
        return {name: rail.meter.fetch() for name, rail in rails.items()}

    def _load(self, name: str, pulsed: Burst, idle_a: float) -> Check:
        train = datasheet.expected_train(plan_setting(_PULSES), name)
        expected_a = train.charge_c * train.rate_hz
        added_a = float(np.mean(pulsed.current_a)) - idle_a
        finding = f"sampling adds {added_a * 1e6:.3g} µA; about {expected_a * 1e6:.3g} is expected"
        if added_a > _LEAST_PULSE_SHARE * expected_a:
            return Check(f"{name} rail", True, finding)
        cause = "its leads, R and LED1" if name == "vled" else "that nothing else feeds the chip"
        return Check(f"{name} rail", False, f"open rail: {finding}. Check {cause}")

    def _fixture(self, name: str, pulsed: Burst, idle_a: float) -> Check:
        step, stated_s = f"{name} fixture", self._spec.rails[name].tau_s
        if stated_s < _SHORTEST_VISIBLE_TAU_S:
            return Check(step, True, "the bench file gives too little R·C for a meter to see")
        found_s = time_constant_s(pulsed, idle_a)
        if found_s is None:
            return Check(step, True, "not verified: the pulses are lost in this meter's noise")
        finding = f"R·C is {found_s * 1e3:.0f} ms, and {stated_s * 1e3:.0f} ms in the bench file"
        if found_s < _TAU_RATIOS[0] * stated_s:
            cure = "Fit R in the lead and C at the chip, or correct the file"
            return Check(step, False, f"missing fixture: {finding}. {cure}")
        if found_s > _TAU_RATIOS[1] * stated_s:
            cure = "Add the board's own capacitors to capacitance_uf, or the rig waits too little"
            return Check(step, False, f"{finding}. {cure}")
        return Check(step, True, finding)
