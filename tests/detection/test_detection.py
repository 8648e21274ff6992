import numpy as np
import pytest
from gnuradio import otfs
from reference import detection as reference
from reference.detection import gaussian, label_bits
from reference.waveform import grid_matrix, whitener
from scipy.special import erfc

DETECTORS = ["lmmse", "cross_domain"]
PREFIXES = ["rcp", "rzp", "cp", "zp"]
QPSK = otfs.make_constellation("qpsk").points
THESIS_FRAME = otfs.Frame(64, 32, "rcp", 10)
THESIS_PATHS = otfs.Paths(
    [-0.27 + 0.35j, 0.17 + 0.01j, 0.56 - 0.33j, 0.31 - 0.56j],
    [0, 9, 4, 7],
    [4.70, -2.26, 1.23, -3.46],
)
SMALL_FRAME = otfs.Frame(32, 12, "rcp", 4)
MILD_PATHS = otfs.Paths([0.9, 0.3j, -0.2], [0, 1, 4], [0.4, -1.7, 2.2])


def send(rng, frame, paths, name, noise_var, batch=()):
    """The bits of the data cells, the sent grid and the received one."""
    constellation = otfs.make_constellation(name)
    bits = rng.integers(0, 2, (*batch, frame.data_cells, constellation.bits_per_symbol), np.uint8)
    sent = frame.place(constellation.map(bits))
    samples = paths.apply(frame.modulate(sent), frame)
    if frame.prefix in ("rzp", "zp"):
        return bits, sent, frame.demodulate(samples + gaussian(rng, samples.shape, noise_var))
    clean = frame.demodulate(samples)
    return bits, sent, clean + gaussian(rng, clean.shape, noise_var)


def bit_errors(result, bits):
    return np.count_nonzero(result.bits.reshape(bits.shape) != bits)


def ten_paths(rng, count):
    shape = (count, 10)
    return otfs.Paths(
        gaussian(rng, shape, 0.1), rng.integers(0, 11, shape), rng.uniform(-5, 5, shape)
    )


LMMSE_CASES = {
    "no pilot": (otfs.Frame(16, 16, "rcp", 3), [0, 1, 3]),
    "one path": (otfs.Frame(8, 4, "rcp", 2), [2]),
    "odd sizes": (otfs.Frame(13, 19, "rcp", 4), [0, 2, 4]),
    "one slot": (otfs.Frame(200, 1, "rcp", 3), [0, 1, 3]),
    "band longer than M": (otfs.Frame(4, 70, "rcp", 6), [0, 5, 6]),
    "spread pilot": (otfs.Frame(24, 7, pilot=otfs.Pilot("spread", 4)), [0, 1, 3]),
    "impulse pilot": (otfs.Frame(16, 17, pilot=otfs.Pilot("impulse", 4, row=0)), [0, 2, 3]),
    "shallow guard": (otfs.Frame(24, 11, "rcp", 7, otfs.Pilot("spread", 2)), [0, 3, 7]),
    "fractional delays": (otfs.Frame(48, 9, "rcp", 20), [0.3, 1.5, 3.8]),
    "fractional, pilot": (otfs.Frame(48, 9, "rcp", 20, otfs.Pilot("spread", 5)), [0.3, 1.5, 3.8]),
    "rzp": (otfs.Frame(16, 12, "rzp", 3), [0, 1, 3]),
    "cp": (otfs.Frame(12, 5, "cp", 3), [0, 1, 3]),
    "zp": (otfs.Frame(12, 5, "zp", 3), [0, 1, 3]),
    "rzp longer than M": (otfs.Frame(4, 70, "rzp", 6), [0, 5, 6]),
    "cp as long as M": (otfs.Frame(4, 19, "cp", 4), [0, 1, 4]),
    "cp, shallow guard": (otfs.Frame(15, 4, "cp", 7, otfs.Pilot("spread", 2, row=5)), [0, 3, 7]),
    "zp, pilot": (otfs.Frame(16, 5, "zp", 3, otfs.Pilot("impulse", 4, row=6)), [0, 2, 3]),
    "rzp, fractional delays": (otfs.Frame(48, 9, "rzp", 20), [0.3, 1.5, 3.8]),
}


def matrix_of(paths, frame):
    if (paths.delays % 1 == 0).all():
        arrays = (paths.gains, paths.delays, paths.dopplers)
        return grid_matrix(*arrays, *frame.shape, frame.prefix, frame.prefix_len)
    # test_channel.py holds `apply` to the ideal fractional delay.
    cells = frame.M * frame.N
    sent = frame.modulate(np.eye(cells).reshape(cells, *frame.shape))
    return frame.demodulate(paths.apply(sent, frame)).reshape(cells, cells).T.astype(complex)


