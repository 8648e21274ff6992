import numpy as np
import pytest
from gnuradio import otfs
from scipy import stats


def test_whole_bins_are_uniform_and_distinct():
    paths = otfs.RandomPaths(6, 3, 1).draw(20000, seed=1)
    bins = (3 * paths.delays + paths.dopplers + 1).astype(int)
    assert np.all(np.diff(np.sort(bins), axis=1) > 0)
    for column in bins.T:
        assert stats.chisquare(np.bincount(column, minlength=12)).pvalue > 1e-3
    assert np.mean(abs(paths.gains) ** 2, axis=0) == pytest.approx(1 / 6, rel=0.03)


def test_fractional_paths_fill_the_range_and_may_share_a_bin():
    model = otfs.RandomPaths(
        2, 2.5, 1.3, fractional_delay=True, fractional_doppler=True, distinct=False
    )
    paths = model.draw(5000)
    assert stats.kstest(paths.delays.ravel(), "uniform", (0, 2.5)).pvalue > 1e-3
    assert stats.kstest(paths.dopplers.ravel(), "uniform", (-1.3, 2.6)).pvalue > 1e-3
    shared = otfs.RandomPaths(2, 3, 0, distinct=False).draw(5000).delays
    assert np.mean(shared[:, 0] == shared[:, 1]) == pytest.approx(1 / 4, abs=0.02)


def test_an_exponential_profile_decays_with_the_delay():
    paths = otfs.RandomPaths(5, 4, 0, profile="exponential", decay=0.5, rician_factor=np.inf).draw(
        10
    )
    expected = np.exp(-0.5 * paths.delays) / np.exp(-0.5 * np.arange(5)).sum()
    assert abs(paths.gains) ** 2 == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("factor", [0, 4])
def test_magnitudes_follow_rice(factor):
    gains = otfs.RandomPaths(1, rician_factor=factor).draw(5000, 2).gains.ravel()
    rice = stats.rice(np.sqrt(2 * factor), scale=np.sqrt(0.5 / (1 + factor)))
    assert stats.kstest(abs(gains), rice.cdf).pvalue > 1e-3


def test_the_seed_decides_the_draw():
    model = otfs.RandomPaths()
    assert model.draw().batch_shape == ()
    assert np.array_equal(model.draw(3, 7).gains, model.draw(3, np.random.default_rng(7)).gains)
    assert not np.array_equal(model.draw(3, 7).gains, model.draw(3, 8).gains)


def test_too_many_distinct_paths_are_refused():
    with pytest.raises(ValueError, match="7 distinct paths do not fit 6 bins"):
        otfs.RandomPaths(7, 1, 1)


@pytest.mark.parametrize("fractional", [False, True])
def test_distinct_paths_differ_in_their_nearest_bins(fractional):
    def sharing(distinct):
        paths = otfs.RandomPaths(8, 3, 5, fractional_doppler=fractional, distinct=distinct).draw(
            200
        )
        return sum(len(set(row)) < 8 for row in 11 * paths.delays + np.round(paths.dopplers))

    assert sharing(True) == 0
    # Eight draws from 44 bins all differ in 51 % of the cases.
    assert sharing(False) == pytest.approx(98, abs=25)
