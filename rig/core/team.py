"""A team's own C methods. Their code only ever runs in a child process."""

import math
import os
import re
import signal
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppg_rig.core import build
from ppg_rig.core.binding import (
    CORE_DIR,
    RESULT,
    Config,
    Input,
    Kind,
    Method,
    Results,
    kinds_in,
    methods,
    pick,
    refusal,
)
from ppg_rig.errors import InputError, RigError

_RUNNER = build.FIRMWARE_DIR / "ports" / "host" / "runner.c"
_EXIT_FAULT, _EXIT_REFUSED = 70, 71  # as in runner.c
_END_MARK = b"end\n"
_LAST_WORDS_BYTES = 300
_NAME = re.compile(r"[A-Za-z][\w-]{0,39}", re.ASCII)
# A host is hundreds of times quicker than a microcontroller, on which the method must keep up.
_LEAST_PATIENCE_S = 10.0
_PATIENCE_PER_SIGNAL_S = 0.02


class MethodFailed(RigError):
    """A team's method crashed, hung or broke the interface, on this input."""


@dataclass(frozen=True)
class TeamCode:
    """C files that build against the core's headers, and may call its functions."""

    folder: Path
    sources: tuple[Path, ...]

    def objects(self, compiler: tuple[str, ...], flags: Sequence[str]) -> list[Path]:
        """Theirs and the core's, less any core file of which they bring their own copy."""
        folders = [self.folder, CORE_DIR]
        # Their headers may lie anywhere, so only the preprocessor knows whether one has changed.
        preprocess = [*compiler, *flags, *(f"-I{folder}" for folder in folders), "-E"]
        text = "".join(build.run_compiler([*preprocess, str(file)]) for file in self.sources)
        names = {source.name for source in self.sources}
        core = [file for file in build.files_in([CORE_DIR], "*.c") if file.name not in names]
        return [
            *build.compile_objects(compiler, flags, self.sources, folders, text),
            *build.compile_objects(compiler, flags, core, [CORE_DIR]),
        ]


@dataclass(frozen=True)
class TeamMethod:
    """Stands wherever a built-in method does, except in a `Stream`."""

    name: str
    variant: int
    window_s: float
    step_s: float
    inputs: Input
    kinds: list[Kind]
    code: TeamCode
    symbol: str
    program: Path

    def run(
        self, config: Config, channels: Sequence[NDArray[Any] | None], duration_s: float
    ) -> Results:
        """Every result of a whole stream, whose channels are in the order of a ppg_block."""
        present = [channel for channel in channels if channel is not None]
        job = [bytes(config), np.uint32(len(present[0])).tobytes(), *(c.tobytes() for c in present)]
        patience_s = _LEAST_PATIENCE_S + _PATIENCE_PER_SIGNAL_S * duration_s
        output = _run_program(self.program, self.name, b"".join(job), patience_s)
        if output is None:
            raise refusal(self.name, config)
        results = np.frombuffer(output, RESULT)
        if undeclared := set(results["kind"].tolist()) - set(self.kinds):
            raise MethodFailed(
                f"{self.name} gave a result of kind {min(undeclared)}, which is not in its `kinds`"
            )
        is_beat = results["kind"] == Kind.BEAT
        if np.isinf(results["value"]).any() or np.isnan(results["value"][is_beat]).any():
            raise MethodFailed(f"{self.name} gave an infinite value, or a beat at no time")
        return results


AnyMethod = Method | TeamMethod


def team_methods(path: str | os.PathLike[str]) -> dict[str, TeamMethod]:
    """The methods and variants that a C file, or the C files of a folder, define."""
    path = Path(path)
    code = _find_code(path)
    symbols = dict.fromkeys(build.defined_constants(code.sources, "ppg_method"))
    if not symbols:
        raise InputError(f"{path} defines no method: it needs `const ppg_method NAME = {{...}};`")
    compiler = build.host_compiler()
    objects = code.objects(compiler, build.FLAGS)
    built_in = methods()
    found: dict[str, TeamMethod] = {}
    for symbol in symbols:
        flags = [*build.FLAGS, f"-DRUNNER_METHOD={symbol}"]
        runner = build.compile_objects(compiler, flags, [_RUNNER], [CORE_DIR])
        file_name = symbol + (".exe" if os.name == "nt" else "")
        program = build.link(file_name, compiler, [], runner + objects)
        described = _describe(code, symbol, program)
        # A team's copy of the core, from any release, still holds the built-in methods.
        if not any(symbol == f"ppg_{name}" and name in built_in for name in described):
            _add(found, described, path)
    if not found:
        raise InputError(f"{path} has only built-in methods; give a changed one another `name`")
    return found


