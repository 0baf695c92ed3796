"""The gate's result for a terminal, a pull request, a CI server and the report."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from xml.etree import ElementTree

from ppg_rig.gate.differences import UNKNOWN_REVISION
from ppg_rig.gate.finding import KINDS, WHOLE_RUN
from ppg_rig.gate.judge import Outcome
from ppg_rig.reports.sections import Section, Table
from ppg_rig.store.folder import Record

_COLUMNS = ("Outcome", "Where", "Figure", "Change (± is two standard uncertainties)")
_SHOWN_IN_TERMINAL, _SHOWN_IN_MARKDOWN, _SHOWN_IN_REPORT = 20, 10, 200
_SEEDED_KINDS = ("processor", "radio", "accuracy")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_MARKDOWN_SPECIAL = re.compile(r"[\\`*_\[\]<>|&~@#$]")


def headline(result: Record) -> str:
    label = "SIMULATED " if result["simulated"] else ""
    if not result["compared"]:
        return f"{label}gate FAILED: {why_nothing_was_compared(result)}"
    counts = ", ".join(f"{count} {name}" for name, count in result["counts"].items() if count)
    return f"{label}gate {'passed' if result['passed'] else 'FAILED'}: {counts}"


def why_nothing_was_compared(result: Record) -> str:
    why = f"the run has no valid point or phase of {result['base']['path']}"
    for finding in result["findings"]:
        if finding["place"] == WHOLE_RUN:
            why += " ({figure}: {detail})".format_map(finding)
    return plain(f"nothing could be compared: {why}")


def terminal_lines(result: Record) -> Iterator[str]:
    rows, hidden = _changes(result, _SHOWN_IN_TERMINAL)
    yield _against(result)
    yield from aligned([_tally_columns(), *_tally(result)])
    if rows:
        yield from aligned([_COLUMNS, *rows])
    if hidden:
        yield f"... and {hidden} more, which the JSON lists"
    yield from map(plain, result["notes"])
    yield headline(result)


def markdown(result: Record) -> str:
    rows, hidden = _changes(result, _SHOWN_IN_MARKDOWN)
    lines = [f"### ppg-rig: {_escaped(headline(result))}", "", _escaped(_against(result)), ""]
    if rows:
        table = [_COLUMNS, ["---"] * len(_COLUMNS), *rows]
        lines += [*(f"| {' | '.join(map(_escaped, row))} |" for row in table), ""]
    if hidden:
        lines += [f"And {hidden} more.", ""]
    lines += (f"- {_escaped(note)}" for note in result["notes"])
    return "\n".join(lines).rstrip() + "\n"


def junit(result: Record) -> str:
    """A test case for each finding."""
    label = result["label"]
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", name=f"ppg-rig gate ({label})", errors="0")
    properties = ElementTree.SubElement(suite, "properties")
    named = [("bench", label), ("baseline", result["base"]["path"])]
    for name, value in [*named, *(("note", note) for note in result["notes"])]:
        ElementTree.SubElement(properties, "property", name=name, value=plain(value))
    for finding in result["findings"]:
        name = plain(f"{finding['place']}: {finding['figure']}")
        case = ElementTree.SubElement(suite, "testcase", classname=finding["kind"], name=name)
        text = plain(f"{finding['outcome']}: {finding['detail']}")
        if Outcome(finding["outcome"]).passes:
            ElementTree.SubElement(case, "system-out").text = text
        else:
            ElementTree.SubElement(case, "failure", message=text, type=finding["outcome"])
    if not result["compared"]:
        case = ElementTree.SubElement(suite, "testcase", classname="run", name="compared")
        ElementTree.SubElement(case, "failure", message=why_nothing_was_compared(result))
    suite.set("tests", str(len(suite.findall("testcase"))))
    suite.set("failures", str(len(suite.findall("testcase/failure"))))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def section(result: Record) -> Section:
    rows, hidden = _changes(result, _SHOWN_IN_REPORT)
    tables = [Table("Figures judged", _tally_columns(), _tally(result))]
    if rows:
        more = f" (gate.json has {hidden} more)" if hidden else ""
        tables.append(Table(f"What is not unchanged{more}", _COLUMNS, rows))
    margins = result["margins"]
    method = (
        f"A current is unchanged if its change, with two standard uncertainties, lies within "
        f"{margins['current_pct']:g} % or {margins['current_ua']:g} µA. Otherwise it is worse or "
        f"better if the change exceeds {result['coverage']:.1f} standard uncertainties, which "
        f"allows for {result['comparisons']} comparisons. The uncertainty includes a drift of "
        f"{margins['drift_pct']:g} % a night, and assumes that one meter and range keep their gain "
        "error and nine tenths of their offset."
    )
    notes = [*result["notes"], method]
    if any(finding["kind"] in _SEEDED_KINDS for finding in result["findings"]):
        notes.append("Processor cost, radio bytes and accuracy are exact: their inputs are seeded.")
    verdict = headline(result)
    verdict = f"{verdict[0].upper()}{verdict[1:]}. {_against(result)}"
    return Section(
        "Against the baseline",
        summary=verdict if result["passed"] else "",
        problem="" if result["passed"] else verdict,
        tables=tables,
        notes=notes,
    )


def _against(result: Record) -> str:
    base, new = result["base"], result["new"]
    day = str(base["started"] or "").partition("T")[0]
    return plain(f"Baseline {_named(base, day)}; run {_named(new)}.")


def _named(run: Record, day: str = "") -> str:
    known = [fact for fact in (day, run["revision"]) if fact not in ("", UNKNOWN_REVISION)]
    return f"{run['path']} ({', '.join(known)})" if known else str(run["path"])


def _changes(result: Record, most: int) -> tuple[list[list[str]], int]:
    """The rows to show of all that is not unchanged, grouped by figure, and how many are hidden."""
    if not result["compared"]:
        return [], 0
    groups: dict[tuple[str, str, str], list[list[str]]] = {}
    for finding in result["findings"]:
        if finding["outcome"] != Outcome.UNCHANGED:
            row = [plain(finding[key]) for key in ("outcome", "place", "figure", "detail")]
            key = finding["outcome"], finding["kind"], finding["figure"]
            groups.setdefault(key, []).append(row)
    # The groups take turns at the room, so that 240 currents cannot hide one count.
    lists = list(groups.values())
    turns = sorted((turn, group) for group, rows in enumerate(lists) for turn in range(len(rows)))
    shown = sorted((group, turn) for turn, group in turns[:most])
    return [lists[group][turn] for group, turn in shown], len(turns) - len(shown)


def _tally_columns() -> list[str]:
    return ["Figures", *map(str, Outcome)]


def _tally(result: Record) -> list[list[str]]:
    counts = Counter((finding["kind"], finding["outcome"]) for finding in result["findings"])
    kinds = [kind for kind in KINDS if any(counts[kind, outcome] for outcome in Outcome)]
    return [[kind, *(str(counts[kind, outcome]) for outcome in Outcome)] for kind in kinds]


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """A table for the terminal."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()


def plain(text: str) -> str:
    """Without what a terminal would obey, or XML cannot hold."""
    return _CONTROL.sub(" ", text)


def _escaped(text: str) -> str:
    return _MARKDOWN_SPECIAL.sub(r"\\\g<0>", plain(text))
