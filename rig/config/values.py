"""Readers of one value of an input file. Each says what it allows when it refuses."""

import unicodedata
from collections.abc import Callable, Collection
from itertools import filterfalse
from typing import TypeGuard, TypeVar

T = TypeVar("T")
# Turns a value from the file into ours, or raises ValueError with what is allowed.
Reader = Callable[[object], T]
_WITHOUT_JOINERS = str.maketrans("", "", "\N{ZERO WIDTH JOINER}\N{ZERO WIDTH NON-JOINER}")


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
    if not isinstance(value, str) or not value.strip():
        raise ValueError("one line of text in quotes")
    if unseen := next(filterfalse(str.isprintable, value), None):
        what = unicodedata.name(unseen, "control character").lower()
        raise ValueError(f"one line of text with no {what}")
    return value.strip()


def label(value: object) -> str:
    """Only people read it, so it may hold any space, and the joiners of emoji and Persian."""
    if not isinstance(value, str):
        return text(value)
    spaced = "".join(" " if unicodedata.category(letter) == "Zs" else letter for letter in value)
    text(spaced.translate(_WITHOUT_JOINERS))
    return spaced.strip()


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool)