def white_model(frame, paths, grid):
    """The matrix of the data cells and the grid without the pilot's echo, both with white noise."""
    H = matrix_of(paths, frame)
    whiten = whitener(*frame.shape, frame.prefix, frame.prefix_len)
    without_pilot = grid.ravel() - H @ frame.pilot_grid.ravel()
    return whiten @ H[:, frame.data_mask.ravel()], whiten @ without_pilot


@pytest.fixture(scope="module", params=LMMSE_CASES)
def dense_case(request):
    rng = np.random.default_rng(5)
    frame, delays = LMMSE_CASES[request.param]
    count, noise_var = len(delays), 0.1
    paths = otfs.Paths([0.7, 0.5j, -0.4 + 0.3j][:count], delays, [0.3, -1.6, 1.2][:count])
    _, sent, grid = send(rng, frame, paths, "qpsk", noise_var)
    return frame, paths, sent, grid, noise_var, *white_model(frame, paths, grid)


@pytest.fixture(scope="module")
def dense_lmmse(dense_case):
    frame, paths, _, grid, noise_var, H, received = dense_case
    biased, shares = reference.lmmse(H, received, noise_var)
    row_shares = shares.reshape(-1, frame.N).mean(1).repeat(frame.N)
    return frame, paths, grid, noise_var, biased / row_shares, 1 / row_shares - 1


def test_lmmse_is_the_dense_formula(dense_lmmse, instruction_set):
    frame, paths, grid, noise_var, expected, variances = dense_lmmse
    detector = otfs.make_detector("lmmse", frame, "qpsk")
    result = detector.detect(grid, paths, noise_var)
    equalized = result.equalized[frame.data_mask]
    np.testing.assert_allclose(equalized, expected, atol=1e-3)
    llrs = reference.exact_llrs(expected, variances, detector.constellation.points)
    np.testing.assert_allclose(result.llrs[frame.data_mask], llrs, rtol=2e-3, atol=1e-2)
    known = ~frame.data_mask
    assert not result.llrs[known].any()
    np.testing.assert_array_equal(result.symbols[known], frame.pilot_grid[known])


@pytest.mark.usefixtures("instruction_set")
def test_the_matched_filter_bound_is_the_dense_formula(dense_case):
    frame, paths, sent, grid, noise_var, H, received = dense_case
    result = otfs.matched_filter_bound(frame, "qpsk", grid, paths, noise_var, sent)
    x, energies = sent[frame.data_mask], np.sum(np.abs(H) ** 2, 0)
    expected = x + H.conj().T @ (received - H @ x) / energies
    llrs = reference.exact_llrs(expected, noise_var / energies, QPSK)
    np.testing.assert_allclose(result.llrs[frame.data_mask], llrs, rtol=2e-3, atol=1e-2)
    ber = np.mean(erfc(np.sqrt(energies / noise_var / 2)) / 2)
    assert otfs.matched_filter_ber(frame, "qpsk", paths, noise_var) == pytest.approx(ber, rel=2e-3)


@pytest.mark.parametrize("name", otfs.constellation_names())
def test_the_bounds_closed_form_is_its_error_rate(rng, name):
    frame = otfs.Frame(32, 12, "zp", 4)
    bits, sent, grids = send(rng, frame, MILD_PATHS, name, 0.4, (200,))
    result = otfs.matched_filter_bound(frame, name, grids, MILD_PATHS, 0.4, sent)
    points = otfs.make_constellation(name).points
    labels = np.abs(result.symbols[..., None] - points).argmin(-1)
    ber = np.mean(label_bits(len(points))[labels].reshape(bits.shape) != bits)
    # At least 1,100 errors, so 10 % is three standard deviations.
    assert otfs.matched_filter_ber(frame, name, MILD_PATHS, 0.4) == pytest.approx(ber, rel=0.1)
    silence = otfs.Paths([0], [0], [0])
    assert otfs.matched_filter_ber(frame, name, silence, 0.4) == pytest.approx(0.5, abs=1e-3)


