"""Every method and codec on the Cortex-M4F, against the RAM and instructions that it is allowed."""

import pytest

from ppg_rig.core.binding import Input
from ppg_rig.cost.measure import measure_cost
from ppg_rig.cost.stand_in import stand_in_recording
from support.budgets import BUILT_IN, ram_budget_bytes

MOST_INSTRUCTIONS_PER_MINUTE = {("rest", 8): 2_000_000}


@pytest.mark.parametrize("rate_hz", [8, 25])
@pytest.mark.parametrize("name", BUILT_IN)
def test_fits_its_budget(report, name, rate_hz):
    recording = stand_in_recording(getattr(BUILT_IN[name], "inputs", Input(0)), rate_hz)
    cost = measure_cost(BUILT_IN[name], recording)
    report(
        f"{name} at {rate_hz} Hz: {cost.instructions_per_minute:,} instructions a minute, "
        f"{cost.ram_bytes:,} bytes of RAM, {cost.flash_bytes:,} of flash"
    )
    assert cost.matches_host
    assert cost.ram_bytes <= ram_budget_bytes(name)
    if most := MOST_INSTRUCTIONS_PER_MINUTE.get((name, rate_hz)):
        assert cost.instructions_per_minute <= most
