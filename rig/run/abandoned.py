"""Closes a run whose process died, so that it can be reported for what it is."""

import contextlib

from ppg_rig.errors import InputError
from ppg_rig.run.rescore import score_captures, scorer_for
from ppg_rig.store import recovery
from ppg_rig.store.folder import RunFolder


def close_if_abandoned(folder: RunFolder) -> None:
    """A run that has ended, or is still going, is left alone."""
    record = recovery.earlier_record(folder)
    if not record or record.get("status") != "running":
        return
    with contextlib.suppress(recovery.FolderInUse), recovery.sole_writer(folder):
        record = recovery.earlier_record(folder) or record
        if record["status"] != "running":
            return
        recovery.remove_leftovers(folder)
        folder.write_record(record | {"status": "partial", "reason": "it was cut off"})
        if record.get("kind") != "phases":
            _mend_rows(folder)


def _mend_rows(folder: RunFolder) -> None:
    captured = [point for point in folder.captured() if recovery.sound_capture(folder, point)]
    try:
        listed = recovery.whole_points(folder.rows())
    except InputError:
        listed = {}
    folder.write_rows(row for point in listed if point in captured for row in listed[point])
    # A single point has no other to show whether all of its rows are there.
    if len(listed) == 1 or set(captured) - set(listed):
        # A team's own methods cannot be had without --core; the rows that are there will do.
        with contextlib.suppress(InputError):
            score_captures(folder, scorer_for(folder.record()))
