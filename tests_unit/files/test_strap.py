from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from ppg_rig.errors import InputError
from ppg_rig.files import read_strap
from support.logs import table

START = datetime(2024, 2, 1, 23, 59)  # in this computer's zone, as a phone writes it
START_S = START.timestamp()
INTERVALS_MS = np.random.default_rng(3).integers(700, 900, 200)
BEATS_S = np.cumsum(INTERVALS_MS) / 1000
REPORTS_S = np.ceil(BEATS_S)


def stamps(form, seconds=REPORTS_S):
    return [(START + timedelta(seconds=float(s))).strftime(form) for s in seconds]


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("Phone timestamp;RR-interval [ms]", stamps("%Y-%m-%dT%H:%M:%S.%f")),
        ("Phone timestamp;RR-interval [ms]", stamps("%H:%M:%S.%f")),
        ("date;rr", stamps("%d/%m/%Y %H:%M:%S")),
        ("date;time;ibi", stamps("%m/%d/%Y;%H:%M:%S")),
        ("time;rr", [datetime.fromtimestamp(START_S + s, UTC).isoformat() for s in REPORTS_S]),
        ("timestamp;rr", 1000 * (START_S + REPORTS_S)),
    ],
)
def test_beats_keep_their_intervals_and_find_their_time(saved, header, times):
    log = read_strap(saved(table(header, times, INTERVALS_MS, separator=";")), START_S + 500)
    assert log.beats_unix_s - START_S == pytest.approx(BEATS_S, abs=0.02)
    assert np.diff(log.beats_unix_s) == pytest.approx(np.diff(BEATS_S), abs=1e-5)


@pytest.mark.parametrize("lost", [[80], range(80, 100)])
def test_lost_beats_shift_nothing_and_are_not_scored(saved, lost):
    kept = np.delete(np.arange(200), list(lost))
    text = table("time,rr_s", START_S + REPORTS_S[kept], INTERVALS_MS[kept] / 1000)
    labels = read_strap(saved(text), START_S).labels_from(START_S)
    assert labels.beats_s[-90:] == pytest.approx(BEATS_S[-90:], abs=0.05)
    assert labels.heart_rate_bpm(0, 50) == pytest.approx(75, abs=2)
    assert np.isnan([labels.heart_rate_bpm(40, 100), labels.heart_rate_bpm(140, 200)]).all()


def test_heart_rate_with_the_date_in_the_file_name(saved):
    seconds = np.delete(np.arange(60), range(40, 50))
    header = "Phone timestamp;HR [bpm];HRV [ms];"
    text = table(header, stamps("%H:%M:%S.%f", seconds), 60 + seconds, separator=";")
    labels = read_strap(saved(text, "H10_20240201_235900_HR.txt"), 1.8e9).labels_from(START_S + 10)
    assert labels.heart_rate_bpm(0, 11) == 75
    assert np.isnan(labels.heart_rate_bpm(20, 45))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("time_s,rr_ms", BEATS_S, INTERVALS_MS), "no wall-clock times"),
        (table("time,rr_s", START_S + BEATS_S, INTERVALS_MS), "no interval between beats"),
        (table("time,rr_ms", START_S + BEATS_S / 2, INTERVALS_MS), "add up to"),
        (table("time,hr", START_S + BEATS_S, INTERVALS_MS), "cannot be bpm"),
        (table("time,steps", START_S + BEATS_S, INTERVALS_MS), "no RR interval or heart rate"),
    ],
    ids=lambda value: value[:12],
)
def test_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_strap(saved(text), START_S)
