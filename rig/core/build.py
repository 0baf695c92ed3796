"""Compiles the shipped C on first use, into a cache keyed by the content of every input."""

import contextlib
import ctypes
import functools
import hashlib
import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import platformdirs

import ppg_rig.firmware_c
from ppg_rig.errors import InputError

FIRMWARE_DIR = Path(ppg_rig.firmware_c.__file__).parent
# No fused multiply-add, so that every processor rounds alike.
PORTABLE_FLAGS = ("-std=c99", "-O2", "-ffp-contract=off", "-fno-math-errno")
FLAGS = (*PORTABLE_FLAGS, "-fPIC")
_COMMENT = re.compile(r"/\*.*?\*/|//[^\n]*", re.DOTALL)


def cache_dir() -> Path:
    return Path(os.environ.get("PPG_RIG_CACHE") or platformdirs.user_cache_dir("ppg-rig"))


def host_compiler() -> tuple[str, ...]:
    if chosen := os.environ.get("CC", "").strip():
        return tuple(shlex.split(chosen, posix=os.name != "nt"))
    for name in ("cc", "gcc", "clang"):
        if shutil.which(name):
            return (name,)
    if zig := zig_compiler():
        return zig
    raise InputError(
        "no C compiler found: install gcc or clang, name one in CC, or run: pip install ziglang"
    )


def zig_compiler() -> tuple[str, ...] | None:
    """The clang inside the ziglang package, which builds for any processor."""
    installed = importlib.util.find_spec("ziglang") is not None
    return (sys.executable, "-m", "ziglang", "cc") if installed else None


@functools.cache
def compiler_identity(compiler: tuple[str, ...]) -> str:
    return run_compiler([*compiler, "--version"]).partition("\n")[0]


def files_in(folders: Sequence[Path], pattern: str) -> list[Path]:
    return [path for folder in folders for path in sorted(folder.glob(pattern))]


def source_digest(folders: Sequence[Path]) -> str:
    """Changes whenever a C source or header in these folders does, whatever its time stamp."""
    return files_digest(files_in(folders, "*.[ch]"))


def files_digest(files: Sequence[Path]) -> str:
    digest = hashlib.sha256()
    for path in files:
        digest.update(path.name.encode() + b"\0" + path.read_bytes() + b"\0")
    return digest.hexdigest()


def build_library(name: str, folders: Sequence[Path]) -> Path:
    """The shared library of all C files in these folders, as they are now."""
    compiler = host_compiler()
    objects = compile_objects(compiler, FLAGS, files_in(folders, "*.c"), folders)
    file_name = name + (".dll" if os.name == "nt" else ".so")
    return link(file_name, compiler, ["-shared"], objects)


def link(
    file_name: str,
    compiler: tuple[str, ...],
    options: Sequence[str],
    objects: Sequence[Path],
    other_inputs: str = "",
) -> Path:
    # Without -O2, zig first spends minutes on building its debugging libraries.
    arguments = ["-O2", *options, *map(str, objects), "-lm"]
    return _build_cached(file_name, compiler, arguments, other_inputs)


def compile_objects(
    compiler: tuple[str, ...],
    flags: Sequence[str],
    sources: Sequence[Path],
    include_folders: Sequence[Path],
    other_inputs: str = "",
) -> list[Path]:
    """An object for each source, rebuilt when it, a header in the folders or `other_inputs` has
    changed."""
    headers = files_digest(files_in(include_folders, "*.h"))
    arguments = [*flags, *(f"-I{folder}" for folder in include_folders), "-c"]

    def compile_one(source: Path) -> Path:
        contents = headers + files_digest([source]) + other_inputs
        return _build_cached(f"{source.stem}.o", compiler, [*arguments, str(source)], contents)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(compile_one, sources))


def _build_cached(
    file_name: str, compiler: tuple[str, ...], arguments: Sequence[str], contents: str
) -> Path:
    """The compiler's output. `contents` must change with every input that is not itself cached."""
    # Where our own sources are installed makes no difference to what they build.
    anywhere = [argument.replace(str(FIRMWARE_DIR), "") for argument in arguments]
    recipe = repr((compiler, compiler_identity(compiler), anywhere, contents))
    name = Path(file_name)
    key = hashlib.sha256(recipe.encode()).hexdigest()[:20]
    output = cache_dir() / f"{name.stem}-{key}{name.suffix}"
    if not output.exists():
        with cache_entry(output) as scratch:
            run_compiler([*compiler, *arguments, "-o", str(scratch)])
    return output


@contextlib.contextmanager
def cache_entry(path: Path) -> Iterator[Path]:
    """A file to write aside; it is then renamed, so that a parallel run never reads half of it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            scratch = Path(folder, path.name)
            yield scratch
            if not path.exists():
                scratch.replace(path)
    except OSError as error:
        raise InputError(
            f"cannot write to {path.parent}: {error.strerror}; set PPG_RIG_CACHE to a folder"
        ) from error


def load_library(name: str, folders: Sequence[Path]) -> ctypes.CDLL:
    return _load(name, tuple(folders), (source_digest(folders), host_compiler(), cache_dir()))


@functools.cache
def _load(name: str, folders: tuple[Path, ...], _version: object) -> ctypes.CDLL:
    """`_version` only keys the cache."""
    path = build_library(name, folders)
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise InputError(
            f"cannot load what {host_compiler()[0]} built ({error}). CC must name a compiler for "
            "this computer, not a cross-compiler, and PPG_RIG_CACHE a folder where programs may run"
        ) from error


def defined_constants(sources: Sequence[Path], c_type: str) -> list[str]:
    """The names in every `const c_type name = ...` that the sources define for others to use."""
    definition = re.compile(rf"\b(static\s+)?(?:const\s+{c_type}|{c_type}\s+const)\s+(\w+)\s*=")
    texts = (_COMMENT.sub("", path.read_text("utf-8", "replace")) for path in sources)
    return [name for text in texts for static, name in definition.findall(text) if not static]


def run_compiler(command: Sequence[str]) -> str:
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise InputError(f"cannot run the C compiler {command[0]}: {error.strerror}") from error
    if done.returncode:
        raise InputError(f"the C compiler {command[0]} failed:\n{done.stderr.strip()}")
    return done.stdout