def test_the_bound_cancels_a_superimposed_pilot_once(rng):
    frame = otfs.Frame(32, 12, pilot=otfs.Pilot("superimposed", 5, boost_db=-6))
    bits, sent, grid = send(rng, frame, MILD_PATHS, "qpsk", 0)
    result = otfs.matched_filter_bound(frame, "qpsk", grid, MILD_PATHS, 0.1, sent)
    data = otfs.make_constellation("qpsk").map(bits).reshape(frame.shape)
    np.testing.assert_allclose(result.equalized, data, atol=1e-4)


@pytest.mark.parametrize("name", ["cross_domain", "mp"])
def test_certain_priors_leave_the_matched_filters_llrs_as_extrinsic(rng, name):
    bits, _, grid = send(rng, SMALL_FRAME, paths := otfs.Paths([0.6], [2], [1]), "qpsk", 0)
    signs = 2.0 * bits.reshape(32, 12, 2) - 1
    result = otfs.make_detector(name, SMALL_FRAME, "qpsk").detect(grid, paths, 0.1, signs * np.inf)
    np.testing.assert_allclose(result.extrinsic, signs * 2 * 0.6**2 / 0.1, rtol=0.01)


def test_the_closed_form_refuses_an_irregular_constellation():
    with pytest.raises(ValueError, match="matched_filter_bound"):
        otfs.matched_filter_ber(SMALL_FRAME, [1, 2j, -1.5, 0.3 - 1j], MILD_PATHS, 0.1)


@pytest.mark.parametrize("prefix", PREFIXES)
def test_zf_is_least_squares(rng, prefix):
    frame = otfs.Frame(12, 9, prefix, 4)
    _, _, grid = send(rng, frame, MILD_PATHS, "qpsk", 0.1)
    H, received = white_model(frame, MILD_PATHS, grid)
    inverse = np.linalg.pinv(H)
    variances = 0.1 * np.sum(np.abs(inverse) ** 2, 1).reshape(frame.shape).mean(1, keepdims=True)
    llrs = reference.exact_llrs((inverse @ received).reshape(frame.shape), variances, QPSK)
    result = otfs.make_detector("zf", frame, "qpsk").detect(grid, MILD_PATHS, 0.1)
    np.testing.assert_allclose(result.llrs, llrs, rtol=2e-3, atol=1e-2)


@pytest.mark.parametrize("prefix", ["cp", "zp"])
def test_llrs_are_right_in_a_short_ring_at_a_high_snr(rng, prefix):
    frame, paths = otfs.Frame(8, 4, prefix, 3), otfs.Paths([0.7, 0.7j], [0, 3], [0, 1])
    _, _, grid = send(rng, frame, paths, "qpsk", 1e-3)
    biased, shares = reference.lmmse(*white_model(frame, paths, grid), 1e-3)
    shares = shares.reshape(frame.shape).mean(1, keepdims=True)
    llrs = reference.exact_llrs(biased.reshape(frame.shape) / shares, 1 / shares - 1, QPSK)
    result = otfs.make_detector("lmmse", frame, "qpsk").detect(grid, paths, 1e-3)
    np.testing.assert_allclose(result.llrs, llrs, rtol=5e-3)


@pytest.mark.parametrize("prefix", PREFIXES)
def test_uamp_is_the_algorithm_with_an_svd(rng, prefix):
    frame = otfs.Frame(12, 9, prefix, 4)
    _, _, grid = send(rng, frame, MILD_PATHS, "qpsk", 0.3)
    expected = reference.uamp(*white_model(frame, MILD_PATHS, grid), 0.3, QPSK, 4, frame.N)
    result = otfs.make_detector("uamp", frame, "qpsk", iterations=4).detect(grid, MILD_PATHS, 0.3)
    np.testing.assert_allclose(result.equalized.ravel(), expected, atol=2e-3)


@pytest.mark.parametrize(("prefix", "M"), [("rcp", 6), *((prefix, 12) for prefix in PREFIXES)])
def test_mrc_is_the_dense_sweep(rng, prefix, M, instruction_set):
    frame = otfs.Frame(M, 19, prefix, 4)
    _, _, grid = send(rng, frame, MILD_PATHS, "qpsk", 0.3)
    H, received = white_model(frame, MILD_PATHS, grid)
    power = np.sum(np.abs(MILD_PATHS.gains) ** 2)
    expected = reference.rake(H, received, 0.3, power, QPSK, 2, frame.N, 0.8)
    detector = otfs.make_detector("mrc", frame, "qpsk", iterations=2, damping=0.8)
    result = detector.detect(grid, MILD_PATHS, 0.3)
    np.testing.assert_allclose(result.equalized.ravel(), expected, atol=2e-3)


