import itertools

import numpy as np
import pytest

from ppg_rig.errors import InputError
from ppg_rig.radio.air import Air
from ppg_rig.radio.channels import BitErrors
from ppg_rig.radio.link import DYNAMIC_POWER, PLAIN, RETRANSMISSION, LinkEnd, OnAir, Sending, on_air

HIGH_BIT_ERROR_RATE = 10**-2.5


def packets_of(message, sending=PLAIN):
    return [packet for packet, _ in LinkEnd(sending).packets(message)]


def traffic_of(messages, channel, sending):
    air, sensor, receiver = Air(channel, sending, 0), LinkEnd(sending), LinkEnd(sending)
    for message in messages:
        news = air.carry(message, sensor, receiver)
        assert news is None or news.message == message
    return air.traffic


def test_the_documented_example():
    (packet,) = packets_of(bytes.fromhex("34 20 40"))
    assert packet.hex(" ") == "03 60 00 34 20 40 93 b4 a7 7e"
    assert LinkEnd(RETRANSMISSION).hear(packet).reply.hex(" ") == "00 80 00 83 59 a7 9b"


def test_every_packet_with_one_or_two_wrong_bits_is_dropped():
    (packet,) = packets_of(b"abc")
    receiver, number = LinkEnd(PLAIN), int.from_bytes(packet)
    for first, second in itertools.combinations_with_replacement(range(8 * len(packet)), 2):
        assert receiver.hear((number ^ (1 << first | 1 << second)).to_bytes(len(packet))) is None
    assert receiver.hear(packet).message == b"abc"


def test_repeats_come_ever_later_and_then_stop():
    waits_ms = [1000 * wait_s for _, wait_s in LinkEnd(Sending(attempts=11)).packets(b"a")]
    assert waits_ms == [0, 2, 4, 8, 16, 32, 64, 128, 256, 256, 256]


def test_on_air_by_hand():
    assert on_air([3, 244, 245]) == OnAir(packets=4, bytes=492 + 4 * 12)
    assert on_air([]) == OnAir(0, 0)


@pytest.mark.parametrize("payload_bytes", [1, 20, 244])
def test_on_air_agrees_with_the_packets_that_the_sensor_makes(payload_bytes):
    sizes = [1, 19, 20, 21, 40, 244]
    traffic = traffic_of(map(bytes, sizes), BitErrors(0), Sending(payload_bytes=payload_bytes))
    assert on_air(sizes, payload_bytes) == OnAir(traffic.packets, traffic.air_bytes)


def intact(air_bytes):
    return (1 - HIGH_BIT_ERROR_RATE) ** (8 * air_bytes)


def random_messages(count):
    return map(bytes, np.random.default_rng(1).integers(0, 256, (count, 8), np.uint8))


def test_plain_sending_loses_packets_at_the_papers_rate():
    traffic = traffic_of(random_messages(3000), BitErrors(HIGH_BIT_ERROR_RATE), PLAIN)
    assert traffic.lost_messages / 3000 == pytest.approx(1 - intact(20), abs=0.03)


def test_retransmission_repeats_until_packet_and_acknowledgement_both_get_through():
    traffic = traffic_of(random_messages(2000), BitErrors(HIGH_BIT_ERROR_RATE), RETRANSMISSION)
    attempts = 1 / (intact(20) * intact(12))
    assert traffic.lost_messages == 0
    assert traffic.message_bytes / 2000 == pytest.approx(8 * attempts, rel=0.05)
    assert traffic.air_bytes / 2000 == pytest.approx((20 + 12 * intact(20)) * attempts, rel=0.05)


@pytest.mark.parametrize(("bit_error_rate", "power"), [(1e-6, 1), (HIGH_BIT_ERROR_RATE, 2.512)])
def test_high_power_is_used_and_paid_for_only_on_a_poor_link(bit_error_rate, power):
    traffic = traffic_of(random_messages(300), BitErrors(bit_error_rate), DYNAMIC_POWER)
    assert traffic.lost_messages <= 1
    assert traffic.air_bytes == pytest.approx(300 * 20 * power, rel=1e-3)


@pytest.mark.parametrize("wrong", [{"attempts": 0}, {"payload_bytes": 245}, {"high_power_db": -1}])
def test_a_senseless_way_of_sending_is_refused(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Sending(**wrong)


@pytest.mark.parametrize("size", [0, 245])
def test_a_message_of_an_impossible_size_is_refused(size):
    with pytest.raises(InputError, match="1 to 244"):
        packets_of(bytes(size))
