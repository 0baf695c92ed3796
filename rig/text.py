"""Decodes text files however an editor, a shell or a spreadsheet saved them."""

import codecs
import locale
import re
from pathlib import Path

from ppg_rig.errors import InputError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL_BYTE = re.compile(rb"[\x01-\x08\x0e-\x19]")


def find_encoding(head: bytes) -> str | None:
    """The encoding of a file that begins with `head`; None if it is not text."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    start = head.rstrip(b"\0")[:1024]  # a logger that loses power pads its file with zeros
    if b"\0" in start:
        # Without its mark, UTF-16 shows by a zero beside each ASCII character.
        for encoding, high_bytes, low_bytes in (
            ("utf-16-le", head[1::2], head[::2]),
            ("utf-16-be", head[::2], head[1::2]),
        ):
            if high_bytes.count(0) > 0.8 * len(high_bytes) > 10 * low_bytes.count(0):
                return encoding
        # Text from a serial port or in fields of fixed width has stray zeros too.
        if b"\n" not in start or _CONTROL_BYTE.search(head):
            return None
    # No file says which code page it is in: try this computer's own, then the commonest.
    for encoding in ("utf-8", locale.getencoding()):
        try:
            codecs.getincrementaldecoder(encoding)().decode(head)
        except UnicodeDecodeError:
            continue
        return encoding
    return "cp1252"


def is_guessed_encoding(content: bytes) -> bool:
    """Whether neither the file nor this computer's own code page tells how to read it."""
    return find_encoding(content) == "cp1252" != locale.getencoding()


def read_text(path: Path, limit_bytes: int = 1_000_000) -> str:
    """The whole of a small text file, with every kind of line end turned into a line feed."""
    with path.open("rb") as file:
        content = file.read(limit_bytes + 1)
    if len(content) > limit_bytes:
        raise InputError(f"{path}: is larger than the limit of {limit_bytes / 1e6:g} MB")
    encoding = find_encoding(content)
    if encoding is None:
        raise InputError(f"{path}: is not a text file")
    return content.decode(encoding, errors="replace").replace("\r\n", "\n").replace("\r", "\n")
