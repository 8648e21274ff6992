import numpy as np
import pytest
from gnuradio import otfs
from numpy.testing import assert_allclose, assert_array_equal
from reference.detection import gaussian
from reference.waveform import through_paths

PATHS = otfs.Paths([0.8, 0.5j, -0.3], [0, 1, 3], [0.3, -0.45, 0.2])
QPSK = otfs.make_constellation("qpsk")


def symbol_matrices(frame, paths=PATHS):
    """(N, M, M): from sent to received subcarriers, by the channel's equation."""
    M, N, guard = frame.M, frame.N, frame.prefix_len
    columns = []
    for m in range(M):
        sent = np.tile(np.exp(2j * np.pi * m * np.arange(-guard, M) / M), N)
        heard = through_paths(sent, paths.gains, paths.delays, paths.dopplers, M * N, guard)
        columns.append(np.fft.fft(heard.reshape(N, -1)[:, guard:]) / M)
    return np.stack(columns, axis=-1)


def transmission(rng, frame, noise_var, batch=(), paths=PATHS):
    bits = rng.integers(0, 2, (*batch, frame.data_cells, 2))
    sent = frame.modulate(frame.place(QPSK.points[bits @ [2, 1]]))
    return bits, frame.demodulate(paths.apply(sent, frame) + gaussian(rng, sent.shape, noise_var))


def test_modulation_is_a_sum_of_subcarriers(rng):
    frame, grid = otfs.OfdmFrame(12, 3, 4), gaussian(rng, (2, 12, 3))
    tones = np.exp(2j * np.pi * np.outer(np.arange(-4, 12), np.arange(12)) / 12) / np.sqrt(12)
    expected = (tones @ grid).swapaxes(1, 2).reshape(2, -1)
    assert_allclose(frame.modulate(grid), expected, atol=1e-5)
    assert_allclose(frame.demodulate(expected), grid, atol=1e-5)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(("M", "N", "pilots"), [(16, 3, 0), (21, 18, 5), (4, 2, 0)])
@pytest.mark.parametrize("strength", [0, 2])
def test_lmmse_equals_the_dense_equations(rng, M, N, pilots, strength):
    frame, noise_var = otfs.OfdmFrame(M, N, 3, pilots), 0.05
    _, grid = transmission(rng, frame, noise_var)
    priors = strength * rng.standard_normal((M, N, 2))
    soft = -np.tanh(priors / 2) @ [1, 1j] / np.sqrt(2)
    means = np.where(frame.data_mask, soft, frame.pilot_grid)
    variances = (1 - abs(soft) ** 2) * frame.data_mask
    found = otfs.OfdmDetector("lmmse", frame, QPSK).detect(grid, PATHS, noise_var, priors)
    data = frame.data_mask[:, 0]
    for n, H in enumerate(symbol_matrices(frame)):
        W = H.conj().T @ np.linalg.inv((H * variances[:, n]) @ H.conj().T + noise_var * np.eye(M))
        share = np.diag(W @ H).real
        estimates = means[:, n] + W @ (grid[:, n] - H @ means[:, n]) / share
        precisions = 1 / (1 / share - variances[:, n])
        llrs = -np.sqrt(8) * precisions * np.array([estimates.real, estimates.imag])
        assert_allclose(found.equalized[data, n], estimates[data], rtol=0.01, atol=0.01)
        assert_allclose(found.precisions[data, n], precisions[data], rtol=0.01)
        assert_allclose(found.extrinsic[data, n], llrs.T[data], rtol=0.02, atol=0.1)
    assert not found.llrs[~data].any()
    assert_array_equal(found.symbols[~data], frame.pilot_grid[~data])


def test_sure_priors_cancel_the_ici_from_beyond_the_band(rng):
    frame, paths = otfs.OfdmFrame(64, 4, 3), otfs.Paths(PATHS.gains, PATHS.delays, [1.2, -1.4, 1])
    bits, grid = transmission(rng, frame, 1e-4, paths=paths)
    priors, sent = 20.0 * (2 * bits.reshape(64, 4, 2) - 1), frame.place(QPSK.points[bits @ [2, 1]])

    def errors_over_variances(cancel):
        detector = otfs.make_detector("lmmse", frame, QPSK, neighbours=1, cancel_far_ici=cancel)
        errors = abs(detector.detect(grid, paths, 1e-4, priors).equalized - sent) ** 2
        # The matched filter over three subcarriers has nearly all of a symbol's energy.
        return np.mean(errors * (abs(symbol_matrices(frame, paths)) ** 2).sum(axis=1).T) / 1e-4

    assert errors_over_variances(1) == pytest.approx(1.15, abs=0.3)
    assert errors_over_variances(0) > 300


