"""What a bench file's [device] table says of the firmware: its image, revision and commands."""

import contextlib
import hashlib
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ppg_rig.config.table import Table
from ppg_rig.config.values import number, text
from ppg_rig.errors import BenchError, InputError

FIRMWARE_KEYS = ("image", "revision", "command_timeout_s")
_IMAGE_PLACE = "{image}"
_OUTPUT_BYTES_SHOWN = 2000
_SCRIPT_HINT = 'to run a script, name its interpreter first, as in ["python", "flash.py"]'
COLOUR_CODE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
# Up to a lone carriage return: what a progress bar has since written over.
_OVERWRITTEN = re.compile(r"(?m)^.*\r(?=[^\r\n])")


@dataclass(frozen=True)
class Firmware:
    revision: str | None = None
    image_sha256: str | None = None


@dataclass(frozen=True)
class Command:
    """A program and its arguments. No shell sees them."""

    purpose: str
    words: tuple[str, ...]
    folder: Path
    timeout_s: float

    def run(self) -> str:
        """Returns what it printed."""
        # Files, since a pipe would be held open by any server that the tool leaves running.
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            problem = self._run_into(output, errors)
            printed, complained = _tail(output), _tail(errors)
        if problem:
            heading = f"the {self.purpose} command ({Path(self.words[0]).name}) {problem}"
            raise BenchError("\n".join(part for part in (heading, printed, complained) if part))
        return printed

    def _run_into(self, output: IO[bytes], errors: IO[bytes]) -> str:
        """Returns what went wrong, if anything."""
        try:
            process = subprocess.Popen(
                self.words,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                start_new_session=True,
            )
        except OSError as error:
            return f"cannot start: {error.strerror}; {_SCRIPT_HINT}"
        try:
            code = process.wait(self.timeout_s)
        except subprocess.TimeoutExpired:
            return f"was stopped after {self.timeout_s:g} s (device.command_timeout_s)"
        finally:
            if process.poll() is None:
                _kill(process)
        if code < 0:
            return f"was ended by signal {-code}"
        return f"failed with exit code {code}" if code else ""


def read_firmware(table: Table, folder: Path) -> Firmware:
    digest = _image_digest(table, folder)
    return Firmware(_revision(table, folder), digest)


def read_command(table: Table, key: str, folder: Path) -> Command | None:
    """It runs in `folder`, where a program that is named with a path is also looked for."""
    timeout_s = table.get("command_timeout_s", number(0.1, 3600), 120.0)
    if key not in table:
        return None
    name, *arguments = table.get(key, _words)
    image = _image(table, folder)
    if not image and any(_IMAGE_PLACE in word for word in arguments):
        table.refuse(key, f"holds {_IMAGE_PLACE}, but no image is named")
    program = shutil.which(name if Path(name).name == name else str(folder.absolute() / name))
    if not program:
        hint = f"; {_SCRIPT_HINT}" if (folder / name).is_file() else ""
        table.refuse(key, f"names {name!r}, which is no program that can be found and run{hint}")
    arguments = [word.replace(_IMAGE_PLACE, str(image)) for word in arguments]
    return Command(key, (str(Path(program).absolute()), *arguments), folder.absolute(), timeout_s)


def _image_digest(table: Table, folder: Path) -> str | None:
    if not (image := _image(table, folder)):
        return None
    try:
        with image.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        table.refuse("image", f"cannot be read: {image}: {error.strerror}")


def _revision(table: Table, folder: Path) -> str | None:
    """Given as text, or as a command that prints it."""
    given = table.get("revision", lambda value: value, None)
    command = read_command(table, "revision", folder) if isinstance(given, list) else None
    if command is None:
        return table.get("revision", text, None)
    try:
        lines = command.run().splitlines()
    except BenchError as error:
        raise InputError(f"{table.source}: {error}") from error
    if len(lines) != 1:
        table.refuse("revision", f"must print one line, not {len(lines)}")
    return lines[0]


def _image(table: Table, folder: Path) -> Path | None:
    return folder.absolute() / table.get("image", text) if "image" in table else None


def _words(value: object) -> list[str]:
    words = value if isinstance(value, list) else []
    if words and words[0] and all(isinstance(word, str) and "\0" not in word for word in words):
        return words
    raise ValueError('a list of words for no shell, such as ["pyocd", "flash", "{image}"]')


def _tail(file: IO[bytes]) -> str:
    """The end of a tool's output, as a terminal would have left it."""
    file.seek(max(file.seek(0, os.SEEK_END) - _OUTPUT_BYTES_SHOWN, 0))
    printed = COLOUR_CODE.sub("", file.read().decode(errors="replace"))
    return _OVERWRITTEN.sub("", printed).replace("\r", "").strip()


def _kill(process: "subprocess.Popen[bytes]") -> None:
    """With its children, where the system can: one of them may hold the debug probe."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
