"""Reads a TOML file as people type and save it, and explains the usual slips."""

import logging
import re
import tomllib
import unicodedata
from pathlib import Path

from ppg_rig.config.table import Table
from ppg_rig.errors import InputError
from ppg_rig.text import is_guessed_encoding, read_text

_ODD_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_FENCE = re.compile(r"(?m)^```\w*[ \t]*$")
_log = logging.getLogger(__name__)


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
