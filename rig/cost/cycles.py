"""Cycles from the instructions executed, by the timings of Arm's Cortex-M4 reference manual, with
memory that has no wait states. docs/cost.md states the model."""

import re

CYCLE_MODEL = "Cortex-M4 instruction timings, no wait states"
# Refilling the pipeline takes one to three cycles.
CYCLES_PER_JUMP = 2

_SINGLE_TRANSFER = re.compile(r"v?(ldr|str)(?!d)")
_MULTIPLE_TRANSFER = re.compile(r"v?(ldm|stm|push|pop)")
_FIXED_CYCLES = (
    (re.compile(r"vdiv|vsqrt"), 14),
    (re.compile(r"[su]div"), 7),  # 2 to 12, by the operands
    (re.compile(r"vn?ml[as]|vfn?m[as]"), 3),
    (re.compile(r"ldrd|strd"), 3),
    (re.compile(r"tb[bh]"), 2),
)
_DOUBLE_REGISTER = re.compile(r"\bd\d+\b")


def instruction_cycles(mnemonic: str, operands: str, previous_mnemonic: str) -> int:
    """Without the cost of a jump, which is known only when the instruction runs."""
    if _MULTIPLE_TRANSFER.match(mnemonic):
        registers = operands.partition("{")[2]
        words = len(registers.split(",")) + len(_DOUBLE_REGISTER.findall(registers))
        return 1 + words
    if _SINGLE_TRANSFER.match(mnemonic):
        first_word = 1 if _SINGLE_TRANSFER.match(previous_mnemonic) else 2
        return first_word + len(_DOUBLE_REGISTER.findall(operands))
    if mnemonic.startswith("vmov") and operands.count(",") > 1:
        return 2
    return next((cycles for pattern, cycles in _FIXED_CYCLES if pattern.match(mnemonic)), 1)
