"""Strict reading of TOML: every refusal names the file, the key and what is allowed."""

import difflib
import logging
import re
import tomllib
import unicodedata
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any, NoReturn, TypeGuard, TypeVar

from ppg_rig.errors import InputError
from ppg_rig.text import is_guessed_encoding, read_text

T = TypeVar("T")
# Turns a value from the file into ours, or raises ValueError with what is allowed.
Reader = Callable[[object], T]
_REQUIRED: Any = object()
_ODD_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_FENCE = re.compile(r"(?m)^```\w*[ \t]*$")

_log = logging.getLogger(__name__)


class Table:
    def __init__(self, source: str, prefix: str, content: dict[str, Any]) -> None:
        self.source, self._prefix, self._content = source, prefix, content

    def allow(self, *keys: str) -> "Table":
        """Refuse any other key. Letter case does not matter."""
        content: dict[str, Any] = {}
        for key, value in self._content.items():
            if key.lower() not in keys:
                close = difflib.get_close_matches(key.lower(), keys, n=1)
                hint = f"did you mean {close[0]}? " if close else ""
                self.refuse(key, f"is not a known key: {hint}The keys here are {', '.join(keys)}")
            if key.lower() in content:
                self.refuse(key, "is given twice")
            content[key.lower()] = value
        self._content = content
        return self

    def __contains__(self, key: str) -> bool:
        return key in self._content

    def names(self) -> list[str]:
        return list(self._content)

    def refuse(self, key: str, problem: str) -> NoReturn:
        raise InputError(f"{self.source}: {self._prefix}{key} {problem}")

    def get(self, key: str, reader: Reader[T], default: T = _REQUIRED) -> T:
        if key in self._content:
            return self._read(key, reader, self._content[key])
        if default is _REQUIRED:
            self.refuse(key, "is missing")
        return default

    def get_each(self, key: str, reader: Reader[T], default: Sequence[T] = _REQUIRED) -> list[T]:
        """One value or a list of them, without repeats."""
        if key not in self._content:
            if default is _REQUIRED:
                self.refuse(key, "is missing")
            return list(default)
        given = self._content[key]
        if given == [] and default != ():
            self.refuse(key, "is an empty list")
        values = given if isinstance(given, list) else [given]
        return list(dict.fromkeys(self._read(key, reader, value) for value in values))

    def table(self, key: str) -> "Table":
        content = self._content.get(key, {})
        if not isinstance(content, dict):
            self.refuse(key, f"must be a table, headed [{self._prefix}{key}]")
        return Table(self.source, f"{self._prefix}{key}.", content)

    def tables(self, key: str) -> list["Table"]:
        given = self._content.get(key, [])
        each = given if isinstance(given, list) else [given]
        return [Table(self.source, self._prefix, {key: content}).table(key) for content in each]

    def _read(self, key: str, reader: Reader[T], value: object) -> T:
        try:
            return reader(value)
        except ValueError as allowed:
            hint = "; write the number without quotes" * _is_quoted_number(reader, value)
            self.refuse(key, f"must be {allowed}, not {str(value)[:80]!r}{hint}")


def _is_quoted_number(reader: Reader[Any], value: object) -> bool:
    if not isinstance(value, str):
        return False
    try:
        reader(int(value) if value.strip().isdecimal() else float(value))
    except ValueError:
        return False
    return True


def read_toml(path: Path) -> tuple[Table, str]:
    """The file's top table, and its text."""
    try:
        text = read_text(path)
        if not re.sub("#.*", "", text).isascii() and is_guessed_encoding(path.read_bytes()):
            _log.warning("%s: note: is not UTF-8, and was read as Windows-1252", path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if not text.strip():
        raise InputError(f"{path}: is empty")
    try:
        return parse_toml(text, str(path)), text
    except InputError:
        # As copied from a web page. A file that is TOML keeps its texts exactly as they are.
        text = _FENCE.sub("", _ODD_SPACE.sub(" ", text))
        return parse_toml(text, str(path)), text


def parse_toml(text: str, source: str) -> Table:
    try:
        return Table(source, "", tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{source}: is not TOML: {error}{_hint(text, str(error))}") from error


def _hint(text: str, message: str) -> str:
    place = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1 if place else -1].partition("#")[0]
    for odd in re.sub(r"\".*?\"|'.*?'", "", line):
        if unicodedata.category(odd) in ("Cf", "Pd", "Sm") and not odd.isascii():
            return f"; the line holds a {unicodedata.name(odd).lower()}: type it again"
    for pattern, hint in (
        (r"[“”„«»‘’]", "use plain quotes"),  # noqa: RUF001
        (r'".*\\', "put a Windows path in single quotes"),
        (r"=\s*[\d.]+\s*[,;]\s*\d|\[.*;", "write decimals with a point and lists as [1.5, 2]"),
        (r"=[^\"']*\d\s*[a-zA-Zµ]", "write the number alone: its unit is in the key's name"),
        (r"=\s*(True|False|TRUE|FALSE)", "write true or false in lower case"),
        (r"=\s*\[?\s*[a-zA-Z/]", "put text in quotes"),
    ):
        if re.search(pattern, line):
            return f"; {hint}"
    return ""


def number(lowest: float, highest: float, why: str = "") -> Reader[float]:
    def read(value: object) -> float:
        if not is_number(value) or not lowest <= value <= highest:
            raise ValueError(f"a number from {lowest:g} to {highest:g}{f' ({why})' if why else ''}")
        return float(value)

    return read


def whole_number(lowest: int, highest: int) -> Reader[int]:
    def read(value: object) -> int:
        if not isinstance(value, int) or isinstance(value, bool) or not lowest <= value <= highest:
            raise ValueError(f"a whole number from {lowest} to {highest}")
        return value

    return read


def one_of(allowed: Collection[T]) -> Reader[T]:
    """Text in any letter case, or a number."""

    def read(value: object) -> T:
        for option in allowed:
            if isinstance(option, str):
                if isinstance(value, str) and value.strip().lower() == option.lower():
                    return option
            elif is_number(value) and value == option:
                return option
        raise ValueError(f"one of {', '.join(map(str, allowed))}")

    return read


def flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError("true or false, without quotes")
    return value


def text(value: object) -> str:
    if not isinstance(value, str) or not value.strip() or not value.isprintable():
        raise ValueError("one line of text in quotes")
    return value.strip()


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool)