def methods_with(cores: Sequence[Path]) -> dict[str, AnyMethod]:
    """The built-in methods, then those of each `--core`."""
    known: dict[str, AnyMethod] = dict(methods())
    for path in cores:
        _add(known, team_methods(path), path)
    return known


def choose_method(name: str | None, cores: Sequence[Path], default: str) -> AnyMethod:
    """Without a name: the first method of the first core, or else the built-in `default`."""
    known = methods_with(cores)
    if name is None:
        name = next((n for n, method in known.items() if isinstance(method, TeamMethod)), default)
    return pick(name, known)


def _add(known: dict[str, Any], more: dict[str, TeamMethod], path: Path) -> None:
    if taken := known.keys() & more.keys():
        raise InputError(f"{path}: there is already a method {min(taken)!r}; change its `name`")
    known |= more


def _find_code(path: Path) -> TeamCode:
    if path.is_dir() and (sources := build.files_in([path.resolve()], "*.c")):
        return TeamCode(path.resolve(), tuple(sources))
    if path.is_file() and path.suffix == ".c":
        return TeamCode(path.resolve().parent, (path.resolve(),))
    raise InputError(f"{path} is neither a C file nor a folder that holds one")


def _describe(code: TeamCode, symbol: str, program: Path) -> dict[str, TeamMethod]:
    text = (_run_program(program, symbol, None, _LEAST_PATIENCE_S) or b"").decode(errors="replace")
    name, figures, *variants = text.removesuffix("\n").split("\n")
    if not all(map(_NAME.fullmatch, [name, *variants])) or len(figures.split()) != 4:
        raise InputError(
            f"{symbol}: a method's or variant's name is a letter and up to 39 letters, digits, "
            "- or _, and the list of variants ends in NULL"
        )
    window_s, step_s, input_bits, kind_bits = map(float, figures.split())
    kinds = kinds_in(int(kind_bits))
    if not (0 < window_s < math.inf and 0 < step_s < math.inf and kinds):
        raise InputError(f"{symbol}: its table needs window_s and step_s above 0, and kinds")
    inputs = Input(int(input_bits))
    names = {name: 0} | {f"{name}:{variant}": index for index, variant in enumerate(variants)}
    return {
        full_name: TeamMethod(
            full_name, index, window_s, step_s, inputs, kinds, code, symbol, program
        )
        for full_name, index in names.items()
    }


def _run_program(program: Path, name: str, job: bytes | None, patience_s: float) -> bytes | None:
    """What the runner wrote: for a job its results, else its table. None if the job was refused."""
    with tempfile.TemporaryDirectory() as folder:
        job_file, output_file, log_file = (Path(folder, part) for part in ("in", "out", "log"))
        job_file.write_bytes(job or b"")
        command = [program, "run" if job else "describe", output_file, job_file]
        try:
            with log_file.open("wb") as log:
                code = subprocess.run(
                    command,
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=log,
                    cwd=folder,
                    timeout=patience_s,
                ).returncode
        except subprocess.TimeoutExpired:
            raise MethodFailed(f"{name} hung, and was stopped after {patience_s:.0f} s") from None
        if code == _EXIT_REFUSED:
            return None
        if code == 0 and (output := output_file.read_bytes()).endswith(_END_MARK):
            return output.removesuffix(_END_MARK)
        raise MethodFailed(f"{name} {_what_happened(code, _last_line(log_file))}")


def _last_line(log_file: Path) -> str:
    with log_file.open("rb") as log:
        log.seek(max(0, log_file.stat().st_size - _LAST_WORDS_BYTES))
        return log.read().decode(errors="replace").strip().rpartition("\n")[2]


def _what_happened(exit_code: int, last_words: str) -> str:
    if exit_code == _EXIT_FAULT:
        return f"failed: {last_words}"
    cause = signal.strsignal(-exit_code) if exit_code < 0 else f"exit code {exit_code:#x}"
    return f"crashed ({cause})" + (f": {last_words}" if last_words else "")
