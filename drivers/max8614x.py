"""The MAX86140 and MAX86141 optical front ends."""

from ppg_rig.drivers import max8614x_setting as chip
from ppg_rig.drivers.chip_link import ChipLink
from ppg_rig.drivers.clock import Clock
from ppg_rig.drivers.errors import BenchError, LinkLost, UnsupportedSetting
from ppg_rig.drivers.max8614x_frames import Frames, assemble
from ppg_rig.drivers.max8614x_setting import ChipPlan

PARTS = {0x24: "MAX86140", 0x25: "MAX86141"}
_RESET_WAIT_S = 0.001
# Whether a MAX86140 keeps the bits of the channel that it lacks is not documented.
_SECOND_CHANNEL_BITS = {
    chip.SYSTEM_CONTROL: chip.SINGLE_PPG,
    chip.PPG_CONFIG_1: 0x30,
    chip.PHOTODIODE_BIAS: 0x70,
}


class Max8614x:
    """Call `configure`, `start`, then `poll` as often as `start` says, and `stop`.

    Nothing is written between `start` and `stop`, since a write restarts the chip's frame.
    """

    def __init__(self, link: ChipLink, clock: Clock) -> None:
        self.link = link
        self._clock = clock
        self.part = self._identify()
        self._reset()

    def configure(self, plan: ChipPlan) -> None:
        """Leaves the chip set up and shut down."""
        if plan.setting.channels == 2 and self.part == "MAX86140":
            raise UnsupportedSetting("the MAX86140 has one optical channel")
        if plan.pattern and not self.link.can_trigger:
            raise UnsupportedSetting("a rate below 8 Hz needs a bridge with a wire to GPIO1")
        self._reset()
        self.link.prepare(plan)
        for address, value in plan.registers.items():
            self.link.write_register(address, value)
        changed = self._differences(plan.registers)
        if changed.keys() == {chip.PPG_CONFIG_2}:
            _refuse_lowered_rate(plan, changed[chip.PPG_CONFIG_2] >> 3)
        if changed:
            address, value = next(iter(changed.items()))
            raise LinkLost(
                f"register {address:#04x} of the {self.part} reads {value:#04x} after "
                f"{plan.registers[address]:#04x} was written: check the SPI wires and VDD"
            )

    def start(self, plan: ChipPlan) -> float:
        """Start sampling as configured. Returns how long may pass between calls of `poll`."""
        self.link.write_register(
            chip.FIFO_CONFIG_2, plan.registers[chip.FIFO_CONFIG_2] | chip.FIFO_FLUSH
        )
        # Draining starts first, because at the top rate the FIFO is full after 15 ms.
        words_per_s = plan.output_rate_hz * len(plan.tags)
        poll_interval_s = self.link.start_draining(words_per_s, plan.pattern)
        self.link.write_register(chip.SYSTEM_CONTROL, _awake(plan)[chip.SYSTEM_CONTROL])
        return poll_interval_s

    def poll(self) -> None:
        self.link.poll()

    def frames(self, plan: ChipPlan) -> Frames:
        """All that has arrived since the start."""
        return assemble(self.link.drains(), plan)

    def stop(self, plan: ChipPlan) -> bool:
        """Shut down. False if the chip no longer held its settings, as after a brown-out."""
        meddled = self.link.stop_draining()
        kept_settings = not meddled and not self._differences(_awake(plan))
        self.link.write_register(chip.SYSTEM_CONTROL, plan.registers[chip.SYSTEM_CONTROL])
        return kept_settings

    def shut_down(self) -> None:
        """LEDs off, whatever was going on."""
        self._reset()

    def _identify(self) -> str:
        part_id = self.link.read_register(chip.PART_ID)
        if part_id in (0x00, 0xFF):
            raise BenchError(
                f"the sensor's part ID reads {part_id:#04x}, so it is not answering: check the SPI "
                "wires, the level translator, and that the VDD meter really feeds VDD"
            )
        if part_id not in PARTS:
            raise BenchError(f"part ID {part_id:#04x} is not a MAX86140 (0x24) or MAX86141 (0x25)")
        return PARTS[part_id]

    def _reset(self) -> None:
        self.link.write_register(chip.SYSTEM_CONTROL, chip.RESET)
        self._clock.sleep(_RESET_WAIT_S)
        for address in (chip.STATUS_1, chip.STATUS_2):  # reading clears them
            self.link.read_register(address)
        self.link.write_register(chip.SYSTEM_CONTROL, chip.SHUTDOWN)

    def _differences(self, registers: dict[int, int]) -> dict[int, int]:
        """What each register reads that does not hold what it should."""
        ignored = _SECOND_CHANNEL_BITS if self.part == "MAX86140" else {}
        differences = {}
        for address, value in registers.items():
            read = self.link.read_register(address)
            if (read ^ value) & ~ignored.get(address, 0):
                differences[address] = read
        return differences


def _awake(plan: ChipPlan) -> dict[int, int]:
    control = plan.registers[chip.SYSTEM_CONTROL] & ~chip.SHUTDOWN
    return plan.registers | {chip.SYSTEM_CONTROL: control}


def _refuse_lowered_rate(plan: ChipPlan, rate_code: int) -> None:
    setting = plan.setting
    if rate_code < len(chip.RATE_CODES) and chip.RATE_CODES[rate_code][0] < setting.sample_rate_hz:
        count = len(setting.exposures)
        exposures = "1 exposure" if count == 1 else f"{count} exposures"
        raise UnsupportedSetting(
            f"with {exposures} of {setting.integration_us:g} µs "
            f"the chip lowers {setting.sample_rate_hz:g} Hz to {chip.RATE_CODES[rate_code][0]} Hz"
        )