@pytest.mark.parametrize("prefix", PREFIXES)
@pytest.mark.parametrize(
    ("shape", "name", "pilot"),
    [((3, 2), "qpsk", None), ((4, 3), "bpsk", None), ((6, 1), "8psk", otfs.Pilot("impulse", 2))],
)
def test_ml_gives_the_exact_marginals_and_the_best_frame(rng, prefix, shape, name, pilot):
    frame = otfs.Frame(*shape, prefix, 2, pilot)
    paths = otfs.Paths([0.7, 0.5j, -0.4], [0, 1, 2], [0.3, -0.6, 1])
    detector = otfs.make_detector("ml", frame, name)
    bits, _, grid = send(rng, frame, paths, name, 0.5)
    priors = rng.normal(0, 1, (*shape, bits.shape[-1]))
    result = detector.detect(grid, paths, 0.5, priors)
    llrs, best = reference.exhaustive(
        *white_model(frame, paths, grid),
        0.5,
        detector.constellation.points,
        priors[frame.data_mask],
    )
    np.testing.assert_allclose(result.llrs[frame.data_mask], llrs, atol=1e-3)
    np.testing.assert_array_equal(result.symbols[frame.data_mask], best)


def test_cross_domain_reports_what_each_iteration_reaches(rng):
    _, sent, grids = send(rng, THESIS_FRAME, THESIS_PATHS, "qpsk", 10**-1.2, (100,))
    detector = otfs.make_detector("cross_domain", THESIS_FRAME, "qpsk", iterations=3)
    report = detector.detect(grids, THESIS_PATHS, 10**-1.2)
    assert report.variances.shape == report.effective_snr_db.shape == (100, 3)
    np.testing.assert_allclose(report.effective_snr_db.mean(0), [8.21, 11.63, 12.23], atol=0.1)
    first = otfs.make_detector("lmmse", THESIS_FRAME, "qpsk").detect(grids, THESIS_PATHS, 10**-1.2)
    mse = np.mean(np.abs(first.means - sent) ** 2)
    assert report.variances[:, 0].mean() == pytest.approx(mse, rel=0.1)
    assert (np.diff(report.variances.mean(0)) < 0).all()


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize("constellation", otfs.constellation_names())
def test_every_constellation_is_detected(rng, name, constellation, instruction_set):
    bits, sent, grid = send(rng, SMALL_FRAME, MILD_PATHS, constellation, 1e-4, (2,))
    result = otfs.make_detector(name, SMALL_FRAME, constellation).detect(grid, MILD_PATHS, 1e-4)
    assert bit_errors(result, bits) == 0
    np.testing.assert_allclose(result.symbols, sent, atol=1e-6)


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize("constellation", ["qpsk", "8psk", "64qam"])
def test_on_a_flat_channel_llrs_are_exact_with_priors(rng, name, constellation):
    paths = otfs.Paths([0.8j], [0], [0])
    detector = otfs.make_detector(name, SMALL_FRAME, constellation)
    _, _, grid = send(rng, SMALL_FRAME, paths, constellation, 0.2)
    priors = rng.normal(0, 2, (*grid.shape, detector.constellation.bits_per_symbol))
    result = detector.detect(grid, paths, 0.2, priors=priors)
    llrs = reference.exact_llrs(grid / 0.8j, 0.2 / 0.64, detector.constellation.points, priors)
    np.testing.assert_allclose(result.llrs, llrs, rtol=2e-3, atol=1e-2)
    np.testing.assert_allclose(result.extrinsic, llrs - priors, rtol=2e-3, atol=1e-2)


@pytest.mark.parametrize("name", DETECTORS)
def test_certain_priors_cancel_all_interference(rng, name):
    bits, sent, grid = send(rng, THESIS_FRAME, THESIS_PATHS, "qpsk", 0.1, (10,))
    priors = np.where(bits, np.inf, -np.inf).reshape(*grid.shape, 2)
    result = otfs.make_detector(name, THESIS_FRAME, "qpsk").detect(grid, THESIS_PATHS, 0.1, priors)
    bound = 0.1 / np.sum(np.abs(THESIS_PATHS.gains) ** 2)
    assert np.mean(np.abs(result.equalized - sent) ** 2) == pytest.approx(bound, rel=0.03)


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize("pilot", [None, otfs.Pilot("spread", 5)], ids=["plain", "pilot"])
@pytest.mark.parametrize("gains", [[0, 0], [1, -1], [1, 0.5j], [1e-6, 1e-6], [1e4, 1e3]])
def test_results_are_finite_at_any_snr(rng, name, pilot, gains):
    frame = otfs.Frame(32, 12, "rcp", 4, pilot)
    paths = otfs.Paths(gains, [0, 4], [0, 0])
    detector = otfs.make_detector(name, frame, "16qam")
    for noise_var in [*10 ** (-np.arange(-10, 61, 10) / 10), 0]:
        _, sent, grid = send(rng, frame, paths, "16qam", noise_var)
        result = detector.detect(grid, paths, noise_var)
        for values in (result.llrs, result.means, result.equalized, result.symbols):
            assert np.isfinite(values).all()
        if gains[0] >= 1 and gains[1] != -1 and noise_var < 2e-3:
            np.testing.assert_allclose(result.symbols, sent, atol=1e-5)
        if gains[0] == 0 and noise_var > 0:
            assert np.abs(result.llrs).max() < 0.01


