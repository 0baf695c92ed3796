"""The run folder of firmware tests: run.json, phases.json, readings/ and console.log."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ppg_rig.drivers.clock import Clock
from ppg_rig.errors import InputError
from ppg_rig.output import replacing
from ppg_rig.phases.figures import Figures, RailReadings
from ppg_rig.phases.result import Phase
from ppg_rig.store.columns import Row
from ppg_rig.store.folder import Record, RunFolder, time_stamp
from ppg_rig.store.phases_file import PHASES, write_phase_rows

_HEADER = "time_s,current_a"
_LONGEST_NAME = 100
_NO_FIGURES = dict.fromkeys(field.name for field in dataclasses.fields(Figures))
_BURST_KEYS = ("range_a", "aperture_s", "gain_error", "offset_a")


class PhaseStore:
    """Each phase is on disk, whole, before the test goes on. `test` names the one that runs."""

    def __init__(
        self, folder: RunFolder, record: Record, voltages_v: Mapping[str, float], clock: Clock
    ) -> None:
        self.folder, self._voltages_v = folder, voltages_v
        self._clock, self._started_s = clock, clock.now_s()
        self.label: str = record["label"]
        self.console_path = folder.path / "console.log"
        self.rows: list[Row] = []
        self.test: str | None = None
        self.is_whole = True  # not if a test was left out, or stopped before its end
        self._record: Record = {
            "kind": PHASES,
            "status": "running",
            "reason": "",
            "started": time_stamp(),
            "ended": None,
            "bench_time_s": 0.0,
            **record,
        }
        folder.write_record(self._record)
        self._write_rows()

    def check_name(self, name: str) -> None:
        if not (isinstance(name, str) and name.isprintable() and 0 < len(name) <= _LONGEST_NAME):
            raise InputError(f"a phase's name is a line of up to {_LONGEST_NAME} characters")
        if any(row["phase"] == name for row in self.rows):
            raise InputError(
                f"this run has a phase {name!r} already; a baseline knows each by its name alone, "
                "so give this one another"
            )

    def add(self, phase: Phase, readings: Mapping[str, RailReadings], reason: str) -> None:
        number = len(self.rows) // len(readings) + 1
        for rail, each in readings.items():
            file = f"readings/{number}-{rail}.csv"
            self._write_readings(self.folder.path / file, each)
            row = self._row(phase.name, rail, reason)
            if phase.rails:
                row |= dataclasses.asdict(phase.rails[rail])
            row |= {key: getattr(each.burst, key) for key in _BURST_KEYS}
            self.rows.append(row | {"readings": file})
        self._write_rows()

    def add_unfinished(self, name: str, why: str) -> None:
        self.rows += [self._row(name, rail, f"it did not end: {why}") for rail in self._voltages_v]
        self._write_rows()

    def close(self, error: BaseException | None) -> None:
        status = "complete" if self.is_whole else "partial"
        reason = ""
        if isinstance(error, KeyboardInterrupt):
            status, reason = "partial", "interrupted"
        elif error:
            status, reason = "failed", str(error) or type(error).__name__
        elif self.rows and not any(row["status"] == "ok" for row in self.rows):
            status, reason = "failed", "no phase was measured validly"
        self._record |= {"status": status, "reason": reason, "ended": time_stamp()}
        self._record["bench_time_s"] = round(self._clock.now_s() - self._started_s, 3)
        self.folder.write_record(self._record)

    def _row(self, name: str, rail: str, reason: str) -> Row:
        return {
            "phase": name,
            "rail": rail,
            "test": self.test,
            "label": self.label,
            "status": "invalid" if reason else "ok",
            "reason": reason,
            "voltage_v": self._voltages_v[rail],
            **_NO_FIGURES,
            "meter": self._record["instruments"][rail],
            **dict.fromkeys(_BURST_KEYS),
            "readings": None,
        }

    def _write_rows(self) -> None:
        write_phase_rows(self.folder.path, self.rows)

    @staticmethod
    def _write_readings(path: Path, readings: RailReadings) -> None:
        """Each at the middle of its aperture, in seconds since the phase began."""
        burst = readings.burst
        times_s = burst.times_s + burst.aperture_s / 2 - readings.edges[0].time_s
        path.parent.mkdir(exist_ok=True)
        with replacing(path) as scratch:
            columns = np.column_stack([times_s, burst.current_a])
            np.savetxt(scratch, columns, ["%.5f", "%.7g"], ",", header=_HEADER, comments="")
