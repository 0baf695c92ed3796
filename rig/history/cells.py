"""A few columns of points.csv. `RunFolder.rows` reads them all, which is too slow for years of
nights."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ppg_rig.recording import Floats
from ppg_rig.text import read_text

_LARGEST_BYTES = 2_000_000_000

Cells = dict[str, NDArray[np.object_]]


def read_cells(path: Path, columns: Sequence[str]) -> Cells:
    """The text of each of these columns that the file has. A damaged file raises ValueError."""
    text = read_text(path, _LARGEST_BYTES)
    lines = [line for line in text.split("\n") if line]
    if not lines:
        raise ValueError("points.csv is empty")
    header = lines[0].split(",")
    commas = len(header) - 1
    if not text.endswith("\n") and lines[-1].count(",") < commas:
        lines.pop()  # cut short by a kill
    if any(line.count(",") != commas for line in lines if '"' not in line):
        raise ValueError("the lines of points.csv differ in length")
    present = [column for column in columns if column in header]
    places = [header.index(column) for column in present]
    table = np.loadtxt(
        lines, object, comments=None, delimiter=",", usecols=places, ndmin=2, quotechar='"'
    )
    return dict(zip(present, table[1:].T, strict=True))


def numbers(cells: NDArray[np.object_]) -> Floats:
    """NaN where blank."""
    return np.array([float(cell or "nan") for cell in cells.tolist()])
