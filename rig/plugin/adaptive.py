"""Runs the tests of an adaptive sweep's points in the order in which the search asks for them."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import cast

import pytest

from ppg_rig.plan.points import Point


def point_of(item: pytest.Item) -> Point | None:
    callspec = getattr(item, "callspec", None)
    return callspec.params.get("rig_point") if callspec else None


def selected_points(items: Iterable[pytest.Item]) -> list[Point]:
    return list({point.id: point for point in map(point_of, items) if point}.values())


def run_tests(session: pytest.Session, order: Callable[[list[Point]], Iterator[Point]]) -> None:
    """Tests without a point keep their place before or after. Those left out are deselected."""
    before = list(itertools.takewhile(lambda item: not point_of(item), session.items))
    after = [item for item in session.items[len(before) :] if not point_of(item)]
    waiting: dict[str, list[pytest.Item]] = {}
    for item in session.items:
        if point := point_of(item):
            waiting.setdefault(point.id, []).append(item)
    # pytest keeps the fixtures that the next test shares, but which test that is has yet to be
    # decided; a node that holds all the candidates stands in for it.
    candidates = [*itertools.chain(*waiting.values()), *after[:1]]
    stand_in = _common_parent(candidates)

    _run(session, before, stand_in)
    for point in order(selected_points(session.items)):
        _run(session, waiting.pop(point.id), stand_in)
    session.config.hook.pytest_deselected(items=list(itertools.chain(*waiting.values())))
    _run(session, after, None)


def _common_parent(items: Sequence[pytest.Item]) -> pytest.Item:
    levels = zip(*(item.listchain()[:-1] for item in items), strict=False)
    return cast(pytest.Item, [nodes[0] for nodes in levels if len(set(nodes)) == 1][-1])


def _run(session: pytest.Session, items: list[pytest.Item], then: pytest.Item | None) -> None:
    for item, following in zip(items, [*items[1:], then], strict=False):
        item.config.hook.pytest_runtest_protocol(item=item, nextitem=following)
        if session.shouldfail:
            raise session.Failed(session.shouldfail)
        if session.shouldstop:
            raise session.Interrupted(session.shouldstop)
