"""Excel workbooks. A sheet is turned into text, so that every table is read the same way."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from ppg_rig.errors import InputError, import_extra
from ppg_rig.files.foreign import read_by_library
from ppg_rig.files.limits import MAX_COLUMNS, MAX_SHEET_BYTES, MAX_TITLE_ROWS, check_archive
from ppg_rig.files.tables.numbers import is_either_way
from ppg_rig.files.tables.table import Table

EXCEL_ROWS = 1_048_576


def read_table(path: Path, decimal_mark: str | None, notes: list[str]) -> Table:
    """The visible sheet that starts with the most rows of numbers; the first of equals."""
    openpyxl = import_extra("openpyxl", "formats", "reading Excel files")
    with zipfile.ZipFile(path) as archive:
        check_archive(archive, MAX_SHEET_BYTES)
    # Given an open file, openpyxl does not mind its extension. Its warnings are about styles.
    with (
        path.open("rb") as file,
        read_by_library("Excel workbook"),
        warnings.catch_warnings(action="ignore"),
    ):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in sheets:
            sheet.reset_dimensions()  # some programs write a wrong size
        sheet = max(sheets, key=lambda sheet: _rows_with_digits(sheet.values))
        content = _as_text(sheet.values)
    if len(sheets) > 1:
        notes.append(f"read the sheet {sheet.title!r} of {len(sheets)}")
    return Table(lambda: io.TextIOWrapper(io.BytesIO(content), "utf-8"), decimal_mark, notes)


def _rows_with_digits(rows: Iterable[Sequence[object]]) -> int:
    head = islice(rows, MAX_TITLE_ROWS)
    return sum(any(cell[-1:].isdigit() for cell in _cells(row)) for row in head)


def _as_text(rows: Iterable[Sequence[object]]) -> bytes:
    content = io.BytesIO()
    text = io.TextIOWrapper(content, "utf-8", errors="replace", newline="")
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for count, row in enumerate(rows, 1):
        cells = list(_cells(row))
        if sum(map(bool, cells)) == 1 and cells[0]:
            text.write(f"{cells[0]}\n")  # perhaps a whole line of CSV that Excel did not split
        else:
            writer.writerow(cells if any(cells) else [])
        if count > EXCEL_ROWS or content.tell() > MAX_SHEET_BYTES:
            raise InputError("has a sheet that is larger than Excel's own limit, or than 1 GB")
    text.flush()
    return content.getvalue()


def _cells(row: Sequence[object]) -> Iterator[str]:
    for value in row[:MAX_COLUMNS]:
        text = "" if value is None else " ".join(str(value).splitlines())
        # The sheet knows that the number 1.125 has decimals; a fourth one tells the table so.
        yield f"{text}0" if isinstance(value, float) and is_either_way(text) else text
