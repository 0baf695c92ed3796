"""A twin on a steady load, spoken to with no socket and no driver."""

from ppg_rig.sim.meters.catalogue import METER_TWINS
from ppg_rig.sim.meters.source_channel import MeterUnit
from ppg_rig.sim.rail import Load, Rail
from ppg_rig.sim.world import World


class Desk:
    def __init__(self, model, load_a=50e-6):
        self.world = World()
        self.world.rails += (Rail(0, 0) for _ in range(METER_TWINS[model].channels))
        for number, rail in enumerate(self.world.rails, 1):
            rail.set_load(Load(number * load_a))
        unit = MeterUnit("SIMULATED", (1,), (2,))
        self.twin = METER_TWINS[model].make(self.world, self.world.rails, unit)
        self.session = self.twin.open_session()

    def wait(self, seconds):
        self.world.advance_to(self.world.now_s + seconds)

    def raw(self, line):
        self.session.receive(line.encode() + b"\n")
        reply = self.session.take_output()
        while self.session.blocked_until_s is not None:
            self.world.advance_to(self.session.blocked_until_s)
            reply += self.session.take_output()
        return reply

    def ask(self, line):
        return self.raw(line).decode().strip()

    def numbers(self, line):
        return [float(text) for text in self.ask(line).replace(";", ",").split(",")]

    def error_after(self, line):
        assert self.raw(line) == b""
        return int(self.ask(":SYST:ERR?").split(",")[0])
