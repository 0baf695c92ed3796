"""A Cortex-M4F in Unicorn that runs an image's functions and counts what they execute."""

import ctypes
import math
from dataclasses import dataclass
from pathlib import Path

import capstone
import numpy as np
import unicorn
from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile
from unicorn import arm_const
from unicorn.unicorn_py3.unicorn import uclib

from ppg_rig.core.build import load_library
from ppg_rig.cost.cycles import CYCLES_PER_JUMP, instruction_cycles
from ppg_rig.cost.image import PORT_DIR
from ppg_rig.errors import RigError

_PAGE_BYTES = 4096
# As in image.ld. Nothing is mapped at 0, so a null pointer faults.
_FLASH_START, _GLOBALS_START = 0x10000, 0x2000_0000
_STACK_START, _STACK_BYTES = 0x2100_0000, 256 * 1024
_BUFFERS_START, _BUFFERS_END = 0x2200_0000, 0x4000_0000
_THUMB_BIT = 1
_PAINT = b"\xa5"
_PATIENCE_S = 300
_READ_WRITE = unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE


class EmulationFailed(RigError):
    """The code faulted on the emulated processor, or did not fit, or did not end."""


@dataclass(frozen=True)
class Work:
    instructions: int
    cycles: int


class _BlockCounts(ctypes.Structure):
    _fields_ = (
        ("halfwords", ctypes.c_uint64),
        ("begun", ctypes.c_void_p),
        ("ended", ctypes.c_void_p),
        ("jumps", ctypes.c_uint64),
        ("last_end", ctypes.c_uint64),
    )


class Processor:
    def __init__(self, image: Path) -> None:
        self._engine = unicorn.Uc(
            unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB, cpu=arm_const.UC_CPU_ARM_CORTEX_M4
        )
        self._next_buffer = _BUFFERS_START
        self._load(image)
        self._engine.mem_map(_STACK_START, _STACK_BYTES, _READ_WRITE)
        self._engine.mem_write(_STACK_START, _PAINT * _STACK_BYTES)
        self._count_blocks()

    def allocate(self, content: bytes) -> int:
        """The address of a new buffer, which ends within 8 bytes of unmapped memory."""
        mapped = _whole_pages(len(content))
        if self._next_buffer + mapped > _BUFFERS_END:
            raise EmulationFailed(f"{len(content)} bytes do not fit the emulated memory")
        self._engine.mem_map(self._next_buffer, mapped, _READ_WRITE)
        address = (self._next_buffer + mapped - len(content)) & ~7
        self._engine.mem_write(address, content)
        self._next_buffer += mapped + _PAGE_BYTES
        return address

    def read(self, address: int, size: int) -> bytes:
        return bytes(self._engine.mem_read(address, size))

    def write(self, address: int, content: bytes) -> None:
        self._engine.mem_write(address, content)

    def call(self, function: str, *arguments: int) -> int:
        """Runs a function of up to four integers or pointers, and returns its integer."""
        engine = self._engine
        for register, value in enumerate(arguments, arm_const.UC_ARM_REG_R0):
            engine.reg_write(register, value)
        engine.reg_write(arm_const.UC_ARM_REG_SP, _STACK_START + _STACK_BYTES)
        engine.reg_write(arm_const.UC_ARM_REG_LR, self._return_address | _THUMB_BIT)
        try:
            engine.emu_start(self._symbols[function], self._return_address, _PATIENCE_S * 10**6)
        except unicorn.UcError as error:
            raise EmulationFailed(f"it faulted on the emulated Cortex-M4F: {error}") from error
        if engine.reg_read(arm_const.UC_ARM_REG_PC) != self._return_address:
            raise EmulationFailed(f"its emulation was stopped after {_PATIENCE_S} s")
        return int(engine.reg_read(arm_const.UC_ARM_REG_R0))

    def take_work(self) -> Work:
        """What was executed since the last time that this was called."""
        runs = np.cumsum(self._begun - self._ended)  # how often each halfword was executed
        # Each stretch of executed halfwords starts at an instruction and holds no data.
        edges = np.flatnonzero(np.diff(runs > 0, prepend=False)).reshape(-1, 2) * 2
        decoder = capstone.Cs(
            capstone.CS_ARCH_ARM, capstone.CS_MODE_THUMB | capstone.CS_MODE_MCLASS
        )
        instructions, cycles = 0, CYCLES_PER_JUMP * self._counts.jumps
        for start, end in edges.tolist():
            previous, decoded_to = "", start
            code = self.read(start, end - start)
            for address, size, mnemonic, operands in decoder.disasm_lite(code, start):
                times = int(runs[address // 2])
                instructions += times
                cycles += times * instruction_cycles(mnemonic, operands, previous)
                previous, decoded_to = mnemonic, address + size
            if decoded_to != end:
                raise EmulationFailed(f"cannot decode the instruction at {decoded_to:#x}")
        self._begun[:] = self._ended[:] = self._counts.jumps = 0
        return Work(instructions, cycles)

    @property
    def stack_bytes(self) -> int:
        """The deepest that any call so far has written."""
        used = self.read(_STACK_START, _STACK_BYTES).lstrip(_PAINT)
        return 4 * math.ceil(len(used) / 4)

    def _load(self, image: Path) -> None:
        with image.open("rb") as file:
            elf = ELFFile(file)
            table = elf.get_section_by_name(".symtab")
            self._symbols = {symbol.name: symbol["st_value"] for symbol in table.iter_symbols()}
            sections = [
                (section.name, section["sh_addr"], section.data())
                for section in elf.iter_sections()
                if section["sh_flags"] & SH_FLAGS.SHF_ALLOC and section["sh_size"]
            ]
        self.flash_bytes = sum(
            len(d) for name, _, d in sections if name not in (".harness", ".bss")
        )
        self.globals_bytes = sum(len(d) for _, start, d in sections if start >= _GLOBALS_START)

        flash_end = max(start + len(d) for _, start, d in sections if start < _GLOBALS_START)
        globals_end = max(_GLOBALS_START, *(start + len(d) for _, start, d in sections))
        self._return_address = _whole_pages(flash_end)
        flash_size = self._return_address + _PAGE_BYTES - _FLASH_START
        self._engine.mem_map(_FLASH_START, flash_size, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        self._engine.mem_map(
            _GLOBALS_START, _whole_pages(globals_end - _GLOBALS_START), _READ_WRITE
        )
        for _, start, data in sections:
            self._engine.mem_write(start, data)

    def _count_blocks(self) -> None:
        halfwords = self._return_address // 2
        self._begun, self._ended = np.zeros((2, halfwords + 1), np.int64)
        self._counts = _BlockCounts(halfwords, self._begun.ctypes.data, self._ended.ctypes.data)
        # Unicorn's Python interface takes only Python hooks, so this one goes through its C one.
        status = uclib.uc_hook_add(
            self._engine._uch,
            ctypes.byref(ctypes.c_size_t()),
            unicorn.UC_HOOK_BLOCK,
            load_library("block_counter", [PORT_DIR / "counter"]).count_block,
            ctypes.byref(self._counts),
            ctypes.c_uint64(_FLASH_START),
            ctypes.c_uint64(self._return_address - 1),
        )
        if status != unicorn.UC_ERR_OK:
            raise EmulationFailed(f"Unicorn refused the counter: {unicorn.UcError(status)}")


def _whole_pages(size_bytes: int) -> int:
    return max(1, math.ceil(size_bytes / _PAGE_BYTES)) * _PAGE_BYTES
