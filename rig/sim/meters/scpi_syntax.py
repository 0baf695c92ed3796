"""SCPI's grammar, taken strictly: headers, parameters and the standard errors."""

import math
import re
from collections.abc import Sequence

_MESSAGES = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -213: "Init ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -350: "Queue overflow",
}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_NODE = re.compile(r"(\[?):?([*A-Za-z]+)(\[1\]|2)?")


class ScpiError(Exception):
    def __init__(self, number: int, message: str | None = None) -> None:
        self.number = number
        self.message = message or _MESSAGES[number]


def short_form(word: str) -> str:
    return re.sub("[a-z]", "", word)


def header_pattern(spec: str) -> re.Pattern[str]:
    """From a manual's notation, such as ":SOURce[1]:VOLTage[:LEVel]?", to a pattern for whole
    headers with their leading colon."""
    suffixes = {"": "", "[1]": "1?", "2": "2"}
    pattern = ""
    for optional, word, suffix in _NODE.findall(spec):
        node = f":(?:{re.escape(short_form(word))}|{re.escape(word)}){suffixes[suffix]}"
        pattern += f"(?:{node})?" if optional else node
    return re.compile(pattern + (r"\?" if spec.endswith("?") else ""), re.IGNORECASE)


def split_outside_quotes(text: str, separator: str) -> list[str]:
    parts = [""]
    for piece in re.findall(r""""[^"]*"|'[^']*'|\([^)]*\)|.""", text, re.DOTALL):
        if piece == separator:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts]


def choice(text: str, options: Sequence[str]) -> str:
    """The short form of the option that `text` spells."""
    for option in options:
        if text.upper() in (short_form(option), option.upper()):
            return short_form(option)
    raise ScpiError(-224)


def boolean(text: str) -> bool:
    return choice(text, ("ON", "OFF", "1", "0")) in ("ON", "1")


def string(text: str) -> str:
    if len(text) < 2 or text[0] not in "\"'" or text[-1] != text[0]:
        raise ScpiError(-104)
    return text[1:-1]


def number(text: str, lowest: float, highest: float, default: float | None = None) -> float:
    if _NUMBER.fullmatch(text):
        if not lowest <= float(text) <= highest:
            raise ScpiError(-222)
        return float(text)
    named = {"MIN": lowest, "MAX": highest, "DEF": default}
    try:
        value = named[choice(text, ("MINimum", "MAXimum", "DEFault"))]
    except ScpiError:
        value = None
    if value is None or math.isinf(value):
        raise ScpiError(-104)
    return value