@pytest.mark.parametrize("name", ["basis", "wiener"])
def test_pilots_in_every_third_symbol_follow_the_channel(rng, name):
    frame = otfs.OfdmFrame(32, 36, 3, 8, pilot_period=3, boost_db=3, scrambled=True)
    assert np.array_equal(np.flatnonzero(~frame.data_mask[0]), np.arange(1, 36, 3))
    assert abs(frame.pilot_grid[~frame.data_mask]) == pytest.approx(10 ** (3 / 20))
    paths = otfs.Paths(PATHS.gains, PATHS.delays, [1.2, -1.4, 1])
    _, grid = transmission(rng, frame, 1e-3, (10,), paths)
    estimator = otfs.make_estimator(
        name, frame, **({"max_doppler": 1.5} if name == "wiener" else {})
    )
    errors = abs(estimator.estimate(grid).channel.gains - paths.taps(frame).gains) ** 2
    # A pilot meets ICI of -23 dB, and 16 of them give 4 taps.
    assert 10 * np.log10(errors.sum(axis=-1).mean()) < -26


def test_one_tap_counts_each_subcarriers_interference(rng):
    frame = otfs.OfdmFrame(16, 3, 3)
    _, grid = transmission(rng, frame, 0.05)
    found = otfs.OfdmDetector("one_tap", frame, QPSK).detect(grid, PATHS, 0.05)
    for n, H in enumerate(symbol_matrices(frame)):
        own = abs(np.diag(H)) ** 2
        disturbance = 0.05 + (abs(H) ** 2).sum(axis=1) - own
        assert_allclose(found.equalized[:, n], grid[:, n] / np.diag(H), rtol=1e-3)
        assert_allclose(found.precisions[:, n], own / disturbance, rtol=1e-3)


@pytest.mark.parametrize("delays", [[0, 1, 3], [0.4, 1.5, 2.7]], ids=["whole", "fractional"])
def test_a_band_states_its_errors_and_beats_one_tap(rng, delays):
    frame, paths = otfs.OfdmFrame(128, 4, 3), otfs.Paths(PATHS.gains, delays, PATHS.dopplers * 2)
    bits, grids = transmission(rng, frame, 0.02, (60,), paths)
    sent, errors = frame.place(QPSK.points[bits @ [2, 1]]), {}
    for name in otfs.OfdmDetector.NAMES:
        found = otfs.OfdmDetector(name, frame, QPSK).detect(grids, paths, 0.02)
        scaled = abs(found.equalized - sent) ** 2 * found.precisions
        assert scaled.mean() == pytest.approx(1, abs=0.1)
        errors[name] = (found.bits.reshape(bits.shape) != bits).sum()
    assert errors["lmmse"] < 0.6 * errors["one_tap"]


def test_flat_noise_gives_the_textbook_error_rate(rng):
    frame, wire = otfs.OfdmFrame(64, 16, 2), otfs.Paths([1], [2], [0])
    bits, grids = transmission(rng, frame, 0.25, (30,), wire)
    found = otfs.OfdmDetector("lmmse", frame, QPSK).detect(grids, wire, 0.25)
    assert (found.bits.reshape(bits.shape) != bits).mean() == pytest.approx(0.02275, rel=0.1)


@pytest.mark.parametrize("name", [*otfs.OfdmDetector.NAMES, "zf", "uamp", "cross_domain"])
@pytest.mark.parametrize("M", [8, 64])
@pytest.mark.parametrize("gain", [0, 1e-12, 1, 1e12])
@pytest.mark.parametrize("noise_var", [0, 1e-6, 10, 1e30])
def test_results_are_finite(rng, name, M, gain, noise_var):
    frame = otfs.OfdmFrame(M, 2, 3, 2)
    paths = otfs.Paths(gain * PATHS.gains, PATHS.delays, PATHS.dopplers)
    _, grid = transmission(rng, frame, min(noise_var, 10), paths=paths)
    make = otfs.OfdmDetector if name in otfs.OfdmDetector.NAMES else otfs.make_detector
    for priors in (None, np.full((M, 2, 4), np.inf)):
        found = make(name, frame, "16qam").detect(grid, paths, noise_var, priors)
        for field, values in vars(found).items():
            assert np.isfinite(values).all(), field


