"""The counter, against assembly whose instructions and cycles can be counted by eye."""

import pytest

from ppg_rig.core.build import compile_objects
from ppg_rig.cost.cycles import instruction_cycles
from ppg_rig.cost.processor import EmulationFailed, Processor, Work

PROGRAM = """
    .syntax unified
    .thumb
    .section .harness, "ax"
    .global harness_init, sum_words, deep_stack, load_word

    .thumb_func
harness_init:
    bx lr

    .thumb_func
sum_words:              @ of r1 words at r0, less those that are 0; cycles on the right
    push {r4, lr}       @ 3
    movs r4, #0         @ 1
1:  ldr r2, [r0], #4    @ 2
    cmp r2, #0          @ 1
    it ne               @ 1
    addne r4, r4, r2    @ 1
    vdiv.f32 s0, s0, s1 @ 14
    subs r1, r1, #1     @ 1
    bne 1b              @ 1, and 2 more if taken
    mov r0, r4          @ 1
    pop {r4, pc}        @ 3, and 2 for the jump

    .thumb_func
deep_stack:
    sub sp, #400
    str r0, [sp]
    add sp, #400
    bx lr

    .thumb_func
load_word:
    ldr r0, [r0]
    bx lr
"""


@pytest.fixture
def processor(compiler, tmp_path):
    source = tmp_path / "program.s"
    source.write_text(PROGRAM)
    objects = compile_objects(compiler.command, compiler.target, [source], [])
    return Processor(compiler.link("program", objects))


def test_counts_every_instruction_and_cycle_of_a_loop(processor):
    words = processor.allocate(b"\7\0\0\0\0\0\0\0" * 500)
    for _ in range(2):
        assert processor.call("sum_words", words, 1000) == 3500
        assert processor.take_work() == Work(2 + 7 * 1000 + 2, 4 + 21 * 1000 + 2 * 999 + 6)


def test_measures_the_deepest_stack(processor):
    assert processor.stack_bytes == 0
    processor.call("deep_stack", 1)
    processor.call("sum_words", processor.allocate(bytes(4)), 1)
    assert processor.stack_bytes == 400


def test_a_null_pointer_or_a_read_past_a_buffer_faults(processor):
    for address in (0, processor.allocate(bytes(8)) + 8):
        with pytest.raises(EmulationFailed, match="faulted"):
            processor.call("load_word", address)


@pytest.mark.parametrize(
    ("mnemonic", "operands", "previous", "cycles"),
    [
        ("vadd.f32", "s0, s1, s2", "", 1),
        ("vldr", "s0, [r0]", "adds", 2),
        ("vldr", "s1, [r0, #4]", "vldr", 1),
        ("vstr", "d7, [r0]", "adds", 3),
        ("ldrd", "r0, r1, [r2]", "ldr", 3),
        ("vpush", "{d8, d9}", "push", 5),
        ("vldmia", "r3!, {s15}", "", 2),
        ("vmlane.f32", "s0, s1, s2", "it", 3),
        ("vmov", "r0, r1, d0", "", 2),
        ("udiv", "r0, r0, r1", "", 7),
    ],
)
def test_the_cycle_model_is_the_documented_one(mnemonic, operands, previous, cycles):
    assert instruction_cycles(mnemonic, operands, previous) == cycles
