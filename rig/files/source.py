"""A user's file while it is being recognised and read."""

import functools
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ppg_rig.errors import InputError
from ppg_rig.files.foreign import read_by_library
from ppg_rig.files.limits import MAX_LOG_BYTES
from ppg_rig.files.options import ReadOptions
from ppg_rig.files.tables import xlsx
from ppg_rig.files.tables.table import Table
from ppg_rig.text import find_encoding

_HEAD_BYTES = 65536
# What a file begins with -> what to do about it.
_UNREAD_FORMATS = {
    b"\xd0\xcf\x11\xe0": "is an old or a password-protected Excel file; save it as .xlsx or CSV",
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
    b"PK\x03\x04": (
        "is a zip archive but no workbook (a .ppk2 holds only current); unpack it or export as CSV"
    ),
    b"version https://git-lfs": "is only a Git LFS pointer; fetch the file with git lfs pull",
}


class Source:
    """`notes` collects what the reader assumed or left out, for the user to see."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path, self.options = path, options
        self.notes: list[str] = []
        if not path.is_file():
            raise InputError("is not a regular file" if path.exists() else "no such file")
        if path.stat().st_size > MAX_LOG_BYTES:
            raise InputError(f"is larger than the limit of {MAX_LOG_BYTES / 1e9:g} GB")
        with path.open("rb") as file:
            self.head = file.read(_HEAD_BYTES)

    def has_member(self, name: str) -> bool:
        """Whether it is a zip archive that holds a file of that name."""
        if not self.head.startswith(b"PK\x03\x04"):
            return False
        with read_by_library("archive"), zipfile.ZipFile(self.path) as archive:
            return name in archive.namelist()

    def beside(self, name: str) -> Path | None:
        """The file of that name in the same folder, in any letter case."""
        if self.path.with_name(name).is_file():
            return self.path.with_name(name)
        return next((p for p in self.path.parent.iterdir() if p.name.lower() == name.lower()), None)

    @functools.cached_property
    def table(self) -> Table:
        if self.has_member("xl/workbook.xml"):
            return xlsx.read_table(self.path, self.options.decimal_mark, self.notes)
        for start, advice in _UNREAD_FORMATS.items():
            if self.head.startswith(start):
                raise InputError(advice)
        encoding = find_encoding(self.head)
        if encoding is None:
            raise InputError("is neither text nor a binary format that this command reads")
        # Judged by the head, with room for later lines that are longer, or empty.
        rows = self.path.stat().st_size * self.head.count(b"\n") / max(len(self.head), 1)
        return Table(
            lambda: self.path.open(encoding=encoding, errors="replace"),
            self.options.decimal_mark,
            self.notes,
            fewest_rows=rows / 3,
        )


@contextmanager
def reading(path: Path, options: ReadOptions | None = None) -> Iterator[Source]:
    """Every error inside names the file."""
    try:
        yield Source(path, options or ReadOptions())
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise InputError(f"{path}: is a damaged or incomplete archive ({error})") from error
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror or error}") from error