def test_the_estimator_finds_the_channel_and_the_noise(rng):
    frame = otfs.OfdmFrame(64, 16, 3, 15)
    paths = otfs.Paths(PATHS.gains, PATHS.delays, [1.2, -1.8, 0.4])
    _, grids = transmission(rng, frame, 0.03, (40,), paths)
    estimate = otfs.OfdmEstimator(frame, max_doppler=2).estimate(grids)
    error = (abs(estimate.channel.gains - paths.taps(frame).gains) ** 2).sum(axis=-1).mean()
    assert error < 0.01
    assert estimate.error_var.mean() == pytest.approx(error, rel=0.5)
    assert estimate.noise_var.mean() == pytest.approx(0.03, rel=0.25)
    assert estimate.mean_doppler.mean() == pytest.approx(0.37, abs=0.1)
    assert not otfs.OfdmEstimator(frame, 2).estimate(0 * grids[0]).channel.gains.any()


@pytest.mark.parametrize(("N", "max_doppler"), [(1, 0.1), (8, 3), (8, 4)])
def test_the_estimator_knows_its_error_between_the_pilots(rng, N, max_doppler):
    frame = otfs.OfdmFrame(32, N, 8, 16)
    dopplers = rng.uniform(-max_doppler, max_doppler, (200, 8))
    paths = otfs.Paths(np.exp(2j * np.pi * rng.random((200, 8))) / 8**0.5, np.zeros(8), dopplers)
    _, grids = transmission(rng, frame, 0.003, (200,), paths)
    estimate = otfs.OfdmEstimator(frame, max_doppler, taps=1).estimate(grids)
    errors = abs(estimate.channel.gains - paths.taps(frame, 0, 1).gains) ** 2
    error = errors.reshape(200, N, 40)[..., 8:].mean()
    # The filter takes a symbol's mean gain for the gain at its middle, which costs up to 2 dB here.
    assert abs(10 * np.log10(estimate.error_var.mean() / error)) < 2.5


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: otfs.OfdmFrame(8, 2, pilots=8), "pilots is 8"),
        (lambda: otfs.OfdmDetector("onetap", otfs.OfdmFrame(8, 2), QPSK), "did you mean"),
        (lambda: otfs.OfdmDetector("lmmse", otfs.OfdmFrame(8, 2), QPSK, neighbours=65), "0 to 64"),
        (lambda: otfs.OfdmDetector("lmmse", otfs.Frame(8, 2), QPSK), "OfdmFrame"),
        (lambda: otfs.make_detector("lmmse", (8, 2), QPSK), "otfs.Frame"),
        (lambda: otfs.OfdmEstimator(otfs.OfdmFrame(8, 2, 3, 4), 1), "more pilots than taps"),
    ],
)
def test_bad_settings_are_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize(("N", "max_doppler"), [(1, 0.2), (2, 0), (7, 3.5), (150, 2), (301, 120)])
def test_the_estimator_is_the_dense_wiener_filter(rng, N, max_doppler):
    frame = otfs.OfdmFrame(8, N, prefix_len=2, pilots=4)
    paths = otfs.Paths([1, 0.6j], [0, 0], [0.8 * max_doppler, -0.3 * max_doppler])
    heard = paths.apply(frame.modulate(frame.pilot_grid), frame)
    grid = frame.demodulate(heard + gaussian(rng, frame.length, 0.01))
    estimate = otfs.OfdmEstimator(frame, max_doppler, taps=1).estimate(grid)

    ratios = (grid[frame.pilot_grid != 0] / frame.pilot_grid[frame.pilot_grid != 0]).reshape(4, N)
    measured, disturbance = ratios.mean(axis=0), ratios.var(axis=0, ddof=1).mean()
    power = np.mean(abs(measured) ** 2) - disturbance / 4
    middles = 10 * np.arange(N) + 5.5

    def covariance(times):
        return power * np.sinc(2 * max_doppler / (8 * N) * (times[:, None] - middles))

    loaded = covariance(middles) + (1e-6 * power + disturbance / 4) * np.eye(N)
    gains = covariance(np.arange(frame.length)) @ np.linalg.solve(loaded, measured)
    np.testing.assert_allclose(estimate.channel.gains[:, 0], gains, atol=1e-4)
    ici = gains.reshape(N, 10)[:, 2:].var(axis=1).mean()
    assert estimate.noise_var == pytest.approx(max(disturbance - ici, 0.1 * disturbance), rel=1e-3)
