"""What a method or codec costs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Cost:
    """An estimate is one whole window from empty, intake included; a minute is a steady one.
    Instructions and bytes are counted; cycles are modelled."""

    instructions_per_estimate: int
    instructions_per_minute: int
    cycles_per_estimate: int
    cycles_per_minute: int
    state_bytes: int
    stack_bytes: int
    flash_bytes: int
    matches_host: bool
    compiler: str

    @property
    def ram_bytes(self) -> int:
        return self.state_bytes + self.stack_bytes
