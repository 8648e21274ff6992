import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import analysis
from reference.detection import CyclicChannel, gaussian, posterior

FRAME = otfs.Frame(64, 32, "rcp", 10)
GAINS = [-0.27 + 0.35j, 0.17 + 0.01j, 0.56 - 0.33j, 0.31 - 0.56j]
PATHS = otfs.Paths(GAINS, [0, 9, 4, 7], [4.70, -2.26, 1.23, -3.46])
SHARED_DELAY = otfs.Paths(GAINS, [0, 0, 4, 7], [-3.28, 4.45, -1.94, -0.23])


@pytest.mark.parametrize(
    ("name", "es_n0_db"), [("bpsk", 2), ("qpsk", 6), ("8psk", 11), ("16qam", 13), ("256qam", 20)]
)
def test_mmse_is_that_of_simulated_posterior_means(name, es_n0_db):
    rng = np.random.default_rng(1)
    points = otfs.make_constellation(name).points
    sent, variance = rng.choice(points, 1_000_000 // len(points)), 10 ** (-es_n0_db / 10)
    means, _ = posterior(sent + gaussian(rng, sent.shape, variance), variance, points)
    errors = abs(means - sent) ** 2
    four_sigma = 4 * errors.std() / np.sqrt(errors.size)
    assert analysis.symbol_mmse(name, es_n0_db) == pytest.approx(errors.mean(), abs=four_sigma)


def test_mmse_does_not_depend_on_a_rotation():
    turned = otfs.make_constellation("qpsk").points * np.exp(0.3j)
    snrs = [-300, -10, 5, 13, 300]
    assert analysis.symbol_mmse(turned, snrs) == pytest.approx(
        analysis.symbol_mmse("qpsk", snrs), rel=1e-3
    )


@pytest.mark.parametrize("noise_var", [10, 0.1, 1e-6])
def test_equalizer_follows_the_dense_eigenvalues(noise_var):
    H = CyclicChannel(PATHS.gains, PATHS.delays, PATHS.dopplers, 128).H.toarray()
    eigenvalues = np.linalg.eigvalsh(H @ H.conj().T)
    states = analysis.state_evolution(PATHS, otfs.Frame(16, 8, "rcp", 10), "16qam", noise_var)
    v = states.prior_variances[:, None]
    expected = np.mean(v * noise_var / (v * eigenvalues + noise_var), axis=1)
    assert states.equalizer_variances == pytest.approx(expected, rel=1e-4)


def simulate(channel, frame, name, noise_var):
    """40 frames' detection, its measured effective SNR in dB, and its mean square error."""
    rng = np.random.default_rng(2)
    sent = frame.place(rng.choice(otfs.make_constellation(name).points, (40, frame.data_cells)))
    samples = channel.apply(frame.modulate(sent), frame)
    grid = frame.demodulate(samples + gaussian(rng, samples.shape, noise_var))
    found = otfs.make_detector("cross_domain", frame, name).detect(grid, channel, noise_var)
    noise, error = (
        np.mean(abs(x - sent)[:, frame.data_mask] ** 2) for x in (found.equalized, found.means)
    )
    return found, -10 * np.log10(noise), error


@pytest.mark.parametrize(
    ("paths", "frame", "name", "es_n0_db"),
    [
        (PATHS, FRAME, "qpsk", 10),
        (PATHS, FRAME, "16qam", 17),
        (SHARED_DELAY, FRAME, "qpsk", 10),
        (PATHS, otfs.Frame(64, 32, "cp", 10), "qpsk", 9),
        (PATHS, otfs.Frame(128, 16, pilot=otfs.Pilot(taps=11)), "qpsk", 9),
    ],
)
def test_evolution_predicts_the_effective_snr(paths, frame, name, es_n0_db):
    """Within 0.2 dB of what the detector expects, and 0.3 dB of what it gets: with four paths the
    residual interference is not Gaussian. The next test takes that cause away."""
    noise_var = 10 ** (-es_n0_db / 10)
    found, snr_db, _ = simulate(paths, frame, name, noise_var)
    states = analysis.state_evolution(paths, frame, name, noise_var)
    assert states.effective_snr_db == pytest.approx(found.effective_snr_db.mean(0), abs=0.2)
    assert states.effective_snr_db[-1] == pytest.approx(snr_db, abs=0.3)
    assert snr_db < analysis.effective_snr_bound_db(paths, frame, noise_var)


@pytest.mark.parametrize(("name", "es_n0_db"), [("qpsk", 10), ("8psk", 14), ("16qam", 16)])
def test_evolution_predicts_the_error_where_interference_is_gaussian(name, es_n0_db):
    """A random phase on each sent sample keeps the eigenvalues, and spreads a wrong symbol's
    interference over whole delay rows. SNRs are then within 0.1 dB, and errors within 20 %."""
    noise_var = 10 ** (-es_n0_db / 10)
    phases = np.exp(2j * np.pi * np.random.default_rng(3).random(2048))
    sent_at = np.arange(FRAME.length)[:, None] - FRAME.prefix_len - np.arange(11)
    scrambled = otfs.Taps(PATHS.taps(FRAME).gains * phases[sent_at % 2048])
    found, snr_db, error = simulate(scrambled, FRAME, name, noise_var)
    states = analysis.state_evolution(PATHS, FRAME, name, noise_var)
    assert states.effective_snr_db == pytest.approx(found.effective_snr_db.mean(0), abs=0.1)
    assert states.variances == pytest.approx(found.variances.mean(0), rel=0.2)
    assert states.effective_snr_db[-1] == pytest.approx(snr_db, abs=0.1)
    assert states.variances[-1] == pytest.approx(error, rel=0.2)
    assert simulate(PATHS, FRAME, name, noise_var)[2] > 1.2 * error


def test_fixed_point_is_where_the_evolution_ends():
    settled = analysis.fixed_point(PATHS, FRAME, "16qam", 0.02)
    long = analysis.state_evolution(PATHS, FRAME, "16qam", 0.02, 40)
    assert 5 < len(settled.variances) < 40
    assert settled.variances[-1] == pytest.approx(long.variances[-1], rel=1e-5)
    assert settled.variances[-1] == pytest.approx(long.equalizer_variances[-1], rel=1e-5)
    assert (np.diff(settled.effective_snr_db) > 0).all()


def test_a_large_frame_reaches_the_bound_at_a_high_snr():
    frame = otfs.Frame(256, 64, "rcp", 10)  # a dense matrix would take 4 GB
    bound = analysis.effective_snr_bound_db(PATHS, frame, 0.01)
    assert bound == pytest.approx(10 * np.log10(np.sum(np.abs(GAINS) ** 2) / 0.01), abs=1e-4)
    settled = analysis.fixed_point(PATHS, frame, "qpsk", 0.01)
    assert settled.effective_snr_db[0] < bound - 3
    assert settled.effective_snr_db[-1] == pytest.approx(bound, abs=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"noise_var": 0}, "noise_var is 0"),
        ({"noise_var": 1e-12}, "within 80 dB"),
        ({"channel": otfs.Paths([0], [0], [0])}, "power over noise_var is 0"),
        ({"channel": otfs.RandomPaths().draw(2)}, "give one channel"),
        ({"iterations": 0}, "iterations is 0"),
        ({"frame": None}, "otfs.Frame"),
    ],
)
def test_bad_input_is_named(change, message):
    good = {"channel": PATHS, "frame": FRAME, "constellation": "qpsk", "noise_var": 0.1}
    with pytest.raises(ValueError, match=message):
        analysis.state_evolution(**good | change)
