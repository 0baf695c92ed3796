"""Nabar's figures 7 and 8: error and ratio against each channel, for three ways of sending."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ppg_rig.codecs.fidelity import feature_errors
from ppg_rig.codecs.stream import raw_bytes
from ppg_rig.radio.channels import BitErrors, Channel, FritchmanBursts, RiceanFading
from ppg_rig.radio.link import DYNAMIC_POWER, PLAIN, RETRANSMISSION, Sending, on_air
from ppg_rig.radio.session import Session, send_over
from ppg_rig.recording import Floats, Recording
from ppg_rig.reports.charts import Axis, Chart, Series
from ppg_rig.reports.sections import Cell, Section, Table
from ppg_rig.reproduce.data import DataSets
from ppg_rig.reproduce.nabar import ERROR_COLUMNS
from ppg_rig.reproduce.scores import mean

TITLE = "Nabar 2011: over a modelled radio channel"

_CODEC = "template:moderate"
_DRAWS = 3
_WAYS = {"plain": PLAIN, "retransmission": RETRANSMISSION, "dynamic power": DYNAMIC_POWER}
_WORST_BIT_ERRORS = BitErrors(10**-2.5)


@dataclass(frozen=True)
class _Family:
    title: str
    axis: Axis
    channels: dict[float, Channel]


_FAMILIES = (
    _Family(
        "Random bit errors",
        Axis("Bit error rate, as a power of 10", ticks=(-6, -4, -2.5)),
        {-6: BitErrors(1e-6), -4: BitErrors(1e-4), -2.5: _WORST_BIT_ERRORS},
    ),
    _Family(
        "Ricean fading",
        Axis("Path loss", "dB"),
        {loss_db: RiceanFading(loss_db) for loss_db in (10, 40, 60, 70)},
    ),
    _Family(
        "Fritchman bursts (assumed matrices)",
        Axis("Threshold", "dB", ticks=(-14, -10, -6)),
        {level_db: FritchmanBursts.assumed(level_db) for level_db in (-14, -10, -6)},
    ),
)
_COLUMNS = (
    "Sending",
    "Mean error, %",
    *ERROR_COLUMNS,
    "Not drawn, %",
    "Ratio",
    "Ratio on air",
)
_NOTES = (
    f"Each BIDMC recording is sent {_DRAWS} times with {_CODEC}, over other draws of the channel. "
    "The mean error is that of the four features. Where the receiver has no model it draws "
    "nothing, which counts as an error of 100 %; a lost start costs a minute or more of that.",
    "The ratio sets 2 bytes a sample against the message bytes of both directions, start-up and "
    "repeats included. On air, both sides also count preambles, framing and checksums, and ours "
    "its acknowledgements; the raw samples go once, in full packets. In both, a byte at high power "
    "counts for as many as its power is higher. Unlike the paper's, plain sending loses ratio on a "
    "poor channel too, since the receiver asks for the whole model after each loss.",
    "Nothing here was measured on a radio. The paper prints no Fritchman matrices, link budget or "
    "power levels, so ours are assumed. It reports about 10 % for plain sending on its worst "
    "channels, and about 5 % for the other two ways.",
)


@dataclass(frozen=True)
class _Outcome:
    errors_pct: Floats
    not_drawn_pct: float
    ratio: float
    ratio_on_air: float

    def cells(self) -> list[Cell]:
        errors_pct = [mean(self.errors_pct), *self.errors_pct.tolist()]
        return [*errors_pct, self.not_drawn_pct, self.ratio, self.ratio_on_air]


class _Study:
    def __init__(self, recordings: Sequence[Recording]) -> None:
        self._recordings = recordings
        self._clean_quality = [_quality(send_over(r, _CODEC, BitErrors(0))) for r in recordings]

    def outcome(self, channel: Channel, sending: Sending) -> _Outcome:
        qualities, traffic, raw = [], [], []
        for number, recording in enumerate(self._recordings):
            for draw in range(_DRAWS):
                session = send_over(recording, _CODEC, channel, sending, number * _DRAWS + draw)
                # Drawing and measuring take most of the time, and only a loss changes them.
                has_lost = session.traffic.lost_messages
                qualities.append(_quality(session) if has_lost else self._clean_quality[number])
                traffic.append(session.traffic)
                raw.append(raw_bytes(recording))
        *errors_pct, not_drawn_pct = map(mean, np.transpose(qualities))
        ratio = sum(raw) / sum(each.message_bytes for each in traffic)
        ratio_on_air = on_air(raw).bytes / sum(each.air_bytes for each in traffic)
        return _Outcome(np.array(errors_pct), not_drawn_pct, ratio, ratio_on_air)


def reproduce(data: DataSets) -> Section:
    study = _Study(data.load("bidmc"))
    clean = study.outcome(BitErrors(0), PLAIN)
    outcomes = {
        (channel, way): study.outcome(channel, sending)
        for family in _FAMILIES
        for channel in family.channels.values()
        for way, sending in _WAYS.items()
    }
    plain, repeated = (outcomes[_WORST_BIT_ERRORS, way] for way in ("plain", "retransmission"))
    worsening = np.max(repeated.errors_pct - clean.errors_pct)
    return Section(
        TITLE,
        f"At a bit error rate of 10^-2.5, plain sending takes the mean feature error from "
        f"{mean(clean.errors_pct):.1f} % to {mean(plain.errors_pct):.1f} %. With retransmission "
        f"the largest rise in any feature's error is {worsening:.1f} points, and the ratio falls "
        f"from {clean.ratio:.0f} to {repeated.ratio:.0f}.",
        tables=[
            Table("A clean channel", _COLUMNS, [["plain", *clean.cells()]]),
            *(_table(family, outcomes) for family in _FAMILIES),
        ],
        charts=[chart for family in _FAMILIES for chart in _charts(family, outcomes)],
        notes=_NOTES,
    )


def _quality(session: Session) -> Floats:
    """The four errors, and the share of the time with nothing drawn, in per cent."""
    rebuilt = session.rebuilt()
    errors_pct = feature_errors(session.original, rebuilt).each_pct
    return np.array([*errors_pct, 100 * np.isnan(rebuilt.ppg).mean()])


def _table(family: _Family, outcomes: dict[tuple[Channel, str], _Outcome]) -> Table:
    rows = [
        [f"{level:g}", way, *outcomes[channel, way].cells()]
        for level, channel in family.channels.items()
        for way in _WAYS
    ]
    axis = family.axis
    heading = f"{axis.label}, {axis.unit}" if axis.unit else axis.label
    return Table(family.title, (heading, *_COLUMNS), rows)


def _charts(family: _Family, outcomes: dict[tuple[Channel, str], _Outcome]) -> list[Chart]:
    errors, ratios = [], []
    for way in _WAYS:
        levels, own = list(family.channels), [outcomes[c, way] for c in family.channels.values()]
        errors.append(Series(way, levels, [mean(each.errors_pct) for each in own], markers=True))
        ratios.append(Series(way, levels, [each.ratio for each in own], markers=True))
    return [
        Chart(
            f"{family.title}: error", family.axis, Axis("Mean feature error", "%", low=0), errors
        ),
        Chart(f"{family.title}: ratio", family.axis, Axis("Compression ratio", low=0), ratios),
    ]
