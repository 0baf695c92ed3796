"""Where the power goes: the measured sensor, and the modelled parts stacked on it."""

from ppg_rig.answers.choices import Choice, choices_for, known
from ppg_rig.config.sweep_file import NO_CODEC
from ppg_rig.present.view import RunView
from ppg_rig.present.words import bpm, chain_name, days, quantity, share
from ppg_rig.reports.sections import Cell, Section, Table
from ppg_rig.reports.stacks import Bar, Part, Stack
from ppg_rig.store.columns import Row

_MODELLED = ("processor", "radio", "accelerometer", "regulator")
_MOST_CHAINS = 12


def power_section(run: RunView) -> Section | None:
    roles = _shown_choices(run)
    if not roles:
        return None
    choices = list(roles)
    modelled = [
        part for part in _MODELLED if any(c.costliest[f"{part}_power_w"] > 0 for c in choices)
    ]
    tables, notes = [_parts_table(run, choices, modelled), _work_table(run, choices)], []
    if any(choice.rows[0]["codec"] != NO_CODEC for choice in choices):
        notes.append(
            "A method alone runs on the sensor, which sends its estimates. A method via a codec "
            "runs at the receiver, and the sensor runs the encoder; via raw, it sends every sample."
        )
    summary, stack = _summary(run, choices[0]), _stack(run, roles, modelled)
    return Section("Where the power goes", summary, tables, notes=notes, stacks=[stack])


def _summary(run: RunView, first: Choice) -> str:
    if not run.is_whole_board:
        share_pct = 100 * first.costliest["sensor_power_w"] / first.power_w
        return (
            f"At {run.name(first)}, the sensor takes {share(share_pct)} of the total. Only that "
            "part comes from the meters; the rest is modelled from the device's figures."
        )
    if run.is_simulated:
        holds = "The simulated board is assumed, and has no processor or radio"
    else:
        holds = "It holds the board's own firmware and radio"
    return (
        f"The battery rail feeds the whole board, so nothing is added to it. {holds}, whichever "
        "method or codec a row names."
    )


def _stack(run: RunView, roles: dict[Choice, str], modelled: list[str]) -> Stack:
    origin = "simulated meters" if run.is_simulated else "measured"
    parts = [Part(f"whole board, {origin}" if run.is_whole_board else f"sensor, {origin}")]
    parts += [Part(f"{part}, modelled", hatched=True) for part in modelled]
    lacking = " + processor" if "processor" in run.lacks else ""
    bars = [
        Bar(
            f"{run.name(choice)}: {role}" if role else run.name(choice),
            [1e6 * known(choice.costliest[f"{part}_power_w"]) for part in ("sensor", *modelled)],
            quantity(choice.power_w, "W") + lacking,
        )
        for choice, role in roles.items()
    ]
    return Stack("Power by part", "Power", "µW", parts, bars)


def _shown_choices(run: RunView) -> dict[Choice, str]:
    """The answers, then the best that each other method and codec can do; each with its role."""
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
            role = f"the cheapest with {chain}" if meets else "misses the goal"
            roles.setdefault(choice, role if run.has_accuracy else "")
    return roles


def _parts_table(run: RunView, choices: list[Choice], modelled: list[str]) -> Table:
    if "processor" in run.lacks:
        modelled = ["processor", *modelled]
    shown = ["total"] if run.is_whole_board else ["sensor", *modelled, "total"]

    def cells(choice: Choice) -> list[Cell]:
        row = choice.costliest
        parts = [_microwatts(row, part) for part in shown]
        error = bpm(choice.error_bpm) if row["hr_windows"] > 0 else "–"
        return [run.name(choice), *parts, error, days(choice.battery_days)]

    heads = [f"{part.capitalize()} (µW)" for part in shown]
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

    columns = ["Choice", *counts.values(), "On air (B/s)", "Energy for an estimate"]
    return Table("The work behind them", columns, list(map(cells, choices)))
