"""A run as the report sees it: its record, its rows and its answers, whatever state it is in."""

import dataclasses
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ppg_rig.answers.answers import Answers, find_answers
from ppg_rig.answers.choices import FOLLOWING_SETTINGS, Choice
from ppg_rig.config.sweep_file import Goal
from ppg_rig.errors import InputError
from ppg_rig.present import words
from ppg_rig.present.failures import Failures, find_failures
from ppg_rig.present.record_shape import misshapen_keys
from ppg_rig.store.columns import RAILS, SETTING_COLUMNS, Row
from ppg_rig.store.folder import Record, RunFolder


@dataclass(frozen=True)
class RunView:
    folder: RunFolder
    record: Record
    rows: list[Row]

    @classmethod
    def of(cls, folder: RunFolder) -> "RunView":
        record = folder.record()
        if keys := misshapen_keys(record):
            raise InputError(f"{folder.record_path} is damaged, at {words.listed(keys)}")
        return cls(folder, record, folder.rows())

    @cached_property
    def valid(self) -> list[Row]:
        return [row for row in self.rows if row["status"] == "ok"]

    @cached_property
    def goal(self) -> Goal:
        given = self.record.get("goal") or {}
        return Goal(**{f.name: given[f.name] for f in dataclasses.fields(Goal) if f.name in given})

    @cached_property
    def subjects(self) -> list[str]:
        planned = [subject["name"] for subject in self.record.get("subjects") or ()]
        return list(dict.fromkeys([*planned, *(row["subject"] for row in self.rows)]))

    @cached_property
    def answers(self) -> Answers:
        return find_answers(self.rows, self.subjects, self.goal)

    @cached_property
    def fronts(self) -> list[Row]:
        """The rows on the Pareto front of all subjects, or on that of one."""
        answers = [self.answers.overall, *self.answers.each.values()]
        return [row for answer in answers for choice in answer.front for row in choice.rows]

    @cached_property
    def failures(self) -> Failures:
        return find_failures(self.record, self.rows)

    @property
    def device_figures(self) -> dict[str, Record]:
        """Each one's `value` and `origin`, by its key in the device file."""
        return dict((self.record.get("device") or {}).get("figures", {}))

    @cached_property
    def is_simulated(self) -> bool:
        return bool(self.record.get("simulated")) or any(r["simulated"] is True for r in self.rows)

    @property
    def label(self) -> str:
        return "SIMULATED" if self.is_simulated else str(self.record.get("label", "measured"))

    @property
    def status(self) -> str:
        return str(self.record.get("status", "partial"))

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(row["status"] for row in self.rows)

    @cached_property
    def points(self) -> dict[str, Row]:
        """A row for each point, a valid one where there is one."""
        return {row["point"]: row for row in [*self.rows, *self.valid]}

    def has(self, column: str) -> bool:
        """Whether any valid row has a figure there."""
        return any(not math.isnan(row[column]) for row in self.valid)

    @cached_property
    def has_accuracy(self) -> bool:
        return self.has("hr_windows")

    @cached_property
    def rails(self) -> list[str]:
        return [rail for rail in RAILS if self.has(f"{rail}_current_a")]

    @property
    def is_whole_board(self) -> bool:
        return "battery" in self.rails

    @cached_property
    def lacks(self) -> set[str]:
        """The parts that the total power is without."""
        return {part for row in self.valid for part in row["power_lacks"].split()}

    @cached_property
    def varied(self) -> list[str]:
        """The settings that the sweep gave several values."""
        measured = [row for row in self.points.values() if row["status"] != "unsupported"]

        def count(*columns: str) -> int:
            return len({tuple(str(row[column]) for column in columns) for row in measured})

        def is_free(column: str) -> bool:
            leaders = [FOLLOWING_SETTINGS[column]] if column in FOLLOWING_SETTINGS else []
            return count(column, *leaders) > count(*leaders)

        return list(filter(is_free, SETTING_COLUMNS))

    @cached_property
    def featured(self) -> Row | None:
        """The row that examples are drawn for: the answer's, on its hardest subject."""
        choice = self.answers.overall.cheapest or self.answers.overall.nearest
        if choice:
            return choice.least_accurate
        return next(iter(self.valid or self.rows), None)

    def setting_name(self, row: Row) -> str:
        return words.setting_name(row, self._other_settings)

    def name(self, choice: Choice) -> str:
        return self.row_name(choice.rows[0])

    def row_name(self, row: Row) -> str:
        """Its setting, method and codec."""
        joint = ", with " if self._other_settings else " with "
        return self.setting_name(row) + joint + words.chain_name(row)

    @cached_property
    def _other_settings(self) -> list[str]:
        return [column for column in self.varied if column not in words.MAIN_SETTINGS]

    def keys(self, rows: Sequence[Row]) -> list[str]:
        """Each row's place in points.csv, by which a chart's marker finds it."""
        return [self._places[id(row)] for row in rows]

    @cached_property
    def _places(self) -> dict[int, str]:
        return {id(row): str(place) for place, row in enumerate(self.rows)}
