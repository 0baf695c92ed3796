"""points.csv: written a point at a time, and safe to open in a spreadsheet."""

import csv
import io
import math
import os
from collections.abc import Iterable
from pathlib import Path

from ppg_rig.errors import InputError
from ppg_rig.output import replacing, write_error
from ppg_rig.store.columns import COLUMNS, FLAG_COLUMNS, TEXT_COLUMNS, Row
from ppg_rig.text import read_text

# A spreadsheet would run text that begins so as a formula; a leading apostrophe keeps it text.
_GUARDED = tuple("=+-@\t\r'")
_LARGEST_BYTES = 2_000_000_000
_NEEDED = ("point", "subject", "method", "codec", "status")


def write_points(path: Path, rows: Iterable[Row]) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(_encoded([COLUMNS, *map(_cells, rows)]))


def append_points(path: Path, rows: Iterable[Row]) -> None:
    try:
        with path.open("ab") as file:
            file.write(_encoded(map(_cells, rows)))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise write_error(path, error) from error


def read_points(path: Path) -> list[Row]:
    """A last line that was cut short is left out. A column that the file lacks is blank."""
    text = read_text(path, _LARGEST_BYTES)
    try:
        header, *lines = csv.reader(io.StringIO(text))
        if lines and not text.endswith("\n") and len(lines[-1]) < len(header):
            lines.pop()
        if missing := [column for column in _NEEDED if column not in header]:
            raise ValueError(f"it has no column {missing[0]}")
        records = (dict(zip(header, cells, strict=True)) for cells in lines if cells)
        return [{c: _value(c, record.get(c, "")) for c in COLUMNS} for record in records]
    except (ValueError, csv.Error) as error:
        raise InputError(
            f"{path} is damaged ({error}); `ppg-rig report --rescore` writes it anew"
        ) from error


def _encoded(lines: Iterable[Iterable[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue().encode("utf-8", "replace")


def _cells(row: Row) -> list[str]:
    return [_cell(row[column]) for column in COLUMNS]


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        line = " ".join(value.splitlines())
        return f"'{line}" if value.startswith(_GUARDED) else line
    if isinstance(value, bool):
        return str(value).lower()
    return "" if math.isnan(value) else f"{value:.9g}"


def _value(column: str, cell: str) -> str | float:
    if column in TEXT_COLUMNS:
        return cell.removeprefix("'")
    if column in FLAG_COLUMNS and cell:
        return cell.lower() == "true"
    number = float(cell or "nan")
    return math.nan if math.isinf(number) else number
