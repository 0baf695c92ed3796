"""A MAXREFDES101 or 103 on its serial line: the host firmware, and the hub in front of the chip.

Commands and packets follow Maxim's mbed firmware and Android client. What the hub does to the chip
is not published, so the two models assume opposite things where they can.
"""

import re
from dataclasses import dataclass

import numpy as np

from ppg_rig.sim.chip.max8614x import Chip
from ppg_rig.sim.world import World

_FAILED, _BAD_PARAMETER, _UNKNOWN = -1, -254, -255
_BATCH = 5
# All assumed: how often the hub looks at the chip and adjusts it, and how it sets it up.
_LOOK_EVERY_S, _LOOKS_PER_ADJUSTMENT = 0.04, 25
_HUB_SETTING = {0x11: 0x3F, 0x12: 0x1A, 0x20: 0x01, 0x23: 0x28, 0x0D: 0x04}
_HUB_INTERRUPTS = {0x02: 0x80, 0x09: 0x7F, 0x0A: 0x08}
_ACCELERATION = "{accelX,14,3},{accelY,14,3},{accelZ,14,3}"


@dataclass(frozen=True)
class HubModel:
    name: str
    stream: int
    packet: str
    sets_chip_up: bool  # anew at each `read`, and resets it at `stop`
    switches: tuple[str, ...]  # each of which adjusts the chip until it is set to 0


MAXREFDES101 = HubModel(
    "MAXREFDES101",
    0,
    f"{{smpleCnt,16}},{{grnCnt,20}},{{grn2Cnt,20}},{_ACCELERATION},"
    "{hr,12},{hrconf,8},{r,11,1},{activity,8}",
    sets_chip_up=True,
    switches=("ppg agc", "whrmaecscd aecenable"),
)
MAXREFDES103 = HubModel(
    "MAXREFDES103",
    9,
    "{smpleCnt,8},{smpleTime,32},{grnCnt,20},{grn2Cnt,20},{irCnt,20},{redCnt,20},"
    f"{_ACCELERATION},{{opMode,4}},{{hr,12}},{{hrconf,8}},{{rr,14,1}},{{kCal,32, 1}}",
    sets_chip_up=False,
    switches=("ppg agc",),
)


