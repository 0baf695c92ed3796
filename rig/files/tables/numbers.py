"""Numbers as spreadsheets and people in different countries write them."""

import math
import re
import statistics
import unicodedata
from collections.abc import Iterable, Sequence

from ppg_rig.errors import InputError
from ppg_rig.files.tables.headings import Unit, split_unit

MARK_NAMES = {".": "point", ",": "comma"}

_MISSING = re.compile(
    r"|[-+]?nan|n/?a|<na>|nat|null|none|nil|missing|[-–—?.]+|#[a-z/0]+[!?]|#n/?[av]", re.IGNORECASE
)
_INFINITY = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
_SIGNED = re.compile(r"\((?P<owed>.*)\)|(?P<trailing>.*\d)-")  # (5) and 5- are both -5
_GROUP_SPACE = re.compile(r"(?<=\d)[\u00a0\u202f\u2009'’](?=\d{3})| (?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# Decimal mark -> the numbers that can be read with it, the other mark grouping thousands.
_WITH_MARK = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{group}]\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell.strip()) is not None


def is_number(cell: str) -> bool:
    return bool(_possible_marks(_plain(split_unit(cell)[0]))) or bool(_INFINITY.fullmatch(cell))


def find_decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most of the cells prove; None if none does, as 12 and 1,234 do not."""
    marked = (split_unit(cell)[0] for cell in cells if "," in cell or "." in cell)
    proofs = [_possible_marks(_plain(cell)) for cell in marked]
    points, commas = proofs.count("."), proofs.count(",")
    if not points and not commas:
        return None
    return "." if points >= commas else ","


def may_group(mark: str, cells: Sequence[str]) -> bool:
    """For a column whose cells prove no decimal mark: whether 1.250 stands among whole numbers in
    a way that no program would write decimals."""
    plain = [_plain(split_unit(cell)[0]).lstrip("+-") for cell in cells]
    marked = [cell for cell in plain if mark in cell and is_either_way(cell)]
    whole = [int(cell) for cell in plain if cell.isdecimal() and len(cell) <= 3]
    if not marked or not whole:
        return False
    as_decimals = [float(cell.replace(mark, ".")) for cell in marked]
    dwarfed = statistics.median(whole) > 20 * statistics.median(as_decimals)
    return dwarfed or any(cell.endswith("0") for cell in marked)


def is_either_way(cell: str) -> bool:
    """Whether its mark may stand for decimals or for thousands, as in 1.250."""
    return _EITHER_WAY.fullmatch(cell) is not None


def either_way_error(cell: str) -> InputError:
    return InputError(
        f"the {MARK_NAMES[',' if ',' in cell else '.']} in {cell.strip()!r} may mark decimals or "
        "thousands; name the decimal mark with --decimal point or --decimal comma"
    )


def parse_number(cell: str, decimal_mark: str | None, unit: Unit | None = None) -> float:
    """NaN for a missing value, ValueError for other text. `decimal_mark` settles only the cells
    that can be read either way. A cell with a unit of its own is converted to `unit`."""
    if decimal_mark != ",":
        try:
            return float(cell)
        except ValueError:
            pass
    if is_missing(cell):
        return math.nan
    number, own_unit = split_unit(cell)
    if own_unit and unit and own_unit.quantity == unit.quantity:
        return parse_number(number, decimal_mark) * (own_unit.scale / unit.scale)
    plain = _plain(cell)
    marks = _possible_marks(plain)
    if not marks:
        return float(plain)  # infinity, or the ValueError
    mark = marks if len(marks) == 1 else decimal_mark or "."
    return float(plain.replace("," if mark == "." else ".", "").replace(",", "."))


def _possible_marks(plain: str) -> str:
    return "".join(mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(plain))


def _plain(cell: str) -> str:
    """With ASCII digits and sign, and no spaces or apostrophes between thousands."""
    plain = unicodedata.normalize("NFKC", _GROUP_SPACE.sub("", cell.strip())).replace("−", "-")
    signed = _SIGNED.fullmatch(plain)
    return f"-{signed['owed'] or signed['trailing']}" if signed else plain