def test_the_banded_reference_is_the_dense_equation(rng):
    channel = reference.CyclicChannel([0.7, 0.5j, 0.4], [0, 2, 5], [0.3, -1.2, 2], 45)
    H, r, m = channel.H.toarray(), gaussian(rng, 45), gaussian(rng, 45)
    for v in (1, 1e-2, 1e-6):
        back = H.conj().T @ np.linalg.inv(v * H @ H.conj().T + 0.05 * np.eye(45))
        e = np.trace(back @ H).real / 45
        mean, variance = channel.extrinsic(r, m, v, 0.05)
        np.testing.assert_allclose(mean, m + back @ (r - H @ m) / e, atol=1e-4)
        assert variance == pytest.approx(1 / e - v, rel=1e-4)


@pytest.mark.parametrize(("name", "es_n0_db", "count"), [("qpsk", 12, 60), ("16qam", 17, 20)])
def test_cross_domain_errs_at_most_15_percent_more_than_float64(rng, name, es_n0_db, count):
    noise_var, paths = 10 ** (-es_n0_db / 10), ten_paths(rng, count)
    bits, _, grids = send(rng, THESIS_FRAME, paths, name, noise_var, (count,))
    points = otfs.make_constellation(name).points.astype(complex)
    expected = np.zeros(5, int)
    for i, grid in enumerate(grids):
        channel = reference.CyclicChannel(paths.gains[i], paths.delays[i], paths.dopplers[i], 2048)
        labels = reference.cross_domain(grid, channel, noise_var, points, 5).reshape(5, -1)
        expected += (label_bits(len(points))[labels] != bits[i]).sum((1, 2))
    for iterations in (1, 2, 5):
        detector = otfs.make_detector("cross_domain", THESIS_FRAME, name, iterations=iterations)
        errors = bit_errors(detector.detect(grids, paths, noise_var), bits)
        print(f"{name}, {iterations} iterations: {errors} errors, {expected[iterations - 1]}")
        assert expected[iterations - 1] >= 50
        assert errors <= 1.15 * expected[iterations - 1]


@pytest.mark.parametrize(("name", "es_n0_db", "mse"), [("qpsk", 12, 1.3e-4), ("16qam", 17, 1.6e-3)])
def test_final_mse_of_the_thesis_is_reached_within_half_a_db(rng, name, es_n0_db, mse):
    detector = otfs.make_detector("cross_domain", THESIS_FRAME, name, iterations=10)

    def measure(level_db):
        noise_var = 10 ** (-level_db / 10)
        _, sent, grids = send(rng, THESIS_FRAME, THESIS_PATHS, name, noise_var, (600,))
        return np.mean(np.abs(detector.detect(grids, THESIS_PATHS, noise_var).means - sent) ** 2)

    at, above, below = (measure(es_n0_db + step) for step in (0, 0.5, -0.5))
    print(f"{name}: final MSE {at:.2e}; 0.5 dB higher {above:.2e}, lower {below:.2e}")
    assert above < mse < below
    assert above < at < below


@pytest.mark.parametrize(("iterations", "predicted_db"), [(1, 8.21), (2, 11.63), (3, 12.23)])
def test_effective_snr_is_within_a_tenth_of_a_db_of_state_evolution(rng, iterations, predicted_db):
    _, sent, grids = send(rng, THESIS_FRAME, THESIS_PATHS, "qpsk", 10**-1.2, (100,))
    detector = otfs.make_detector("cross_domain", THESIS_FRAME, "qpsk", iterations=iterations)
    equalized = detector.detect(grids, THESIS_PATHS, 10**-1.2).equalized
    snr_db = -10 * np.log10(np.mean(np.abs(equalized - sent) ** 2))
    print(f"effective SNR after {iterations}: {snr_db:.2f} dB")
    assert snr_db == pytest.approx(predicted_db, abs=0.1)


