"""Faults of a SCPI meter, and of any meter's link. They strike the first meter."""

import numpy as np

from ppg_rig.recording import Floats
from ppg_rig.sim.faults.fault import Fault, Target, only_for, switch, timed
from ppg_rig.sim.line import Line
from ppg_rig.sim.meters.catalogue import METER_TWINS
from ppg_rig.sim.meters.keithley2450 import Keithley2450Twin
from ppg_rig.sim.meters.scpi_instrument import ScpiInstrument

_NO_ERROR_TEXTS = ('0,"No error"', '+0,"No error"', '0,"No error;0;0 0"', "0, No Error", "+0")
# In the words of every model; those that a model refuses stay in its error queue, as they would.
_LEFT_BY_AN_EARLIER_USER = (
    *(":FORM:DATA SREAL", ":FORM:DATA REAL,32", ":FORM:BORD NORM", ":FORM:ELEM VOLT"),
    *(":SENS:COUN 7", ":TRIG:COUN 2000", ':TRAC:MAKE "theirs",40000', ":TRAC:POIN 20"),
    *(":TRAC:FILL:MODE ONCE", ":TRAC:FEED SENS", ":TRAC:FEED:CONT NEXT", ":SOUR:VOLT:RANG 2"),
    *(":SOUR:VOLT 1.8", ":OUTP ON", ':TRIG:LOAD "SimpleLoop",90000', ":INIT"),
)


def _meter(bench: Target) -> ScpiInstrument:
    meter = next(iter(bench.meters.values()))
    assert isinstance(meter, ScpiInstrument)
    return meter


def _line(bench: Target) -> Line:
    address = next(rail.address for rail in bench.spec.rails.values() if rail.address)
    return bench.server.line_at(address.meter)


def _hold_reply(bench: Target) -> None:
    _line(bench).holds_next_reply = True


def _restart(bench: Target) -> None:
    _meter(bench).reset()
    _meter(bench).errors.clear()
    _line(bench).drop()


def _respell_no_error(bench: Target, which: float) -> None:
    _meter(bench).no_error = _NO_ERROR_TEXTS[int(which)]


def _err_for_ever(bench: Target) -> None:
    _meter(bench).no_error = '-310,"System error"'


def _spoil_reading(value: float, what: str) -> Fault:
    def inject(bench: Target, time_s: float) -> None:
        def tamper(times_s: Floats, readings_a: Floats) -> Floats:
            nonlocal time_s
            due = np.flatnonzero(times_s >= time_s)[:1]
            if len(due):
                readings_a[due], time_s = value, np.inf  # only once
            return readings_a

        _meter(bench).channels[0].tampers.append(tamper)

    return Fault(f"the first reading after VALUE seconds of bench time {what}", inject)


def _put_line_feeds_in_readings(bench: Target) -> None:
    def tamper(_: Floats, readings_a: Floats) -> Floats:
        bits = readings_a.view(np.uint64) & ~np.uint64(0xFF) | np.uint64(0x0A)
        return np.where(np.isfinite(readings_a), bits.view(np.float64), readings_a)

    _meter(bench).channels[0].tampers.append(tamper)


def _slow_down(bench: Target, pause_s: float) -> None:
    _meter(bench).channels[0].extra_dead_time_s = pause_s


def _leave_state(bench: Target) -> None:
    for command in _LEFT_BY_AN_EARLIER_USER:
        _meter(bench).open_session().receive(f"{command}\n".encode())


def _choose_tsp(bench: Target) -> None:
    meter = _meter(bench)
    assert isinstance(meter, Keithley2450Twin)
    meter.language = "TSP"


def _silence(bench: Target) -> None:
    _line(bench).to_instrument = lambda _: b""


def _end_lines_with_cr(bench: Target) -> None:
    _meter(bench).line_end = b"\r"


def _become_multimeter(bench: Target) -> None:
    _meter(bench).identity = "KEITHLEY INSTRUMENTS,MODEL DMM6500,SIMULATED,1.7.5b"


_OF_SCPI_METERS = {
    "late-reply": timed("a reply is held back past its time-out", _hold_reply),
    "meter-restart": timed("the meter restarts", _restart),
    "endless-errors": timed("the error queue stops ever emptying", _err_for_ever),
    "no-error-text": Fault(
        'the meter words "no error" in way number VALUE',
        _respell_no_error,
        len(_NO_ERROR_TEXTS) - 1,
    ),
    "overflow-reading": _spoil_reading(np.inf, "overflows"),
    "nan-reading": _spoil_reading(np.nan, "is no number"),
    "binary-line-feed": switch("every reading holds the byte 0x0A", _put_line_feeds_in_readings),
    "dead-time": Fault("the meter is blind for VALUE more seconds a reading", _slow_down, 1.0),
    "left-armed": switch("an earlier user left a format, a count and a burst", _leave_state),
    "line-ending": switch("the meter ends its replies with CR alone", _end_lines_with_cr),
    "wrong-model": switch("the instrument is a multimeter", _become_multimeter),
}
_OF_A_2450 = {
    "tsp-mode": switch("the 2450 is set to its TSP command set", _choose_tsp),
}
_SCPI_METERS = [name for name, model in METER_TWINS.items() if model.driver == "scpi"]
FAULTS = {
    "link-drop": timed("the meter's link drops", lambda bench: _line(bench).drop()),
    "meter-silent": switch("the meter hears nothing", _silence),
    **only_for(_OF_SCPI_METERS, meters=_SCPI_METERS),
    **only_for(_OF_A_2450, meters=["keithley2450"]),
}
