"""Readers of one value of an input file. Each says what it allows when it refuses."""

from collections.abc import Callable, Collection
from typing import TypeGuard, TypeVar

T = TypeVar("T")
# Turns a value from the file into ours, or raises ValueError with what is allowed.
Reader = Callable[[object], T]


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
