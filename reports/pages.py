"""Turns a template of reports/templates into one HTML file that needs nothing else."""

import functools
import math
import re
from importlib.metadata import version
from pathlib import Path

import jinja2

_BEFORE_A_UNIT = re.compile(r"(?<=\d) (?=([µmnpk]?(W|A|s|Hz|Ah)|bpm|days|hours|%)(?!\w))")
_MOST_ZEROS = 8  # beyond that, a number is written with an exponent


def render(template: str, **values: object) -> str:
    """All text is escaped, and a value that the template asks for in vain is an error."""
    return _environment().get_template(template).render(values)


def write_page(path: Path, template: str, **values: object) -> None:
    page = render(template, **values)
    path.parent.mkdir(parents=True, exist_ok=True)
    # File names may hold bytes that are no text.
    path.write_text(page, encoding="utf-8", errors="replace")


def number(value: float | None, digits: int = 3) -> str:
    """The filter `number`: so many significant digits, or a dash where there is no value."""
    if value is None or not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    rounded = f"{value:.{digits - 1}e}"
    decimals = digits - 1 - int(rounded.partition("e")[2])
    text = rounded if abs(decimals) > _MOST_ZEROS else f"{value:.{max(decimals, 0)}f}"
    return text.replace("-", "−")


def _unbroken(text: str) -> str:
    """The filter `unbroken`: no line ends within a number, its uncertainty and its unit."""
    return _BEFORE_A_UNIT.sub("\xa0", text).replace(" ± ", "\xa0±\xa0")


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.filters["number"] = number
    environment.filters["unbroken"] = _unbroken
    environment.globals["version"] = version("ppg-rig")
    return environment
