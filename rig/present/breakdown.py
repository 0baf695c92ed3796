"""Where the power goes: the measured sensor, and the modelled parts stacked on it."""

from ppg_rig.answers.choices import Choice, choices_for, known
from ppg_rig.present.view import RunView
from ppg_rig.present.words import bpm, chain_name, days, quantity
from ppg_rig.reports.sections import Cell, Section, Table
from ppg_rig.reports.stacks import Bar, Part, Stack
from ppg_rig.store.columns import Row

_MODELLED = ("processor", "radio", "accelerometer", "regulator")
_MOST_CHAINS = 12


def power_section(run: RunView) -> Section | None:
    shown = _shown_choices(run)
    if not shown:
        return None
    rows = [choice.costliest for choice in shown]
    is_whole_board = "battery" in run.rails
    measured = "whole board" if is_whole_board else "sensor"
    modelled = [part for part in _MODELLED if any(row[f"{part}_power_w"] > 0 for row in rows)]
    parts = [Part(f"{measured}, {'simulated meters' if run.is_simulated else 'measured'}")]
    parts += [Part(f"{part}, modelled", hatched=True) for part in modelled]
    columns = [f"{part}_power_w" for part in ("sensor", *modelled)]
    bars = [
        Bar(
            run.name(choice) + f": {role}" * bool(role),
            [1e6 * known(choice.costliest[column]) for column in columns],
            quantity(choice.power_w, "W") + " + processor" * ("processor" in run.lacks),
        )
        for choice, role in shown.items()
    ]
    if is_whole_board:
        summary = (
            "The battery rail feeds the whole board, so nothing is added to it. It holds the "
            "board's own firmware and radio, whichever method or codec a row names."
        )
    else:
        share_pct = 100 * rows[0]["sensor_power_w"] / rows[0]["total_power_w"]
        summary = (
            f"In the first of these the sensor takes {share_pct:.0f} % of the total. Only that "
            "part comes from the meters; the rest is modelled from the device's figures."
        )
    notes = [
        "A method alone runs on the sensor, which sends its estimates. A method via a codec runs "
        "at the receiver, and the sensor runs the encoder; via raw, it sends every sample."
    ]
    stack = Stack("Power by part", "µW", parts, bars)
    tables = [_parts_table(run, list(shown), measured, modelled), _work_table(run, list(shown))]
    return Section("Where the power goes", summary, tables, notes=notes, stacks=[stack])


def _shown_choices(run: RunView) -> dict[Choice, str]:
    """The answers, then the best that each other method and codec can do."""
    answer = run.answers.overall
    pool = answer.meeting + answer.front[::-1] + answer.answering
    pool = pool or list(answer.choices) or choices_for(run.valid, run.subjects[:1])
    roles: dict[Choice, str] = {}
    for choice, role in (
        (answer.cheapest, "the answer"),
        (answer.lasting, f"best for {run.goal.battery_days:g} days"),
    ):
        if choice:
            roles.setdefault(choice, role)
    chains = {chain_name(answer.cheapest.rows[0])} if answer.cheapest else set()
    for choice in pool:
        chain = chain_name(choice.rows[0])
        if chain not in chains and len(chains) < _MOST_CHAINS:
            chains.add(chain)
            meets = choice.meets(run.goal)
            role = "its cheapest way to the goal" if meets else "misses the goal"
            roles.setdefault(choice, role if run.has_accuracy else "")
    return roles


def _parts_table(run: RunView, choices: list[Choice], measured: str, modelled: list[str]) -> Table:
    if "processor" in run.lacks:
        modelled = ["processor", *modelled]

    def cells(choice: Choice) -> list[Cell]:
        row = choice.costliest
        parts = [_microwatts(row, part) for part in ("sensor", *modelled, "total")]
        error = bpm(choice.error_bpm) if row["hr_windows"] > 0 else "–"
        return [run.name(choice), *parts, error, days(choice.battery_days)]

    heads = [f"{part.capitalize()} (µW)" for part in (measured, *modelled, "total")]
    return Table("The parts", ["Choice", *heads, "Error", "Battery"], list(map(cells, choices)))


def _microwatts(row: Row, part: str) -> Cell:
    return "missing" if part in row["power_lacks"].split() else 1e6 * row[f"{part}_power_w"]


def _work_table(run: RunView, choices: list[Choice]) -> Table:
    counts = {
        "instructions_per_minute": "Instructions a minute",
        "cycles_per_minute": "Cycles a minute",
        "ram_bytes": "RAM (B)",
        "flash_bytes": "Flash (B)",
    }

    def cells(choice: Choice) -> list[Cell]:
        row = choice.costliest
        counted = [f"{row[column]:,.0f}" if row[column] >= 0 else "missing" for column in counts]
        energy = quantity(row["energy_per_estimate_j"], "J")
        return [run.name(choice), *counted, row["radio_bytes_per_s"], energy]

    columns = ["Choice", *counts.values(), "On air (B/s)", "Energy an estimate"]
    return Table("The work behind them", columns, list(map(cells, choices)))
