"""Users' current logs as the rails of a point."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ppg_rig.config.rails import RAIL_RATINGS
from ppg_rig.errors import InputError
from ppg_rig.files import ReadOptions, summarise_current
from ppg_rig.measure.capture import LoggedRail
from ppg_rig.measure.validity import LARGEST_RELATIVE_U

_VOLTAGES_V = (0.5, 20.0)


@dataclass(frozen=True)
class CurrentLog:
    rail: str
    path: Path
    voltage_v: float


@dataclass(frozen=True, kw_only=True)
class Metering:
    """What holds for every log of a point. `gain_pct` and `offset_ua` are the meter's limits."""

    options: ReadOptions = field(default_factory=ReadOptions)
    unit: str | None = None
    from_s: float = 0.0
    to_s: float = math.inf
    gain_pct: float | None = None
    offset_ua: float | None = None


def read_rails(
    logs: Sequence[CurrentLog], metering: Metering
) -> tuple[dict[str, LoggedRail], list[str]]:
    """By name, and what the readers assumed."""
    _check(logs, metering)
    rails, notes = {}, []
    for log in sorted(logs, key=lambda log: log.rail):
        summary = summarise_current(
            log.path,
            metering.options,
            unit=metering.unit,
            from_s=metering.from_s,
            to_s=metering.to_s,
        )
        _check_mean(log, summary.mean_current_a)
        scatter_a = summary.mean_current_u_a
        rails[log.rail] = LoggedRail(
            log.path.name,
            log.voltage_v,
            summary.start_s,
            summary.duration_s,
            summary.mean_current_a,
            None if math.isnan(scatter_a) else scatter_a,
            None if metering.gain_pct is None else metering.gain_pct / 100,
            None if metering.offset_ua is None else metering.offset_ua * 1e-6,
        )
        notes += [f"{log.path.name}: {note}." for note in summary.notes]
        if math.isnan(scatter_a):
            notes.append(f"{log.path.name} has too few samples to give its mean an uncertainty.")
        elif scatter_a > LARGEST_RELATIVE_U * summary.mean_current_a:
            notes.append(
                f"{log.path.name} varies so much that its mean has a standard uncertainty of "
                f"{100 * scatter_a / summary.mean_current_a:.0f} %; choose a steady part with "
                "--from and --to, or log for longer."
            )
    return rails, [*notes, *_uncertainty_notes(metering)]


def _check(logs: Sequence[CurrentLog], metering: Metering) -> None:
    volts = {log.rail: log.voltage_v for log in logs}
    if sorted(log.rail for log in logs) not in (["battery"], ["vdd", "vled"]):
        raise InputError(
            "a point takes one log of the battery, or two with --rail vdd and --rail vled"
        )
    for voltage_v in volts.values():
        if not _VOLTAGES_V[0] <= voltage_v <= _VOLTAGES_V[1]:
            raise InputError(
                f"--voltage must be from {_VOLTAGES_V[0]:g} to {_VOLTAGES_V[1]:g} V, "
                f"not {voltage_v:g}"
            )
    if "vdd" in volts and volts["vdd"] > volts["vled"]:
        raise InputError("VDD is above VLED: give --rail and --voltage in the order of the logs")
    if len({log.path.resolve() for log in logs}) < len(logs):
        raise InputError(f"{logs[0].path} is given for both rails; each needs a log of its own")
    for flag, limit in (("--meter-pct", metering.gain_pct), ("--meter-ua", metering.offset_ua)):
        if limit is not None and not 0 <= limit < math.inf:
            raise InputError(f"{flag} must be 0 or more, not {limit:g}")


def _check_mean(log: CurrentLog, mean_a: float) -> None:
    if mean_a <= 0:
        raise InputError(
            f"{log.path}: its mean is {mean_a:.4g} A, and a kit draws more than nothing; "
            "the leads may be reversed, or the meter offset"
        )
    if mean_a > RAIL_RATINGS[log.rail].highest_limit_ma / 1e3:
        raise InputError(
            f"{log.path}: its mean is {mean_a:.4g} A, more than a kit's {log.rail} rail can draw; "
            "check the column, and if the log names no unit, give one with --unit"
        )


def _uncertainty_notes(metering: Metering) -> Iterator[str]:
    limits = ((metering.gain_pct, "% of the reading"), (metering.offset_ua, "µA"))
    if stated := [f"{limit:g} {unit}" for limit, unit in limits if limit is not None]:
        yield (
            "The current's uncertainty is the log's scatter and the meter's stated accuracy, "
            f"±({' + '.join(stated)})."
        )
    else:
        yield (
            "The current's uncertainty is the log's scatter alone: the meter's accuracy was not "
            "stated (--meter-pct, --meter-ua)."
        )
