"""Cross-compiles one method or codec, with the cost harness, for a Cortex-M4F."""

import ctypes
import shutil
from dataclasses import dataclass
from pathlib import Path

from ppg_rig.codecs.table import Codec
from ppg_rig.core import build
from ppg_rig.core.binding import CORE_DIR
from ppg_rig.core.team import AnyMethod, TeamMethod
from ppg_rig.errors import InputError

PORT_DIR = build.FIRMWARE_DIR / "ports" / "cortex_m4"
_GCC = "arm-none-eabi-gcc"
_GCC_TARGET = ("-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16")
# Zig has no C library for bare metal. Musl's maths and memory functions call no operating system.
_ZIG_TARGET = ("-target", "thumb-linux-musleabihf", "-mcpu=cortex_m4+vfp4d16sp")
_CODE_FLAGS = ("-ffunction-sections", "-fdata-sections")
_ZIG_CODE_FLAGS = ("-fno-pic", "-fomit-frame-pointer", "-fno-stack-protector", "-g0")


class CostUnavailable(InputError):
    """This machine lacks the cross-compiler or the emulator."""


@dataclass(frozen=True)
class CrossCompiler:
    command: tuple[str, ...]
    target: tuple[str, ...]
    code_flags: tuple[str, ...]

    @property
    def identity(self) -> str:
        version = build.compiler_identity(self.command)
        return f"zig cc, {version}" if "ziglang" in self.command else version

    @property
    def flags(self) -> tuple[str, ...]:
        """What the core is compiled with."""
        return (*self.target, *self.code_flags, *build.PORTABLE_FLAGS)

    def link(self, name: str, objects: list[Path], entry: str = "harness_init") -> Path:
        script = PORT_DIR / "image.ld"
        support = build.compile_objects(self.command, self.flags, [PORT_DIR / "errno.c"], [])
        options = ["-static", "-nostartfiles", f"-Wl,--gc-sections,-e,{entry}", f"-T{script}"]
        return build.link(
            f"{name}.elf",
            self.command,
            [*self.target, *options],
            objects + support,
            script.read_text(),
        )


def cross_compiler() -> CrossCompiler:
    if shutil.which(_GCC):
        return CrossCompiler((_GCC,), _GCC_TARGET, _CODE_FLAGS)
    if zig := build.zig_compiler():
        return CrossCompiler(zig, _ZIG_TARGET, _CODE_FLAGS + _ZIG_CODE_FLAGS)
    raise CostUnavailable(
        f"no cross-compiler for the Cortex-M4F: put {_GCC} on the PATH, or run: pip install ziglang"
    )


def build_image(subject: AnyMethod | Codec, compiler: CrossCompiler) -> Path:
    command, flags = compiler.command, compiler.flags
    if isinstance(subject, TeamMethod):
        symbol, objects = subject.symbol, subject.code.objects(command, flags)
    else:
        sources = build.files_in([CORE_DIR], "*.c")
        c_type = "ppg_codec" if isinstance(subject, Codec) else "ppg_method"
        # The table's name in C: the constant that the host's library has at its address.
        symbol = next(
            name
            for name in build.defined_constants(sources, c_type)
            if ctypes.addressof(ctypes.c_char.in_dll(subject.library, name))
            == ctypes.addressof(subject.table)
        )
        objects = build.compile_objects(command, flags, sources, [CORE_DIR])
    harness = PORT_DIR / ("codec_harness.c" if isinstance(subject, Codec) else "method_harness.c")
    harness_flags = [*flags, f"-DCOST_SUBJECT={symbol}"]
    objects += build.compile_objects(command, harness_flags, [harness], [PORT_DIR, CORE_DIR])
    return compiler.link(symbol, objects)
