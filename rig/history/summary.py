"""A history for programs, and its changes in words."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ppg_rig.gate.differences import UNKNOWN_REVISION
from ppg_rig.gate.judge import Outcome, Verdict
from ppg_rig.gate.present import plain
from ppg_rig.history.changes import Change
from ppg_rig.history.series import History, Series
from ppg_rig.present.words import counted, listed
from ppg_rig.store.folder import Record

FORMAT_VERSION = 1
_MOST_LINES = 20
_NO_REVISION = "–"


class Event(NamedTuple):
    """All the places at which a figure changed alike in one run, told by the largest change."""

    kind: str
    began: str
    revision: str
    figure: str
    size: str


def record(history: History) -> Record:
    """`run` and `runs` are places in the list of runs."""
    runs = [
        {
            "path": str(night.path),
            "started": night.started.isoformat(),
            "revision": night.revision,
            "simulated": night.is_simulated,
        }
        for night in history.nights
    ]
    figures = [
        {
            **_figure_record(series),
            "runs": series.runs.tolist(),
            "values": series.values.tolist(),
            "level": float(series.trend.level[-1]),
            "sigma": float(series.trend.sigma[-1]),
        }
        for series in history.series
    ]
    return {
        "format_version": FORMAT_VERSION,
        "label": listed(history.labels),
        "runs": runs,
        "passed_over": [{"path": str(p), "reason": why} for p, why in history.passed_over.items()],
        "changes": _change_records(history),
        "figures": figures,
    }


def terminal_lines(history: History) -> Iterator[str]:
    found = events(history)
    yield lead(history)
    for kind, began, revision, figure, size in found[:_MOST_LINES]:
        when = began if revision == _NO_REVISION else f"{began}, revision {revision}"
        yield plain(f"{kind} from {when}: {figure}: {size}")
    if len(found) > _MOST_LINES:
        yield f"... and {len(found) - _MOST_LINES} earlier ones; --json lists all"
    if not found:
        yield "No step and no creep."
    yield from (plain(f"Passed over: {why}") for why in history.passed_over.values())


def lead(history: History) -> str:
    runs = counted(len(history.nights), f"{listed(history.labels)} run")
    first, last = history.nights[0].started, history.nights[-1].started
    figures = counted(len(history.series), "figure")
    return f"{runs} from {first:%Y-%m-%d} to {last:%Y-%m-%d}, with {figures}."


def events(history: History) -> list[Event]:
    """The latest first."""
    alike: dict[tuple[object, ...], list[Record]] = {}
    for change in reversed(_change_records(history)):
        key = tuple(change[name] for name in ("run", "kind", "outcome", "figure"))
        alike.setdefault(key, []).append(change)
    return [_event(history, changes) for changes in alike.values()]


def _event(history: History, changes: list[Record]) -> Event:
    largest = max(changes, key=lambda c: abs(c["after"] - c["before"]) / (abs(c["before"]) or 1))
    verdict = Verdict(Outcome(largest["outcome"]), largest["before"], largest["after"], 0, 0)
    size = verdict.describe(largest["unit"])
    if largest["kind"] == "creep":
        size += f" by run {largest['last_run'] + 1}"
    if largest["also_changed"]:
        size += f"; also changed then: {', '.join(largest['also_changed'])}"
    night = history.nights[largest["run"]]
    facts = [Path(largest["path"]).name, f"{night.started:%Y-%m-%d}"]
    if len(history.labels) > 1:
        facts.append(night.label)
    figure = f"{largest['figure']} of {largest['place']}"
    return Event(
        kind=f"{largest['outcome']}: {largest['kind']}",
        began=f"run {largest['run'] + 1} ({', '.join(facts)})",
        revision=_revision(largest["revision"], largest["revision_before"]),
        figure=f"{figure} and {len(changes) - 1} more" if len(changes) > 1 else figure,
        size=size,
    )


def _revision(revision: str, before: str) -> str:
    if revision == UNKNOWN_REVISION:
        return _NO_REVISION
    return f"{revision} (as before)" if revision == before else f"{revision} (after {before})"


def _figure_record(series: Series) -> Record:
    figure = series.figure
    return {
        "place": figure.place,
        "figure": figure.name,
        "unit": figure.unit,
        "bench": figure.bench or None,
        "simulated": series.is_simulated,
    }


def _change_records(history: History) -> list[Record]:
    records = [_change_record(history, s, c) for s in history.series for c in s.trend.changes]
    return sorted(records, key=lambda each: each["run"])


def _change_record(history: History, series: Series, change: Change) -> Record:
    run = int(series.runs[change.first])
    night, earlier = history.nights[run], history.nights[series.runs[change.first - 1]]
    is_better = (change.after > change.before) == series.higher_is_better
    return {
        "kind": change.kind,
        "outcome": str(Outcome.BETTER if is_better else Outcome.WORSE),
        **_figure_record(series),
        "run": run,
        "last_run": int(series.runs[change.last]),
        "path": str(night.path),
        "started": night.started.isoformat(),
        "revision": night.revision,
        "revision_before": earlier.revision,
        "also_changed": [k for k, text in night.setup.items() if earlier.setup.get(k) != text],
        "before": float(change.before),
        "after": float(change.after),
    }
