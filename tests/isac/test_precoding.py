import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import analysis
from gnuradio.otfs.isac import Precoder, determinant_bound, precoded_difference_matrix

M, N = 6, 4
FRAME = otfs.Frame(M, N, "rcp", 3)
PATHS = otfs.Paths([0.8, 0.5j, -0.3], [0, 3, 3], [1.3, -0.4, 2])
GRID = np.random.default_rng(0).normal(size=(M, N, 2)) @ [1, 1j]


def shift(delay):
    return np.roll(np.eye(M * N), int(delay), axis=0)


def turn(doppler):
    return np.diag(np.exp(2j * np.pi * doppler * np.arange(M * N) / (M * N)))


def dense_precoders(precoder):
    indices = PATHS.delays, PATHS.dopplers, precoder.virtual_delays, precoder.virtual_dopplers
    return [
        turn(-k) @ shift(-l) @ shift(new_l) @ turn(new_k)
        for l, k, new_l, new_k in zip(*indices, strict=True)
    ]


def time_samples(grid):
    return np.fft.ifft(grid, axis=1, norm="ortho").ravel("F")


def received(beams, paths):
    each = otfs.Paths(
        paths.gains[:, None], paths.delays[:, None], paths.dopplers[:, None], batch=True
    )
    return FRAME.demodulate(each.apply(beams, FRAME).sum(0))


def test_the_beams_are_the_dense_matrices_times_the_samples():
    precoder = Precoder(FRAME, PATHS)
    expected = [w @ time_samples(GRID) for w in dense_precoders(precoder)]
    np.testing.assert_allclose(precoder.apply(FRAME.modulate(GRID))[:, 3:], expected, atol=1e-5)


@pytest.mark.parametrize("true", [PATHS, otfs.Paths([1, 1j, 0.5], [1, 2, 3], [1.1, 0, 2.3])])
def test_the_user_sees_the_effective_paths(true):
    precoder = Precoder(FRAME, PATHS, [0, 5, 2], [3, 0, 1])
    frame = precoder.receiver_frame
    expected = frame.demodulate(precoder.effective(true).apply(frame.modulate(GRID), frame))
    ours = received(precoder.apply(FRAME.modulate(GRID)), true)
    np.testing.assert_allclose(ours, expected, atol=1e-4)


def test_drawn_indices_differ_and_a_batch_is_its_frames():
    paths = otfs.RandomPaths(4, 3, 1, fractional_doppler=True).draw(20)
    precoder = Precoder(FRAME, paths)
    for indices in (precoder.virtual_delays, precoder.virtual_dopplers):
        assert all(len(set(row)) == 4 for row in indices)
    last = otfs.Paths(paths.gains[-1], paths.delays[-1], paths.dopplers[-1])
    alone = Precoder(FRAME, last, precoder.virtual_delays[-1], precoder.virtual_dopplers[-1])
    sent = FRAME.modulate(GRID)
    np.testing.assert_allclose(precoder.apply(sent)[-1], alone.apply(sent), atol=1e-6)


def test_the_difference_matrix_is_the_dense_gram_matrix():
    precoder, powers = Precoder(FRAME, PATHS), np.array([0.5, 1, 1.5])
    columns = np.sqrt(powers) * np.transpose(
        [
            shift(l) @ turn(k) @ w @ time_samples(GRID)
            for l, k, w in zip(PATHS.delays, PATHS.dopplers, dense_precoders(precoder), strict=True)
        ]
    )
    omega = precoded_difference_matrix(GRID, precoder, powers)
    np.testing.assert_allclose(omega, columns.conj().T @ columns, atol=1e-3)


def test_one_wrong_symbol_reaches_the_bound_even_on_paths_in_one_bin():
    error = np.zeros((M, N))
    error[2, 1] = 2
    paths = otfs.Paths([1, 1, 1], [1, 1, 1], [0.3, 0.3, 0.3])
    omega = precoded_difference_matrix(error, Precoder(FRAME, paths))
    assert analysis.diversity(analysis.codeword_difference_matrix(error, paths, FRAME)) == 1
    assert np.linalg.det(omega).real == pytest.approx(64, rel=1e-4)
    assert determinant_bound(4, 3) == 64
    assert analysis.fading_pep_bound(omega, 0.1) == pytest.approx((1 + 10 / 3) ** -3, rel=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Precoder(otfs.Frame(M, N, "cp", 3), PATHS), "rcp"),
        (lambda: Precoder(otfs.Frame(M, N, "rcp", 2), PATHS), "delay 3"),
        (lambda: Precoder(otfs.Frame(M, 2, "rcp", 3), PATHS), "3 paths cannot"),
        (lambda: Precoder(FRAME, PATHS, [0, 1]), "each of 3"),
        (lambda: Precoder(FRAME, PATHS, [0, 1, 6]), "holds 6"),
        (lambda: Precoder(FRAME, PATHS, None, [0, 1, 1.5]), "holds 1.5"),
        (lambda: Precoder(FRAME, PATHS).apply(np.ones(5)), "shape"),
        (lambda: Precoder(FRAME, PATHS).effective(otfs.Paths([1], [0], [0])), "precoder's 3"),
        (lambda: precoded_difference_matrix(GRID, Precoder(FRAME, PATHS), [1, 1]), "powers"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
