"""What the sensor driver needs from any way of reaching the chip."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from ppg_rig.drivers.max8614x_setting import ChipPlan

SLOT_RATE_HZ = 32
SLOTS_PER_BLOCK = 256


@dataclass(frozen=True)
class TriggerPattern:
    """Single frames at a seeded choice of `per_block` out of each SLOTS_PER_BLOCK slots."""

    per_block: int
    seed: int = 0x9E3779B9

    @property
    def mean_rate_hz(self) -> float:
        return self.per_block * SLOT_RATE_HZ / SLOTS_PER_BLOCK


@dataclass(frozen=True)
class Drain:
    """One emptying of the FIFO. Both counts are of words lost before these.

    `time_s` is on the host's clock: when the FIFO was counted or, with a trigger pattern, when
    the frame was triggered. `status` holds register 0x00's flags since the drain before.
    """

    time_s: float
    words: bytes
    status: int = 0
    chip_lost_words: int = 0
    link_lost_words: int = 0


class ChipLink(Protocol):
    identity: str
    can_trigger: bool

    @property
    def repeats(self) -> int:
        """Requests that had to be sent again because a byte was lost or changed."""

    def read_register(self, address: int) -> int: ...

    def write_register(self, address: int, value: int) -> None: ...

    def prepare(self, plan: "ChipPlan") -> None:
        """Called after a reset and before the plan's registers are written. Raises
        UnsupportedSetting for what this link cannot give."""

    def start_draining(self, words_per_s: float, pattern: TriggerPattern | None) -> float:
        """Forget earlier drains and begin. Returns how long may pass between calls of `poll`."""

    def poll(self) -> None: ...

    def stop_draining(self) -> bool:
        """True if something other than the host was seen to change the chip's settings."""

    def drains(self) -> list[Drain]:
        """All that has arrived since the start."""

    def close(self) -> None: ...
