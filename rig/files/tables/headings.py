"""Column headings: what they name, and in which unit."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from ppg_rig.errors import InputError


@dataclass(frozen=True)
class Unit:
    quantity: str
    scale: float  # to seconds, amperes, g and so on


_PREFIXES = (
    ("", "", 1.0),
    ("m", "milli", 1e-3),
    ("u", "micro", 1e-6),
    ("n", "nano", 1e-9),
    ("p", "pico", 1e-12),
)
_PREFIXED = {
    "time": "s sec secs second seconds",
    "current": "a amp amps ampere amperes",
    "voltage": "v volt volts",
    "power": "w watt watts",
    "charge": "ah",
    "energy": "j wh",
    "resistance": "ω ohm ohms",
    "acceleration": "g",
}
_UNITS = {
    prefix + spelling: Unit(quantity, scale)
    for quantity, spellings in _PREFIXED.items()
    for spelling in spellings.split()
    for *prefixes, scale in _PREFIXES
    for prefix in prefixes
} | {
    "millis": Unit("time", 1e-3),
    "micros": Unit("time", 1e-6),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), Unit("time", 60.0)),
    **dict.fromkeys(("h", "hrs", "hour", "hours"), Unit("time", 3600.0)),
    **dict.fromkeys(("day", "days"), Unit("time", 86400.0)),
    **dict.fromkeys(("m/s2", "m/s^2", "ms2", "mps2"), Unit("acceleration", 1 / 9.80665)),
}
COUNTER_NAMES = (
    r"(sample|row|frame|seq|point)s?(num|number|no|nr|index|id)?|index|idx|n|no|id|count"
)
_TIME_WORDS = r"time|times|timestamps?|datetime|stamp|elapsed|epoch|unix|utc|zeit|temps|tiempo|时间"
_TIME_NAMES = r"t|ts|date|[mun]?s|secs?|(milli|micro)?seconds?|millis|micros|minutes|hours"
_BRACKETS = re.compile(r"[(\[{<]([^)\]}>]*)[)\]}>]")
_NUMBER_AND_UNIT = re.compile(r"(.*\d)\s*([^\d.,]{1,12})")
_MULTIPLE = re.compile(r"(\d{0,9}\.?\d{1,15})(\D+)")
_SPLIT_PREFIX = re.compile(r"((?<![^\W_])[mun](?=[ _][asv]$)|milli|micro|nano)[ _-](?=[asv])")
_MOST_LISTED = 30
_ALSO_WORDS = ("min", "pa")  # minimum, power amplifier
_JOINED_UNIT = re.compile(r"(time|timestamp|current|voltage|i(?=[mu]a))([mun]?[sav])")
# After these, A is a channel's letter.
_LETTERED = re.compile(r"ch|chan|channel|input|port|probe|phase|v|volts?|voltage|power")
# What may scale a unit. A number that only labels a column, as in `SMU-1` or `3V3`, does not.
_ROUND = r"(10+|0[.,]0*1)"
_FACTORS = (
    r"(\bx|[×*÷]) ?\.?\d",  # x1000
    rf"[as]x{_ROUND}\b",  # uAx10
    rf"\b{_ROUND} ?[x×*](?![a-z])",  # 1000x
    r"\b(1(\.0+)?e[-+−]?|e[-+−]|10 ?[\^−]-?)\d",  # 1e-3, E-3, 10^-3
    rf"(?<!\d)(/|\bper ) ?({_ROUND}|div|c?m2)\b",  # A/1000, mA per cm2
    rf"[)\]].{{0,30}}(?<![\w.-])({_ROUND}|milli|micro|nano)[)\]]?$",  # (A) gain 100
    r"\b(log10|log\(|ln\(|thousand)",
)
_FACTOR = re.compile("|".join(_FACTORS))
# Beside a unit in brackets, these are labels: `LED 10 mA (uA)`.
_ROUND_STEP = re.compile(rf"\b{_ROUND} [mun]?[as]$")  # current_10_ua
_JOINED_STEP = re.compile(r"\b\d+[mun]?[as]$")  # time_625us


def _fold(text: str) -> str:
    # The micro sign has two code points, and gains a letter when UTF-8 is taken for a code page.
    folded = unicodedata.normalize("NFKC", text).casefold()
    return re.sub("â?μ|î1⁄4", "u", folded).strip()  # noqa: RUF001


def parse_unit(text: str) -> Unit | None:
    """Takes `mA`, `[µA]`, `Amp DC`, `DCV` and the like, in any letter case."""
    return _UNITS.get(re.sub(r"^in |^dc|_?dc$|[ -]", "", _fold(text).strip("()[] ")))


def split_unit(cell: str) -> tuple[str, Unit | None]:
    """Takes the unit off a cell such as `1.5 mA`; any other cell is left as it is."""
    match = _NUMBER_AND_UNIT.fullmatch(cell.strip())
    unit = parse_unit(match[2]) if match else None
    return (match[1], unit) if match and unit else (cell, None)


def require_unit(text: str, quantity: str, option: str, examples: str) -> Unit:
    """A number may stand before it, as in `10uA`."""
    multiple = _MULTIPLE.fullmatch(text.strip())
    factor = float(multiple[1]) if multiple else 1.0
    unit = parse_unit(multiple[2] if multiple else text)
    if unit is None or unit.quantity != quantity or factor == 0:
        raise InputError(f"{option} takes a unit of {quantity} ({examples}), not {text!r}")
    return Unit(quantity, factor * unit.scale)


@dataclass(frozen=True)
class Heading:
    text: str  # as written
    name: str  # lower-case words, without the unit
    unit: Unit | None
    remark: str  # what stands in brackets and is no known unit
    has_doubtful_scale: bool  # it has a factor, as `Current (A) x 1e-3` has, or two units

    @property
    def names_time(self) -> bool:
        if self.unit and not self.measures("time"):
            return False
        return self.has_word(_TIME_WORDS) or self.is_named(_TIME_NAMES)

    def has_word(self, pattern: str) -> bool:
        """Digits end a word, so that `ppg2` has the word `ppg`."""
        return re.search(rf"(?<![^\W\d])({pattern})(?![^\W\d])", self.name) is not None

    def is_named(self, pattern: str) -> bool:
        return re.fullmatch(pattern, self.name.replace(" ", "")) is not None

    def measures(self, quantity: str) -> bool:
        return self.unit is not None and self.unit.quantity == quantity


def parse_heading(text: str, unit_text: str = "") -> Heading:
    """`unit_text` is for formats that keep the unit apart from the name."""
    text = text.strip().lstrip("#%").strip()
    folded = _fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})", " ", text))  # camelCase is two words
    remarks = [r for r in (unit_text.strip("-–()[] "), *_BRACKETS.findall(folded)) if r]
    unit = next(filter(None, map(parse_unit, remarks)), None)
    words = re.findall(r"[^\W_]+", _SPLIT_PREFIX.sub(r"\1", _BRACKETS.sub(" ", folded)))
    bare_words, named_unit = _take_unit(words)
    is_doubtful = _has_doubtful_scale(f"{text} {unit_text}", remarks, named_unit)
    if unit is None or (named_unit == unit and "_" in text):  # as in time_s, over a row of units
        words, unit = bare_words, named_unit
    if unit is None and re.search(r"[?\ufffd]", folded):
        remarks.append(text)  # a micro sign may have been lost in saving
    remark = remarks[0] if remarks and not unit else ""
    return Heading(text, " ".join(words), unit, remark, is_doubtful)


def _has_doubtful_scale(text: str, remarks: list[str], named_unit: Unit | None) -> bool:
    """`text` is the heading with its cell in a row of units; `named_unit` is one of its words."""
    spaced = _fold(text).replace("_", " ")
    if _FACTOR.search(spaced):
        return True
    stated = [unit for unit in map(parse_unit, remarks) if unit]
    if not stated:
        return (_ROUND_STEP if named_unit else _JOINED_STEP).search(spaced) is not None
    if named_unit and named_unit.scale < 1 and "_" in text:  # as in current_ua (mA)
        stated.append(named_unit)
    return any(unit.quantity == stated[0].quantity and unit != stated[0] for unit in stated)


def _take_unit(words: list[str]) -> tuple[list[str], Unit | None]:
    """The last word may be any unit. An earlier one must be too long to be a channel's letter."""
    if len(words) > 1 and words[-1] == "dc":
        words = words[:-1]
    if len(words) > 1 and words[-1] == "a" and _LETTERED.fullmatch(words[-2]):
        return words, None
    if words and (joined := _JOINED_UNIT.fullmatch(words[-1])):
        words = [*words[:-1], *joined.groups()]
    for place, word in reversed(list(enumerate(words))):
        unit = None if word == "adc" else parse_unit(word)
        if unit and (place == len(words) - 1 or (len(word) > 1 and word not in _ALSO_WORDS)):
            before = words[: place - 1] if words[place - 1 : place] == ["in"] else words[:place]
            return (before + words[place + 1 :]) or words, unit
    return words, None


def find_column(headings: Sequence[Heading], asked: str, option: str) -> int:
    """The column that a user asked for by name or by number."""
    for matches in (
        [i for i, heading in enumerate(headings) if _fold(heading.text) == _fold(asked)],
        [i for i, heading in enumerate(headings) if heading.name == parse_heading(asked).name],
        [i for i in range(len(headings)) if str(i + 1) == asked.strip()],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            choices = list_columns(headings, matches)
            raise InputError(f"{option} {asked} fits {choices}; give the number")
    raise InputError(f"has no column {asked!r} for {option}; it has {list_columns(headings)}")


def list_columns(headings: Sequence[Heading], columns: Sequence[int] | None = None) -> str:
    columns = range(len(headings)) if columns is None else columns
    shown = [f"{i + 1} {headings[i].text[:40]!r}".removesuffix(" ''") for i in columns]
    if len(shown) > _MOST_LISTED:
        shown[_MOST_LISTED:] = ["..."]
    return f"{'columns' if len(shown) > 1 else 'column'} {', '.join(shown)}"
