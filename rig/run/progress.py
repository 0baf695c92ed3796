"""How far a sweep has come, and how long the rest will take."""

import time
from collections.abc import Iterable

from ppg_rig.plan.points import Point


class Progress:
    """Judges by the wall time that each second of capture has cost so far."""

    def __init__(self, points: Iterable[Point], may_end_early: bool = False) -> None:
        self._at_most = "at most " if may_end_early else ""
        self._left_s = {point.id: point.duration_s for point in points}
        self._total = len(self._left_s)
        self._captured_s = 0.0
        self._started_s = time.monotonic()

    def done(self, point: Point) -> None:
        self._captured_s += self._left_s.pop(point.id, 0.0)

    def __str__(self) -> str:
        text = f"{self._total - len(self._left_s)}/{self._total} points"
        if not self._captured_s or not self._left_s:
            return text
        pace = (time.monotonic() - self._started_s) / self._captured_s
        minutes, seconds = divmod(round(pace * sum(self._left_s.values())), 60)
        hours, minutes = divmod(minutes, 60)
        left = f"{hours} h {minutes} min" if hours else f"{minutes}:{seconds:02}"
        return f"{text}, {self._at_most}{left} left"
