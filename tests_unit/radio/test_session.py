from dataclasses import dataclass, replace

import numpy as np
import pytest

from ppg_rig.codecs.fidelity import feature_errors
from ppg_rig.codecs.trial import try_codec
from ppg_rig.radio.channels import BitErrors, FritchmanBursts, RiceanFading
from ppg_rig.radio.link import DYNAMIC_POWER, PLAIN, RETRANSMISSION, on_air
from ppg_rig.radio.session import send_over
from ppg_rig.sim.physiology import Physiology, synthesise

RATE_HZ = 50
HARSH = [BitErrors(10**-2.5), RiceanFading(70), FritchmanBursts.assumed(-6)]


@pytest.fixture(scope="module")
def changing():
    """From 60 to 110 bpm over the second minute."""
    course = np.array([0, 60, 120, 360.0]), np.array([60, 60, 110, 110.0])
    return synthesise(Physiology(), 360, RATE_HZ, 1, heart_bpm_course=course)


@pytest.fixture(scope="module")
def counts(changing):
    return replace(changing, ppg=np.round(100_000 - 1000 * changing.ppg))


@dataclass
class Outage:
    start_s: float
    end_s: float

    def draw(self, rng):
        return lambda times_s, _: 0.5 * ((times_s >= self.start_s) & (times_s < self.end_s))


@pytest.mark.parametrize("codec", ["template", "de", "lossless"])
def test_a_clean_channel_gives_what_the_file_gives(counts, codec):
    trial, session = try_codec(counts, codec), send_over(counts, codec, BitErrors(0))
    np.testing.assert_array_equal(session.rebuilt().ppg, trial.rebuilt.ppg)
    assert session.traffic.message_bytes == trial.total_bytes
    assert session.traffic.air_bytes == on_air(trial.uplink_bytes + trial.downlink_bytes, 20).bytes


@pytest.mark.parametrize("channel", HARSH)
def test_with_retransmission_the_receiver_draws_what_a_clean_channel_gives(changing, channel):
    clean = try_codec(changing, "template").rebuilt
    for seed in range(3):
        session = send_over(changing, "template", channel, RETRANSMISSION, seed)
        assert session.traffic.damaged_packets
        np.testing.assert_array_equal(session.rebuilt().ppg, clean.ppg)


@pytest.mark.parametrize("channel", HARSH)
def test_dynamic_power_loses_fewer_messages_than_plain_sending(changing, channel):
    def lost(sending):
        sessions = [send_over(changing, "template", channel, sending, seed) for seed in range(4)]
        return sum(session.traffic.lost_messages for session in sessions)

    assert lost(DYNAMIC_POWER) < 0.7 * lost(PLAIN)


@pytest.mark.parametrize("codec", ["template", "de"])
@pytest.mark.parametrize("outage", [Outage(0, 20), Outage(50, 200)])
def test_the_receiver_gets_back_in_step_after_an_outage(changing, codec, outage):
    rebuilt = send_over(changing, codec, outage).rebuilt()
    late = [replace(each, ppg=each.ppg[280 * RATE_HZ :]) for each in (changing, rebuilt)]
    assert feature_errors(*late).hr_pct < 4


@pytest.mark.parametrize("codec", ["template", "de", "lossless"])
def test_nothing_is_drawn_from_a_channel_that_damages_every_packet(counts, codec):
    assert np.isnan(send_over(counts, codec, BitErrors(0.1)).rebuilt().ppg).all()


def test_lossless_gives_gaps_but_never_a_wrong_count(counts):
    rebuilt = send_over(counts, "lossless", BitErrors(1e-4)).rebuilt().ppg
    known = np.isfinite(rebuilt)
    assert 0.2 < known.mean() < 0.9
    np.testing.assert_array_equal(rebuilt[known], counts.ppg[known])


def test_lossless_arrives_whole_with_retransmission(counts):
    session = send_over(counts, "lossless", BitErrors(10**-2.5), RETRANSMISSION)
    np.testing.assert_array_equal(session.rebuilt().ppg, counts.ppg)


def test_a_seed_repeats_a_session(changing):
    first, again, other = (send_over(changing, "template", HARSH[2], seed=s) for s in (1, 1, 2))
    assert first.traffic == again.traffic != other.traffic
