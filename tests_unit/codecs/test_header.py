import pytest

from ppg_rig.codecs.header import Header, read_header
from ppg_rig.errors import InputError


def test_a_common_rate_takes_three_bytes_and_any_other_seven():
    assert read_header(bytes.fromhex("f5104a")) == Header(0, 125, 3)
    assert read_header(bytes.fromhex("f511bf41c40000")) == Header(1, 24.5, 7)


@pytest.mark.parametrize(
    ("stream", "cause"),
    [
        ("", "empty"),
        (b"time_s,ppg".hex(), "not a stream"),
        ("f510", "cut short"),
        ("f5103f41", "cut short"),
        ("f520", "version 2"),
        ("f5004a", "damaged"),
        ("f510ca", "damaged"),
        ("f51030", "damaged"),
        ("f5103f7fc00000", "damaged"),
        ("f5103f7f000000", "damaged"),
    ],
)
def test_a_bad_header_is_refused_with_its_cause(stream, cause):
    with pytest.raises(InputError, match=cause):
        read_header(bytes.fromhex(stream))
