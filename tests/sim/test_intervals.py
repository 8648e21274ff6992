"""Confidence intervals, against SciPy and by how often they hold the truth."""

import numpy as np
import pytest
from gnuradio.otfs.sim.statistics import Tally
from scipy import stats
from scipy.special import ndtr


def measured(numerators, denominators):
    return Tally.of(numerators, denominators, len(numerators)).measurement()


@pytest.mark.parametrize("errors", [0, 1, 17, 200])
def test_a_frame_error_rate_has_the_exact_binomial_interval(errors):
    found = measured(np.arange(200) < errors, 1)
    exact = stats.binomtest(errors, 200).proportion_ci(0.95, "exact")
    assert (found.low, found.high) == pytest.approx(tuple(exact), abs=1e-9)


@pytest.mark.parametrize(("snr", "paths", "frames"), [(10, 1, 100), (100, 1, 300), (10, 4, 1000)])
def test_bit_error_intervals_cover_under_block_fading(snr, paths, frames):
    """BPSK with Rayleigh diversity. 600 runs know a coverage of 95 % to within 2 %."""
    rng, bits = np.random.default_rng(1), 2000
    gains = stats.gamma(paths, scale=1 / paths)
    truth = gains.expect(lambda gain: ndtr(-np.sqrt(2 * snr * gain)))
    errors = rng.binomial(bits, ndtr(-np.sqrt(2 * snr * gains.rvs((600, frames), rng))))
    found = [measured(run, bits) for run in errors]
    assert np.mean([m.low <= truth <= m.high for m in found]) >= 0.93
    assert np.median([m.high for m in found]) < 4 * truth
    # An interval that takes the bits for independent misses most of the time.
    margin = 1.96 * np.sqrt(errors.sum(axis=1)) / (bits * frames)
    assert np.mean(abs(errors.mean(axis=1) / bits - truth) <= margin) < 0.5


def test_intervals_cover_when_a_point_stops_at_an_error_count():
    rng, held = np.random.default_rng(2), []
    for _ in range(600):
        errors = (rng.random(4000) < 0.02) * rng.geometric(0.05, 4000)
        frames = 10 * (np.searchsorted(np.cumsum(errors > 0), 20) // 10 + 1)
        ber, fer = measured(errors[:frames], 1000), measured(errors[:frames] > 0, 1)
        held.append((ber.low <= 4e-4 <= ber.high, fer.low <= 0.02 <= fer.high))
    assert np.mean(held, axis=0).min() >= 0.93


@pytest.mark.parametrize("offset", [0, -1])
def test_intervals_cover_a_ratio_of_energies_and_are_not_idly_wide(offset):
    rng = np.random.default_rng(3)
    runs = [(rng.exponential(1, 300) + offset, rng.gamma(4, 0.5, 300)) for _ in range(600)]
    found = [measured(*run) for run in runs]
    assert 0.93 <= np.mean([m.low <= (1 + offset) / 2 <= m.high for m in found]) <= 0.99


def test_tallies_add_up_to_that_of_the_whole():
    x, y = np.random.default_rng(4).integers(0, 9, (2, 50))
    assert Tally.of(x[:20], y[:20], 20) + Tally.of(x[20:], y[20:], 30) == Tally.of(x, y, 50)
