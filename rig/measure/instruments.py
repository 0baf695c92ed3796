"""Connects a bench's instruments, powers it up in a safe order, and switches it all off."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial

from ppg_rig.config.bench_file import BenchSpec
from ppg_rig.config.rails import RailSpec
from ppg_rig.drivers.catalogue import MeterPool, open_chip_link
from ppg_rig.drivers.chip_link import ChipLink
from ppg_rig.drivers.host import Host
from ppg_rig.drivers.max8614x import Max8614x
from ppg_rig.errors import BenchError
from ppg_rig.measure.metered_rail import MeteredRail
from ppg_rig.stopping import stop_signals_interrupt, uninterrupted

CHIP_WAKE_S = 0.05


@contextlib.contextmanager
def switching_off(switch_off: Callable[[], list[str]]) -> Iterator[None]:
    """Calls it however the block ends, a stop signal included. It gives the rails that may still
    be on, and that is then the error."""
    cause = ""
    with stop_signals_interrupt():
        try:
            yield
        except BenchError as error:
            cause = f"{error}; and "
            raise
        finally:
            if maybe_on := switch_off():
                rails = " and ".join(name.upper() for name in maybe_on)
                raise BenchError(f"{cause}{rails} MAY STILL BE ON: switch the output off by hand")


class Supplies:
    """The rails' meters. Call `switch_off` whatever became of `connect`."""

    def __init__(self, specs: dict[str, RailSpec], host: Host) -> None:
        self._rail_specs, self._host = specs, host
        self.rails: dict[str, MeteredRail] = {}

    def connect(self) -> None:
        """Opening a meter turns its output off, so every one is tried: a killed run may have left
        it on."""
        pool, failures = MeterPool(self._host), []
        for name, rail in reversed(self._rail_specs.items()):
            try:
                if rail.address:
                    self.rails = {name: MeteredRail(rail, pool.open(rail.address))} | self.rails
            except BenchError as failure:
                failures.append(type(failure)(f"{name.upper()}'s meter: {failure}"))
        if failures:
            raise failures[-1]

    def switch_off(self) -> list[str]:
        """From the last rail to the first. Returns those that may still be on."""
        with uninterrupted():
            unconfirmed = [
                name
                for name, rail in reversed(self.rails.items())
                if not _succeeds(rail.meter.switch_off)
            ]
            for rail in self.rails.values():
                _succeeds(rail.meter.close)
            self.rails = {}
            return [name for name in unconfirmed if not _succeeds(partial(self._reopen, name))]

    def _reopen(self, rail: str) -> None:
        address = self._rail_specs[rail].address
        assert address is not None
        with contextlib.closing(MeterPool(self._host).open(address)) as meter:
            meter.switch_off()


class Instruments(Supplies):
    """Call `switch_off` whatever became of `connect` and `power_up`."""

    def __init__(self, spec: BenchSpec, host: Host) -> None:
        super().__init__(spec.rails, host)
        self._spec = spec
        self.link: ChipLink | None = None
        self.sensor: Max8614x | None = None

    def connect(self) -> None:
        super().connect()
        self.link = open_chip_link(self._spec.sensor, self._host)

    def power_up(self) -> Max8614x:
        """The chip must answer on its low rail before VLED goes on: with the two swapped, VLED's
        voltage would destroy it."""
        clock, vled = self._host.clock, self.rails.get("vled")
        for rail in self.rails.values():
            if rail is not vled:
                rail.switch_on()
                clock.sleep(rail.charging_s + CHIP_WAKE_S)
        sensor = self.identify()
        if vled:
            vled.switch_on()
            clock.sleep(vled.charging_s)
        return sensor

    def identify(self) -> Max8614x:
        """Find the chip, and leave it shut down."""
        assert self.link is not None
        self.sensor, spec = Max8614x(self.link, self._host.clock), self._spec
        if spec.part not in (None, self.sensor.part):
            raise BenchError(f"{spec.source} says {spec.part}, but this is a {self.sensor.part}")
        return self.sensor

    def switch_off(self) -> list[str]:
        """LEDs first, then the rails."""
        with uninterrupted():
            # Without its rails the chip is dark anyway, so a dead link is no reason to stop.
            if self.sensor:
                _succeeds(self.sensor.shut_down)
            maybe_on = super().switch_off()
            if self.link:
                _succeeds(self.link.close)
            self.link, self.sensor = None, None
            return maybe_on


def _succeeds(step: Callable[[], None]) -> bool:
    """No failure of one step may keep the next from being tried."""
    try:
        step()
    except Exception:
        return False
    return True
