"""Strict reading of TOML: every refusal names the file, the key and what is allowed."""

import difflib
from collections.abc import Sequence
from typing import Any, NoReturn

from ppg_rig.config.values import Reader, T
from ppg_rig.errors import InputError

_REQUIRED: Any = object()
_LONGEST_QUOTE = 80


class Table:
    def __init__(self, source: str, prefix: str, content: dict[str, Any]) -> None:
        self.source, self._prefix, self._content = source, prefix, content

    def allow(self, *keys: str) -> "Table":
        """Refuse any other key. Letter case does not matter."""
        content: dict[str, Any] = {}
        for key, value in self._content.items():
            if key.lower() not in keys:
                close = difflib.get_close_matches(key.lower(), keys, n=1)
                hint = f": did you mean {close[0]}?" if close else "."
                self.refuse(key, f"is not a known key{hint} The keys here are {', '.join(keys)}")
            if key.lower() in content:
                self.refuse(key, "is given twice")
            content[key.lower()] = value
        self._content = content
        return self

    def __contains__(self, key: str) -> bool:
        return key in self._content

    def has_any_case(self, key: str) -> bool:
        """For a look at the table before `allow` has lowered its keys."""
        return key in map(str.lower, self._content)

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
            problem = f"must be {allowed}, not {str(value)[:_LONGEST_QUOTE]!r}"
            if _is_quoted_number(reader, value):
                problem += "; write the number without quotes"
            self.refuse(key, problem)


def _is_quoted_number(reader: Reader[Any], value: object) -> bool:
    if not isinstance(value, str):
        return False
    try:
        reader(int(value) if value.strip().isdecimal() else float(value))
    except ValueError:
        return False
    return True
