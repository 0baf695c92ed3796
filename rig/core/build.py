"""Compiles the shipped C on first use, into a cache keyed by the content of every input."""

import ctypes
import functools
import hashlib
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import platformdirs

import ppg_rig.firmware_c
from ppg_rig.errors import InputError

FIRMWARE_DIR = Path(ppg_rig.firmware_c.__file__).parent
# No fused multiply-add, so that every host rounds alike.
FLAGS = ("-std=c99", "-O2", "-ffp-contract=off", "-fno-math-errno", "-shared", "-fPIC")


def cache_dir() -> Path:
    return Path(os.environ.get("PPG_RIG_CACHE") or platformdirs.user_cache_dir("ppg-rig"))


def host_compiler() -> tuple[str, ...]:
    if chosen := os.environ.get("CC"):
        return tuple(shlex.split(chosen, posix=os.name != "nt"))
    for name in ("cc", "gcc", "clang"):
        if shutil.which(name):
            return (name,)
    raise InputError("no C compiler found: install gcc or clang, or name one in CC")


@functools.cache
def compiler_identity(compiler: tuple[str, ...]) -> str:
    return _run([*compiler, "--version"]).partition("\n")[0]


def files_in(folders: Sequence[Path], pattern: str) -> list[Path]:
    return [path for folder in folders for path in sorted(folder.glob(pattern))]


def source_digest(folders: Sequence[Path]) -> str:
    """Changes whenever a C source or header in these folders does, whatever its time stamp."""
    digest = hashlib.sha256()
    for path in files_in(folders, "*.[ch]"):
        digest.update(path.name.encode() + b"\0" + path.read_bytes() + b"\0")
    return digest.hexdigest()


def build_library(name: str, folders: Sequence[Path]) -> Path:
    """The shared library of all C files in these folders, as they are now."""
    compiler = host_compiler()
    recipe = repr((source_digest(folders), compiler, compiler_identity(compiler), FLAGS))
    suffix = ".dll" if os.name == "nt" else ".so"
    library = cache_dir() / f"{name}-{hashlib.sha256(recipe.encode()).hexdigest()[:20]}{suffix}"
    if library.exists():
        return library
    try:
        library.parent.mkdir(parents=True, exist_ok=True)
        # Built aside and renamed, so that a parallel run never loads half a file.
        with tempfile.TemporaryDirectory(dir=library.parent) as scratch:
            built = Path(scratch, library.name)
            includes = [f"-I{folder}" for folder in folders]
            sources = map(str, files_in(folders, "*.c"))
            _run([*compiler, *FLAGS, *includes, *sources, "-o", str(built), "-lm"])
            if not library.exists():
                built.replace(library)
    except OSError as error:
        raise InputError(
            f"cannot write to {library.parent}: {error.strerror}; set PPG_RIG_CACHE to a folder"
        ) from error
    return library


def load_library(name: str, folders: Sequence[Path]) -> ctypes.CDLL:
    return _open(build_library(name, folders))


@functools.cache
def _open(library: Path) -> ctypes.CDLL:
    return ctypes.CDLL(str(library))


def _run(command: Sequence[str]) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise InputError(f"cannot run the C compiler {command[0]}: {error.strerror}") from error
    if done.returncode:
        raise InputError(f"the C compiler {command[0]} failed:\n{done.stderr.strip()}")
    return done.stdout
