"""Each channel against figures worked out from its definition."""

import numpy as np
import pytest
from scipy import stats

from ppg_rig.errors import InputError
from ppg_rig.radio.channels import BitErrors, FritchmanBursts, RiceanFading


def chances(channel, times_s, extra_db=0):
    return channel.draw(np.random.default_rng(0))(times_s, extra_db)


def test_twice_the_power_doubles_the_snr_of_non_coherent_fsk():
    channel = BitErrors(np.exp(-5) / 2)
    assert chances(channel, np.zeros(1)) == pytest.approx(np.exp(-5) / 2)
    assert chances(channel, np.zeros(1), 10 * np.log10(2)) == pytest.approx(np.exp(-10) / 2)


@pytest.mark.parametrize(("path_loss_db", "extra_db"), [(70, 0), (70, 4), (60, 0)])
def test_fading_has_the_textbook_error_rate_of_fsk_on_a_ricean_channel(path_loss_db, extra_db):
    snr = 10 ** ((85 - path_loss_db + extra_db) / 10)
    k_db = stats.norm(30.6 - 0.43 * path_loss_db, 3.4).ppf(np.linspace(0.0005, 0.9995, 1000))
    k = 10 ** (k_db / 10)
    expected = np.mean((1 + k) / (2 + 2 * k + snr) * np.exp(-k * snr / (2 + 2 * k + snr)))
    found = chances(RiceanFading(path_loss_db), np.arange(0.05, 40_000, 0.1), extra_db)
    assert found.mean() == pytest.approx(expected, abs=4 * stats.sem(found))


def test_a_fade_lasts_the_coherence_time():
    fades = chances(RiceanFading(70, coherence_s=0.5), np.arange(0.05, 2, 0.1)).reshape(4, 5)
    assert (fades == fades[:, :1]).all()
    assert len(set(fades[:, 0])) == 4


def test_bursts_follow_the_given_matrix():
    matrix = ((0.9, 0, 0.1), (0, 0.99, 0.01), (0.15, 0.05, 0.8))
    bad = chances(FritchmanBursts(matrix, step_s=1), np.arange(0.5, 400_000)) > 0
    settled = np.linalg.matrix_power(matrix, 10_000)[0, 2]
    assert bad.mean() == pytest.approx(settled, rel=0.06)
    for lag in (1, 10):
        still_bad = np.linalg.matrix_power(matrix, lag)[2, 2]
        assert bad[lag:][bad[:-lag]].mean() == pytest.approx(still_bad, abs=0.01)


@pytest.mark.parametrize(("threshold_db", "share"), [(-14, 0.039), (-10, 0.095), (-6, 0.222)])
def test_assumed_bursts_take_a_rayleigh_channels_share_of_the_time(threshold_db, share):
    matrix = FritchmanBursts.assumed(threshold_db).transitions
    assert np.linalg.matrix_power(matrix, 10**6)[0, 2] == pytest.approx(share, abs=0.001)


def test_more_power_spares_some_of_the_same_bursts():
    times_s, channel = np.arange(0, 2000, 0.01), FritchmanBursts.assumed(-6)
    usual, strong = chances(channel, times_s), chances(channel, times_s, 10 * np.log10(4))
    assert (strong <= usual).all()
    assert strong.mean() / usual.mean() == pytest.approx(0.25, abs=0.03)


@pytest.mark.parametrize("channel", [RiceanFading(70), FritchmanBursts.assumed(-6)])
def test_a_course_does_not_depend_on_when_it_is_looked_at(channel):
    times_s = np.arange(0, 300, 0.05)
    course = channel.draw(np.random.default_rng(0))
    one_by_one = [course(times_s[i : i + 1], 0)[0] for i in range(0, len(times_s), 7)]
    assert one_by_one == pytest.approx(chances(channel, times_s)[::7])


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: BitErrors(0.6), "0 to 0.5"),
        (lambda: BitErrors(np.nan), "0 to 0.5"),
        (lambda: RiceanFading(-3), "0 to 200 dB"),
        (lambda: RiceanFading(50, coherence_s=0), "coherence"),
        (lambda: FritchmanBursts(((0.5, 0.5), (0.5, 0.5))), "three rows"),
        (lambda: FritchmanBursts(((0.9, 0, 0.2), (0, 0.9, 0.1), (0.1, 0.1, 0.8))), "sum to 1"),
        (lambda: FritchmanBursts(((0.8, 0.1, 0.1), (0, 0.9, 0.1), (0.1, 0.1, 0.8))), "between"),
        (lambda: FritchmanBursts(((1, 0, 0), (0, 0.9, 0.1), (0.1, 0.1, 0.8))), "leave"),
        (lambda: FritchmanBursts.assumed(3), "-25 to -3"),
    ],
)
def test_senseless_parameters_are_refused(make, complaint):
    with pytest.raises(InputError, match=complaint):
        make()
