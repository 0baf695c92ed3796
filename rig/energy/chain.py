"""One way from the chip's samples to an estimate, and the energy columns of its row."""

import math
from dataclasses import dataclass

from ppg_rig.codecs.table import find_codec
from ppg_rig.codecs.trial import Trial
from ppg_rig.config.device_file import Figures
from ppg_rig.config.sweep_file import NO_CODEC, RAW_CODEC
from ppg_rig.core.binding import Input
from ppg_rig.core.estimates import Estimates
from ppg_rig.core.team import AnyMethod
from ppg_rig.energy.costs import Costs
from ppg_rig.energy.power import Activity, at_the_battery, battery_days, modelled_parts
from ppg_rig.energy.traffic import Traffic, codec_traffic, estimates_traffic, raw_traffic
from ppg_rig.measure.capture import Capture
from ppg_rig.recording import Recording
from ppg_rig.store.columns import COST_COLUMNS, Row


@dataclass(frozen=True)
class Chain:
    """With no codec the method runs on the sensor; with one, at the receiver, on `received`."""

    capture: Capture
    received: Recording
    method: AnyMethod
    estimates: Estimates
    codec: str
    trial: Trial | None

    @property
    def rate_hz(self) -> float:
        return self.capture.plan.output_rate_hz

    @property
    def inputs(self) -> Input:
        """What the method takes and the recording has."""
        recording, present = self.received, Input(0)
        for flag, channel in (
            (Input.PPG2, recording.ppg2),
            (Input.ACC, recording.acc_g),
            (Input.TICKS, recording.times_s),
        ):
            if channel is not None:
                present |= flag
        return present & self.method.inputs

    def traffic(self) -> Traffic:
        if self.trial:
            return codec_traffic(self.trial)
        if self.codec == RAW_CODEC:
            return raw_traffic(self.inputs, self.rate_hz)
        return estimates_traffic(self.estimates, self.method.step_s, self.received.duration_s)


def energy_columns(chain: Chain, measured: Row, figures: Figures, costs: Costs) -> Row:
    """`measured` holds the row's columns that come from the meters."""
    capture, traffic = chain.capture, chain.traffic()
    row = _counted(chain, costs) if costs.available else {}
    air = traffic.on_air(figures.radio_interval_s, figures.radio_payload_bytes)
    row["radio_bytes_per_s"] = air.bytes_per_s
    if chain.codec == RAW_CODEC:
        row["codec_bytes_per_s"] = traffic.uplink.bytes_per_s
    sensor_w, sensor_u_w = measured["sensor_power_w"], measured["sensor_power_u_w"]
    lacks = list(capture.unmetered_rails)
    if capture.is_whole_board:
        # That rail feeds the whole board, so there is nothing left to model.
        row |= {"total_power_w": sensor_w, "total_power_u_w": sensor_u_w}
    else:
        setting = capture.setting
        activity = Activity(
            cycles_per_s=row["cycles_per_minute"] / 60 if costs.available else None,
            words_per_s=chain.rate_hz * len(setting.exposures) * setting.channels,
            triggers_per_s=chain.rate_hz if setting.is_triggered else 0.0,
            reads_acceleration=Input.ACC in chain.inputs,
            traffic=traffic,
        )
        parts = modelled_parts(activity, figures)
        row |= parts | at_the_battery(sensor_w + sum(parts.values()), sensor_u_w, figures)
        if not costs.available:
            lacks.append("processor")
    row["power_lacks"] = " ".join(lacks)
    total_w = row["total_power_w"]
    if not lacks and 0 < total_w < math.inf:
        row["energy_per_estimate_j"] = total_w * chain.method.step_s
        row["battery_days"] = battery_days(total_w, figures)
    return row


def _counted(chain: Chain, costs: Costs) -> Row:
    """The cost of the code that runs on the sensor."""
    if chain.codec == RAW_CODEC:
        return dict.fromkeys(COST_COLUMNS, 0.0)
    if chain.codec == NO_CODEC:
        cost = costs.of(chain.method, chain.rate_hz, chain.inputs)
    else:
        cost = costs.of(find_codec(chain.codec), chain.rate_hz, Input(0))
    return {column: float(getattr(cost, column)) for column in COST_COLUMNS}
