"""Logs of Maxim's evaluation software for the MAX86140/41 and MAXM86161."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ppg_rig.drivers import max8614x_setting as chip
from ppg_rig.errors import InputError
from ppg_rig.files.clock import UNIX_YEARS_S
from ppg_rig.files.limits import check_samples
from ppg_rig.files.recordings.grid import Grid
from ppg_rig.files.recordings.wanted import Wanted
from ppg_rig.files.source import Source
from ppg_rig.files.tables.headings import find_column
from ppg_rig.recording import Floats, Recording

START_UP_SAMPLES = 2
BURST_RATES_HZ = (8, 32, 84, 256)
# The stamps are the PC's, and out by some 0.2 s; the chip's clock is within 2 %. So the stamps
# give the better rate only over minutes, or where they show that the header cannot be right.
STAMP_ERROR_S = 0.3
STAMPS_BETTER_AFTER_S = 120.0
CLOCK_ERROR = 0.05

_REGISTER = re.compile(r"(MAX\w*?)reg0x([0-9a-f]{2})", re.IGNORECASE)
_BYTE = re.compile(r"0x[0-9a-f]{1,2}", re.IGNORECASE)
_CHANNEL = r"ledc([1-6])(?:pd([12]))?"
_EXPOSURES = {code: name for name, code in chip.EXPOSURE_CODES.items()}

Registers = dict[int, int]


@dataclass(frozen=True)
class KitLog:
    """`setting` has the LED current and range of the exposure that was read as the pulse;
    `led_currents_ma` has the current of every LED that the sequence lights. The header is written
    in shutdown, so `low_power` is None unless it shows that mode on. `offset_counts` is what the
    chip added to each sample. `start_unix_s` is None where the stamps do not tell it."""

    recording: Recording
    part: str
    setting: chip.Setting
    led_currents_ma: dict[str, float]
    offset_counts: int
    start_unix_s: float | None
    notes: list[str]


def is_log(source: Source) -> bool:
    return source.table.find(_CHANNEL) is not None


def read(source: Source, wanted: Wanted) -> Recording:
    table, (_, registers) = source.table, _header(source)
    ppg, slot, diode = _pulse_column(source, registers)
    ppg2 = table.find(f"ledc{slot}pd{3 - diode}") if wanted.motion else None
    found = (table.find(f"acc{axis}") for axis in "xyz")
    axes = [i for i in found if i is not None and wanted.motion and table.has_values(i)]
    stamp, counter = table.find("timestamp"), table.find("samplenum")
    block = table.read({i: None for i in (ppg, ppg2, *axes, stamp, counter) if i is not None})

    # Rows that note a register write or a temperature hold no sample.
    is_sample = np.isfinite(block[ppg])
    if counter is not None and np.isfinite(block[counter][is_sample]).all():
        counts = block[counter][is_sample]
    else:
        counts = np.arange(1.0, np.count_nonzero(is_sample) + 1)
    if len(counts) <= START_UP_SAMPLES:
        raise InputError(f"has only {len(counts)} samples in {table.headings[ppg].text}")
    slots = _slots(counts)
    stamps_s = np.empty(0) if stamp is None else block[stamp][is_sample] / 1000
    grid = Grid(source.options.rate_hz or _rate_hz(source, registers, slots, stamps_s), slots)

    def pulse(column: int) -> Floats:
        samples = block[column][is_sample]
        if counts[0] <= 1:
            samples[:START_UP_SAMPLES] = samples[START_UP_SAMPLES]  # far too low as logged
        return grid.place(samples)

    acc_mg = np.column_stack([block[i][is_sample] for i in axes]) if len(axes) == 3 else None
    return Recording(
        source.path.stem,
        grid.rate_hz,
        pulse(ppg),
        ppg2=None if ppg2 is None else pulse(ppg2),
        acc_g=None if acc_mg is None else grid.place(acc_mg / 1000),
    )


def check_is_whole_log(source: Source) -> None:
    if not is_log(source) or not _header(source)[1]:
        raise InputError("is not an evaluation kit's log with its header of registers")


def describe(source: Source, recording: Recording) -> KitLog:
    part, registers = _header(source)
    try:
        _, slot, _ = _pulse_column(source, registers)
        return _decode(source, recording, part, registers, slot)
    except KeyError as error:
        raise InputError(f"its header lacks register 0x{error.args[0]:02X}") from error


def _header(source: Source) -> tuple[str, Registers]:
    """Rows of names come first, then as many rows of values."""
    rows = source.table.titles
    names = [row for row in rows if any(map(_REGISTER.fullmatch, row))]
    values = [row for row in rows if any(map(_BYTE.fullmatch, row))]
    part, registers = "", {}
    for name_row, value_row in zip(names, values, strict=False):
        for name, value in zip(name_row, value_row, strict=False):
            if (match := _REGISTER.fullmatch(name)) and _BYTE.fullmatch(value):
                part, registers[int(match[2], 16)] = match[1].upper(), int(value, 16)
    return part, registers


def _sequence(registers: Registers) -> list[int]:
    pairs = [registers.get(chip.LED_SEQUENCE_1 + i, 0) for i in range(3)]
    codes = [code for pair in pairs for code in (pair & 15, pair >> 4)]
    return codes[: [*codes, 0].index(0)]


def _pulse_column(source: Source, registers: Registers) -> tuple[int, int, int]:
    """Its column, slot and photodiode: as asked, or else the first exposure that lights an LED."""
    headings = source.table.headings
    channels = {
        column: (int(match[1]), int(match[2] or 1))
        for column, heading in enumerate(headings)
        if (match := re.fullmatch(_CHANNEL, heading.name.replace(" ", "")))
    }
    if source.options.column:
        column = find_column(headings, source.options.column, "--column")
        if column not in channels:
            raise InputError(f"{headings[column].text} is not one of the LEDC columns")
    else:
        ambient = chip.EXPOSURE_CODES["ambient"]
        dark = [slot for slot, code in enumerate(_sequence(registers), 1) if code == ambient]
        column = min(
            channels,
            key=lambda i: (not source.table.has_values(i), channels[i][0] in dark, channels[i]),
        )
    return column, *channels[column]


def _slots(counts: Floats) -> NDArray[np.int32]:
    """A sample counter that skips shows a loss; one that falls has wrapped or been reset."""
    steps = np.diff(counts, prepend=counts[0] - 1).clip(min=1)
    check_samples(steps.sum(), "look for a wrong sampleNum")
    return np.cumsum(steps).astype(np.int32) - 1


def _rate_hz(
    source: Source, registers: Registers, slots: NDArray[np.int32], stamps_s: Floats
) -> float:
    header_hz, stamped = _header_rate_hz(registers), np.flatnonzero(np.isfinite(stamps_s))
    span_s = float(stamps_s[stamped[-1]] - stamps_s[stamped[0]]) if len(stamped) else 0.0
    stamps_hz = float(slots[stamped[-1]] - slots[stamped[0]]) / span_s if span_s > 0 else None
    # A spreadsheet may have rounded the stamps to six digits, or changed their unit.
    if stamps_hz is None or (header_hz and not 1 / 300 < stamps_hz / header_hz < 300):
        if header_hz is None:
            raise InputError("has neither its registers nor time stamps; give the rate with --rate")
        return header_hz
    if header_hz is None:
        source.notes.append(f"no header gives the rate; its time stamps give {stamps_hz:.4g} Hz")
        return stamps_hz
    if abs(stamps_hz / header_hz - 1) <= CLOCK_ERROR + STAMP_ERROR_S / span_s:
        return stamps_hz if span_s >= STAMPS_BETTER_AFTER_S else header_hz
    raise InputError(
        f"its header gives {header_hz:.4g} Hz and its time stamps {stamps_hz:.4g} Hz; "
        "say which is right with --rate"
    )


def _header_rate_hz(registers: Registers) -> float | None:
    if chip.PPG_CONFIG_2 not in registers:
        return None
    config_2, config_3 = registers[chip.PPG_CONFIG_2], registers.get(chip.PPG_CONFIG_3, 0)
    if config_3 & 1:
        return float(BURST_RATES_HZ[config_3 >> 1 & 3])
    if config_2 >> 3 >= len(chip.RATE_CODES):
        return None
    _, _, divisor = chip.RATE_CODES[config_2 >> 3]
    return 32768 / divisor / chip.AVERAGINGS[config_2 & 7]


def _decode(
    source: Source, recording: Recording, part: str, registers: Registers, slot: int
) -> KitLog:
    config_1, config_2, config_3 = (registers[chip.PPG_CONFIG_1 + i] for i in range(3))
    codes = _sequence(registers)
    if config_3 & 1:
        raise InputError("was logged in burst mode, which no setting of a sweep describes")
    if config_2 >> 3 >= len(chip.RATE_CODES) or slot > len(codes) or set(codes) - _EXPOSURES.keys():
        raise InputError("its header holds a rate or an LED sequence that no sweep describes")
    exposures = [_EXPOSURES[code] for code in codes]
    leds = sorted({int(led) for led in re.findall(r"\d", " ".join(exposures))})
    ranges_ma = {led: _led_range_ma(registers, led) for led in leds}
    currents_ma = {led: registers[chip.LED1_DRIVE + led - 1] * ranges_ma[led] / 255 for led in leds}
    lit = next((led for led in leds if str(led) in exposures[slot - 1]), None)
    rate_hz, pulses, _ = chip.RATE_CODES[config_2 >> 3]
    setting = chip.Setting(
        sample_rate_hz=rate_hz,
        led_current_ma=currents_ma[lit] if lit else 0.0,
        led_range_ma=ranges_ma[lit] if lit else None,
        led_sequence=" ".join(exposures),
        integration_us=chip.INTEGRATIONS_US[config_1 & 3],
        settling_us=chip.SETTLINGS_US[config_3 >> 6],
        adc_range_ua=chip.ADC_RANGES_UA[config_1 >> 2 & 3],
        averaging=chip.AVERAGINGS[config_2 & 7],
        pulses_per_sample=pulses,
        channels=1 if recording.ppg2 is None else 2,
        low_power=bool(registers.get(chip.SYSTEM_CONTROL, 0) & chip.LOW_POWER) or None,
    )
    return KitLog(
        recording,
        part,
        setting,
        {f"led{led}": currents_ma[led] for led in leds},
        chip.OFFSET_COUNTS // pulses if config_1 & chip.ADD_OFFSET else 0,
        _start_unix_s(source),
        source.notes,
    )


def _start_unix_s(source: Source) -> float | None:
    """Stamps that a spreadsheet has rounded to six digits stand still."""
    column = source.table.find("timestamp")
    stamps_s = np.empty(0) if column is None else source.table.sample_numbers(column) / 1000
    is_whole = len(stamps_s) and UNIX_YEARS_S[0] < stamps_s[0] < stamps_s[-1] < UNIX_YEARS_S[1]
    return float(stamps_s[0]) if is_whole else None


def _led_range_ma(registers: Registers, led: int) -> int:
    register, field = divmod(led - 1, 3)
    return chip.LED_RANGES_MA[registers[chip.LED_RANGE_1 + register] >> 2 * field & 3]
