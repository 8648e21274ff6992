import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import analysis
from hypothesis import given, settings
from hypothesis import strategies as st
from reference.detection import CyclicChannel, gaussian
from scipy.special import ndtr

FRAME = otfs.Frame(4, 4, "rcp", 3)
PATHS = otfs.Paths([0.5, 0.6j, -0.4], [0, 1, 1], [0, 0.3, 1])
ERROR = np.zeros((4, 4))
ERROR[0, 0], ERROR[1, 0], ERROR[0, 1] = 2, -2, 2
TRIALS = 40_000


def mistaken(error, paths, noise_var, rng):
    """How often a grid that went through the kernels lies nearer to the other codeword."""
    arrived = FRAME.demodulate(paths.apply(FRAME.modulate(error / 2), FRAME))
    received = arrived + gaussian(rng, (TRIALS, *FRAME.shape), noise_var)
    near, far = (np.sum(abs(received - x) ** 2, axis=(1, 2)) for x in (arrived, -arrived))
    return np.mean(far < near)


def faded(gains, delays=PATHS.delays, dopplers=PATHS.dopplers):
    return otfs.Paths(gains, delays, dopplers)


def within_four_sigma(probability):
    return pytest.approx(float(probability), abs=4 * np.sqrt(probability / TRIALS))


def test_batched_matrices_are_the_equation():
    errors = gaussian(np.random.default_rng(0), (2, 1, 4, 4))
    paths = otfs.RandomPaths(3, 3, 2, fractional_doppler=True).draw(5)
    omega = analysis.codeword_difference_matrix(errors, paths, FRAME)
    assert omega.shape == (2, 5, 3, 3)
    for i, j in np.ndindex(2, 5):
        samples = np.fft.ifft(errors[i, 0], axis=1, norm="ortho").T.ravel()
        places = zip(paths.delays[j], paths.dopplers[j], strict=True)
        phi = np.transpose([CyclicChannel([1], [l], [k], 16).H @ samples for l, k in places])
        assert omega[i, j] == pytest.approx(phi.conj().T @ phi, abs=1e-4)


def test_a_pilot_is_no_part_of_the_difference():
    frame = otfs.Frame(16, 4, pilot=otfs.Pilot(taps=3))
    omega = analysis.codeword_difference_matrix(np.ones(frame.shape), PATHS, frame)
    assert omega.diagonal() == pytest.approx(frame.data_mask.sum(), rel=1e-5)


def test_conditional_bound_holds_the_simulated_distance():
    omega = analysis.codeword_difference_matrix(ERROR, PATHS, FRAME)
    bound = analysis.conditional_pep_bound(omega, PATHS.gains, 1.5)
    simulated = mistaken(ERROR, PATHS, 1.5, np.random.default_rng(1))
    assert simulated == within_four_sigma(ndtr(-np.sqrt(-2 * np.log(bound))))
    assert simulated < bound


def test_rayleigh_pep_and_its_bounds_against_simulation():
    rng = np.random.default_rng(2)
    omega = analysis.codeword_difference_matrix(ERROR, PATHS, FRAME)
    simulated = mistaken(ERROR, faded(gaussian(rng, (TRIALS, 3), 1 / 3)), 0.5, rng)
    assert simulated == within_four_sigma(analysis.rayleigh_pep(omega, 0.5))
    assert simulated < analysis.fading_pep_bound(omega, 0.5) < 8 * simulated


@pytest.mark.parametrize("mean", [0, np.array([0.5, 0.3j, -0.2 + 0.4j])])
def test_fading_bound_is_the_mean_of_the_conditional_one(mean):
    omega = analysis.codeword_difference_matrix(ERROR, PATHS, FRAME)
    gains = mean + gaussian(np.random.default_rng(3), (TRIALS, 3), 1 / 3)
    expected = analysis.fading_pep_bound(omega, 1, mean * np.ones(3))
    assert analysis.conditional_pep_bound(omega, gains, 1).mean() == within_four_sigma(expected)


def test_unconditional_bounds_hold_over_random_channels():
    rng = np.random.default_rng(4)
    few = mistaken(ERROR, otfs.RandomPaths(2, 3, 1).draw(TRIALS, rng), 0.2, rng)
    # At a high SNR, a Chernoff bound of diversity 2 is 16/3 times the probability.
    assert 3 * few < analysis.unconditional_pep_bound(12, 2, 0.2) < 8 * few
    many = mistaken(ERROR, otfs.RandomPaths(8, 3, 1).draw(TRIALS, rng), 0.5, rng)
    assert 0 < many < analysis.many_paths_pep_bound(12, 0.5) == pytest.approx(np.exp(-1.5))


@pytest.mark.parametrize(("column", "rank"), [([1, 1, 1, 1], 1), ([2, 0, 0, 0], 2)])
def test_diversity_and_coding_gain_give_the_simulated_error_rate(column, rank):
    """A constant signal looks the same at any delay. The asymptote is good to 35 % here."""
    rng, noise_var = np.random.default_rng(5), 0.04
    error = np.outer(column, [1, 0, 0, 0])
    paths = faded(gaussian(rng, (TRIALS, 2), 1 / 2), [0, 1], [0, 0])
    omega = analysis.codeword_difference_matrix(error, paths, FRAME)[0]
    assert analysis.diversity(omega) == rank
    chernoff = (analysis.coding_gain(omega) / (4 * noise_var)) ** -rank
    asymptote = chernoff * {1: 1 / 4, 2: 3 / 16}[rank]
    assert mistaken(error, paths, noise_var, rng) == pytest.approx(asymptote, rel=0.35)
    assert analysis.fading_pep_bound(omega, noise_var / 1e4) == pytest.approx(
        chernoff / 1e4**rank, rel=1e-3
    )


@settings(max_examples=25, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**32), count=st.integers(1, 6))
def test_coding_gain_of_full_diversity_is_within_its_bound(seed, count):
    error = gaussian(np.random.default_rng(seed), (4, 4))
    paths = otfs.RandomPaths(count, 3, 1, fractional_doppler=True).draw(seed=seed)
    omega = analysis.codeword_difference_matrix(error, paths, FRAME)
    distance = np.sum(abs(error) ** 2)
    assert omega.diagonal() == pytest.approx(distance, rel=1e-5)
    assert analysis.diversity(omega) == count
    assert 0 < analysis.coding_gain(omega) <= analysis.coding_gain_bound(distance, count) * 1.0001


def test_equal_codewords_are_a_coin_toss():
    omega = analysis.codeword_difference_matrix(0 * ERROR, PATHS, FRAME)
    assert (analysis.diversity(omega), analysis.coding_gain(omega)) == (0, 0)
    assert analysis.rayleigh_pep(omega, 0.1) == 0.5


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (analysis.diversity, ([1, 2],), "P, P"),
        (analysis.diversity, ([[1, 2], [0, 1]],), "not Hermitian"),
        (analysis.coding_gain, (-np.eye(2),), "semidefinite"),
        (analysis.rayleigh_pep, (np.eye(2), 0), "noise_var is 0"),
        (analysis.conditional_pep_bound, (np.eye(2), [1], 1), "gains has shape"),
        (analysis.unconditional_pep_bound, (4, 2, 1, 3), "rank is 3"),
        (analysis.codeword_difference_matrix, (np.ones(16), PATHS, FRAME), "error has shape"),
        (
            analysis.codeword_difference_matrix,
            (np.ones((2000, 1, 4, 4)), otfs.RandomPaths().draw(2000), FRAME),
            "split the batch",
        ),
    ],
)
def test_bad_input_is_named(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)