@pytest.fixture(scope="module")
def ber_curves():
    """For each count of iterations, the BER by Es/N0, and the matched-filter bound at 12 dB.

    The few weakest channels make most of the errors, so it takes 4,000 to settle within 10 %.
    """
    rng, batches, count = np.random.default_rng(2022), 16, 250
    levels = {1: (12, 15, 17), 2: (12, 13.5), 5: (10.5, 12)}
    curves = {iterations: dict.fromkeys(dbs, 0.0) for iterations, dbs in levels.items()}
    bound = 0.0
    for _ in range(batches):
        paths = ten_paths(rng, count)
        bits, _, clean = send(rng, THESIS_FRAME, paths, "qpsk", 0, (count,))
        noise = gaussian(rng, clean.shape)
        for rounds, curve in curves.items():
            detector = otfs.make_detector("cross_domain", THESIS_FRAME, "qpsk", iterations=rounds)
            for db in curve:
                result = detector.detect(clean + noise * 10 ** (-db / 20), paths, 10 ** (-db / 10))
                curve[db] += bit_errors(result, bits) / bits.size / batches
        energies = np.sum(np.abs(paths.gains) ** 2, axis=1)
        bound += np.mean(erfc(np.sqrt(energies * 10**1.2 / 2)) / 2) / batches
    return curves, bound


@pytest.mark.parametrize(("iterations", "thesis_db"), [(2, 3.2), (5, 4.1)])
def test_gain_over_lmmse_is_within_half_a_db_of_the_thesis(ber_curves, iterations, thesis_db):
    def needed_db(curve):
        assert min(curve.values()) < 1e-3 < max(curve.values())
        return np.interp(3, -np.log10(list(curve.values())), list(curve))

    curves, _ = ber_curves
    gain_db = needed_db(curves[1]) - needed_db(curves[iterations])
    print(f"gain with {iterations} iterations: {gain_db:.2f} dB")
    assert gain_db == pytest.approx(thesis_db, abs=0.5)


@pytest.mark.parametrize(("iterations", "expected"), [(1, 1.1e-2), (2, 1.6e-3), (5, 5.5e-4)])
def test_ber_at_12_db_is_within_30_percent_of_a_separate_program(ber_curves, iterations, expected):
    curves, bound = ber_curves
    print(f"BER with {iterations} iterations: {curves[iterations][12]:.2e}, bound {bound:.2e}")
    assert curves[iterations][12] == pytest.approx(expected, rel=0.3)
    assert bound == pytest.approx(3.7e-4, rel=0.3)
    assert curves[iterations][12] > bound


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"noise_var": -1}, "noise_var is -1"),
        ({"noise_var": np.nan}, "noise_var is nan"),
        ({"grid": np.zeros((12, 32))}, "grid has shape"),
        ({"grid": np.full((32, 12), np.nan)}, "grid holds NaN"),
        ({"grid": np.zeros((2, 32, 12)), "noise_var": [1, 1, 1]}, "leading shapes"),
        ({"priors": np.zeros((32, 12, 3))}, "priors has shape"),
        ({"priors": np.full((32, 12, 2), np.nan)}, "priors holds NaN"),
        ({"channel": otfs.Paths([1], [5], [0])}, "beyond the prefix"),
        ({"channel": otfs.Taps(np.ones((7, 2)))}, "samples"),
        ({"channel": "eva"}, "give otfs.Paths"),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    arguments = {"grid": np.zeros((32, 12)), "channel": MILD_PATHS, "noise_var": 0.1}
    with pytest.raises(ValueError, match=cause):
        otfs.make_detector("lmmse", SMALL_FRAME, "qpsk").detect(**arguments | change)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("lmse", {}, "unknown detector.*lmmse"),
        ("cross_domain", {"iterations": 0}, "iterations"),
        ("ml", {}, r"2\^768 .* 2\^20.*cross_domain"),
        ("mrc", {"damping": 0}, "damping"),
        ("cross_domain", {"rounds": 2}, "rounds"),
    ],
)
def test_bad_names_and_options_are_refused(name, options, cause):
    with pytest.raises(ValueError, match=cause):
        otfs.make_detector(name, SMALL_FRAME, "qpsk", **options)
