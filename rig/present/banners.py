"""What a reader must know before believing a run's answers."""

from collections.abc import Iterator

from ppg_rig.gate.stored import stored_result
from ppg_rig.present.imported import import_banners
from ppg_rig.present.view import RunView
from ppg_rig.present.words import RAIL_NAMES, counted, listed
from ppg_rig.reports.run_page import Banner


def banners(run: RunView) -> Iterator[Banner]:
    if run.is_simulated:
        yield _simulated(run)
    yield from import_banners(run)
    if run.status != "complete":
        yield _unfinished(run)
    yield from _adaptive(run)
    yield from _failed_checks(run)
    yield from _missing_power(run)


def gate_banners(run: RunView) -> Iterator[Banner]:
    """For the page alone, since a terminal gets the gate's own table."""
    result = stored_result(run.folder)
    if result is None:
        return
    counts = [f"{count:,} {outcome}" for outcome, count in result["counts"].items() if count]
    text = f"Figures against the baseline: {', '.join(counts)}."
    if result["passed"]:
        yield Banner("GATE PASSED", text, anchor="gate")
        return
    if result["compared"] and result["findings"]:
        gravest = result["findings"][0]
        text += f" The gravest: {gravest['place']}, {gravest['figure']}: {gravest['detail']}."
    else:
        text = "Nothing could be compared with the baseline."
    yield Banner("GATE FAILED", text, is_alarm=True, anchor="gate")


def stamp(run: RunView) -> str:
    """For every screenful and every printed page."""
    words = ["SIMULATED"] if run.is_simulated else []
    if run.status != "complete":
        words.append(_status_word(run))
    return " ".join(words)


def _simulated(run: RunView) -> Banner:
    text = "No hardware was measured: chip, meters and optics are models."
    if run.is_whole_board:
        text += " The board is assumed: the chip and two regulators, with no processor or radio."
    if faults := [f"{name}={value:g}" for name, value in run.record.get("faults") or ()]:
        text += f" Injected faults: {', '.join(faults)}."
    return Banner("SIMULATED", text)


def _unfinished(run: RunView) -> Banner:
    planned, reason = run.record.get("points"), run.record.get("reason")
    why = f" ({reason})" if reason else ""
    if planned and len(run.points) >= planned:
        text = f"The run did not end well{why}."
    else:
        of_plan = f"of {counted(planned, 'point')}" if planned else "points"
        text = f"The run has {len(run.points):,} {of_plan}{why}."
        if run.has_accuracy:
            text += " A better choice may be among the rest."
    return Banner(_status_word(run), text, is_alarm=True)


def _status_word(run: RunView) -> str:
    """A folder that says it is running may be that of a run which was killed."""
    return "UNFINISHED" if run.status == "running" else run.status.upper()


def _adaptive(run: RunView) -> Iterator[Banner]:
    search = run.record.get("adaptive")
    if search and search.get("fallback"):
        yield Banner("NOT ADAPTIVE", f"No setting could be left out, because {search['fallback']}.")
    elif search and run.status == "complete":
        text = f"{search['measured_settings']:,} of {search['settings']:,} settings were measured."
        yield Banner("ADAPTIVE", f"{text} The rest are unlikely to change the answer.")


def _failed_checks(run: RunView) -> Iterator[Banner]:
    checks = run.record.get("health") or ()
    if failed := [check["name"].replace("_", " ") for check in checks if not check["passed"]]:
        text = f"Doubt every figure: {listed(failed)}."
        yield Banner("BENCH CHECK FAILED", text, is_alarm=True, anchor="problems")
    failures = run.failures
    kinds = [
        f"{len(points):,} {what}"
        for points, what in (
            (failures.off_datasheet, "drew a current that the datasheet does not allow"),
            (failures.over_limit, "missed an accuracy limit"),
            (failures.invalid, "gave invalid rows, which the answers leave out"),
        )
        if points
    ]
    if kinds and run.valid:  # or the answer says that nothing was measured
        label = f"{len(failures.points):,} of {counted(len(run.points), 'point')} failed".upper()
        yield Banner(label, f"{'; '.join(kinds)}.", is_alarm=True, anchor="problems")


def _missing_power(run: RunView) -> Iterator[Banner]:
    if "processor" in run.lacks:
        why = (run.record.get("cost") or {}).get("missing") or "it was not counted"
        text = f"Total power is too low by that much, and battery life is unknown ({why})."
        yield Banner("PROCESSOR ENERGY IS MISSING", text)
    if rails := [RAIL_NAMES[part] for part in sorted(run.lacks) if part in RAIL_NAMES]:
        text = f"{listed(rails)} was not metered. Move the meter, and run again with --first-pass."
        yield Banner("SECOND PASS IS MISSING", text)