class HubBoard:
    def __init__(self, world: World, chip: Chip, model: HubModel) -> None:
        self._world, self._chip, self._model = world, chip, model
        self._fields = [(n, int(bits)) for n, bits in re.findall(r"\{(\w+),(\d+)", model.packet)]
        self._rng = np.random.default_rng(chip.specimen.noise_seed)
        self.always_adjusts = False
        self.drop_chance = 0.0  # for each sample, before it is counted
        self.restart()
        world.masters.append(self._run_until)

    def restart(self) -> None:
        self._flags = {"silent_mode": False, "pause": False, "binary": False, "streaming": False}
        self._adjusters = set(self._model.switches)
        self._typed, self._output = "", bytearray()
        self._held: list[dict[str, int]] = []
        self._looks = self._sent = 0
        self._next_look_s = 0.0

    # The board has one serial port, so it is its own session.
    blocked_until_s = None

    def open_session(self) -> "HubBoard":
        return self

    def receive(self, data: bytes) -> None:
        for character in data.decode("latin-1"):
            if not self._flags["silent_mode"]:
                self._say(character)
            if character not in "\r\n":
                self._typed = (self._typed + character)[:128]
                continue
            command, self._typed = self._typed, ""
            result = self._carry_out(command)
            tail = f"err={result}" if isinstance(result, int) else f"{result} err=0"
            self._say(f"\r\n{command} {tail}\r\n")

    def take_output(self) -> bytes:
        output, self._output = bytes(self._output), bytearray()
        return output

    def _say(self, text: str) -> None:
        self._output += text.encode("latin-1")

    def _carry_out(self, command: str) -> int | str:
        """An error code, or the fields of a reply that succeeds."""
        model = self._model
        match command.split(" "):
            case ["get_device_info"]:
                return f"platform=SIMULATED_{model.name} firmware_ver=0 sensors=ppg,acc"
            case ["silent_mode" | "pause" as flag, "0" | "1" as value]:
                self._flags[flag] = value == "1"
            case ["set_cfg", "stream", "ascii" | "bin" as encoding]:
                self._flags["binary"] = encoding == "bin"
            case ["set_cfg", "report", "1"]:
                self._say("Rep Enable = 1\r\n")
            case ["set_cfg", group, name, "0" | "1" as value] if (
                f"{group} {name}" in model.switches
            ):
                change = self._adjusters.add if value == "1" else self._adjusters.discard
                change(f"{group} {name}")
            case ["get_format", "ppg", stream] if stream == str(model.stream):
                if self._flags["binary"]:
                    return f"enc=bin cs=1 format={model.packet}"
                return "format=" + ",".join(name for name, _ in self._fields)
            case ["read", "ppg", stream] if stream == str(model.stream):
                return self._start()
            case ["stop"]:
                self._stop()
            case ["get_reg" | "set_reg" as verb, "ppg", *numbers]:
                return self._register(numbers, is_write=verb == "set_reg")
            case _:
                return _UNKNOWN
        return 0

    def _register(self, texts: list[str], is_write: bool) -> int | str:
        are_bytes = all(re.fullmatch("[0-9a-fA-F]{1,2}", text) for text in texts)
        if len(texts) != (2 if is_write else 1) or not are_bytes:
            return _BAD_PARAMETER
        address, *value = (int(text, 16) for text in texts)
        if is_write:
            self._write(self._world.now_s, {address: value[0]})
            return 0
        return f"reg_val={self._read(self._world.now_s, address):02X}"

    def _start(self) -> int:
        now_s = self._world.now_s
        if not self._chip.is_powered:
            self._say("FAILED at line 1\n")
            return _FAILED
        self._write(now_s, _HUB_INTERRUPTS)
        self._held = []
        if self._model.sets_chip_up:
            self._write(now_s, _HUB_SETTING)
            # What the hub gathers in its own setting, before the host can write another.
            self._held = [{"grnCnt": 1000, "grn2Cnt": 1000}] * (_BATCH - 1)
        self._flags["streaming"], self._sent, self._next_look_s = True, 0, now_s
        return 0

    def _stop(self) -> None:
        if self._flags["streaming"] and self._model.sets_chip_up:
            self._write(self._world.now_s, {0x0D: 0x01})
        self._flags["streaming"] = False

    def _run_until(self, until_s: float) -> None:
        while self._flags["streaming"] and self._next_look_s <= until_s:
            self._look(self._next_look_s)
            self._next_look_s += _LOOK_EVERY_S

    def _look(self, now_s: float) -> None:
        # With the FIFO's interrupts off, the hub never hears of a sample.
        if not self._chip.is_sampling or not self._read(now_s, 0x02) & 0xC0:
            return
        data = self._chip.transfer(now_s, b"\x08\xff" + bytes(3 * self._read(now_s, 0x07)))
        for at in range(2, len(data), 3):
            tag, counts = divmod(int.from_bytes(data[at : at + 3], "big"), 1 << 19)
            if tag == 1:
                self._held.append({"grnCnt": counts})
            elif tag == 7 and self._held:
                self._held[-1] = self._held[-1] | {"grn2Cnt": counts}
        if len(self._held) >= _BATCH:
            for sample in self._held:
                if not self._flags["pause"] and self._rng.random() >= self.drop_chance:
                    self._send(sample)
            self._held = []
        self._looks += 1
        if (self._adjusters or self.always_adjusts) and self._looks % _LOOKS_PER_ADJUSTMENT == 0:
            self._write(now_s, {0x23: self._read(now_s, 0x23) ^ 1})

    def _send(self, sample: dict[str, int]) -> None:
        values = sample | {"smpleCnt": self._sent, "accelZ": -1000, "hr": 0xAA}
        self._sent += 1
        if not self._flags["binary"]:
            self._say(",".join(str(values.get(name, 0)) for name, _ in self._fields) + "\r\n")
            return
        packed = width = 0
        for name, bits in self._fields:
            packed |= values.get(name, 0) % (1 << bits) << width
            width += bits
        packet = b"\xaa" + packed.to_bytes((width + 7) // 8, "little")
        self._output += packet + bytes([_checksum(packet)])

    def _read(self, now_s: float, address: int) -> int:
        return self._chip.transfer(now_s, bytes([address, 0xFF, 0]))[2]

    def _write(self, now_s: float, registers: dict[int, int]) -> None:
        for address, value in registers.items():
            self._chip.transfer(now_s, bytes([address, 0x00, value]))


def _checksum(data: bytes) -> int:
    """The remainder after division by x^8 + x^2 + x + 1."""
    rest = int.from_bytes(data, "big") << 8
    while (shift := rest.bit_length() - 9) >= 0:
        rest ^= 0x107 << shift
    return rest
