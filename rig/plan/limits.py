"""A [[limit]] that selects nothing, through a slip, would pass for ever."""

import logging
from collections.abc import Sequence

from ppg_rig.config.sweep_file import Sweep
from ppg_rig.errors import InputError
from ppg_rig.measure.references import SUBJECT_OF_KIND
from ppg_rig.score.rows import Scorer

_log = logging.getLogger(__name__)


def check_limits(
    sweep: Sweep, subjects: Sequence[str], scorer: Scorer, *, is_default_sweep: bool
) -> None:
    """`subjects` are this run's. One sweep file serves many benches and recordings, so a limit may
    also name the subjects of those; it then judges nothing here, which earns a note."""
    swept: dict[str, Sequence[object]] = {
        "subject": [*subjects, *sweep.subjects, *SUBJECT_OF_KIND.values()],
        "method": list(scorer.methods),
        "codec": scorer.codecs,
    }
    for limit in sweep.limits:
        for column, values in limit.selection.items():
            allowed = swept.get(column) or [getattr(setting, column) for setting in sweep.settings]
            if None in allowed:  # The chip's plan decides, as with low_power.
                continue
            if unknown := [value for value in values if value not in allowed]:
                raise InputError(
                    f"{sweep.source}: a limit selects {column} {unknown[0]!r}, which the sweep "
                    "lacks"
                )
        selected = limit.selection.get("subject", subjects)
        if not is_default_sweep and not set(selected) & set(subjects):
            _log.warning(
                "%s: note: the limit for %s judges nothing, since this run measures %s",
                sweep.source,
                ", ".join(selected),
                ", ".join(subjects),
            )
