"""The one process that owns a run folder: it locks it, takes over what is there, and closes it."""

import contextlib
from collections.abc import Iterator

from ppg_rig.errors import InputError, RigError
from ppg_rig.plan.plan import Plan
from ppg_rig.run.ledger import Ledger
from ppg_rig.store import recovery


@contextlib.contextmanager
def owning(plan: Plan) -> Iterator[Ledger]:
    """However the block ends, a run that has begun is closed and its report written."""
    with recovery.sole_writer(plan.folder, keep_if_empty=bool(plan.options.out)):
        if plan.folder.holds_run and not plan.options.resume:
            raise InputError(f"another run has written to {plan.folder.path} meanwhile")
        ledger = Ledger(plan)
        ledger.take_over()

        def close(error: BaseException | None) -> None:
            if ledger.has_begun:
                ledger.close(error)

        try:
            with recovery.closed_by(close):
                yield ledger
        except (RigError, KeyboardInterrupt) as error:
            if ledger.rows:
                error.add_note(ledger.how_to_go_on())
            raise
