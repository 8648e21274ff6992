import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import analysis
from numpy.testing import assert_allclose
from reference.detection import gaussian

M, N = 8, 6
BARE = otfs.Frame(M, N)
PREFIXES = ["rcp", "rzp", "cp", "zp"]
DOMAINS = ["time", "time_frequency", "delay_doppler"]
GAINS, DELAYS, DOPPLERS = [0.8, 0.5j, -0.3], [0, 1, 3], [1, -2, 2]


def dft(size):
    return np.fft.fft(np.eye(size), norm="ortho")


def in_domain(grid, domain):
    if domain != "delay_doppler":
        grid = grid @ dft(N).conj()
    return (dft(M) @ grid if domain == "time_frequency" else grid).ravel(order="F")


@pytest.mark.parametrize("prefix", PREFIXES)
def test_both_routes_agree(rng, prefix):
    frame = otfs.Frame(M, N, prefix, 3)
    grids, samples = gaussian(rng, (2, M, N)), gaussian(rng, (2, frame.length))
    cells = analysis.isfft(grids)
    assert_allclose(cells, dft(M) @ grids @ dft(N).conj(), atol=1e-5)
    assert_allclose(analysis.heisenberg(cells, frame), frame.modulate(grids), atol=1e-5)
    received = analysis.sfft(analysis.wigner(samples, frame))
    assert_allclose(received, frame.demodulate(samples), atol=1e-5)


def test_any_pulse_and_window_follow_the_definitions(rng):
    cells, window = gaussian(rng, (2, M, N))
    pulse, samples = gaussian(rng, (2, M * N))
    tones = np.exp(2j * np.pi * np.outer(np.arange(M), np.arange(M * N)) / M)
    atoms = tones[:, None] * np.array([np.roll(pulse, n * M) for n in range(N)])
    sent = analysis.heisenberg(cells, BARE, window=window, pulse=pulse)
    assert_allclose(sent, np.tensordot(cells * window, atoms), atol=1e-4)
    seen = analysis.wigner(samples, BARE, window=window, pulse=pulse)
    assert_allclose(seen, window * (atoms.conj() @ samples), atol=1e-4)
    flat = analysis.delay_doppler_pulse(analysis.rectangular_pulse(BARE), BARE)
    assert_allclose(flat, 1 / np.sqrt(M * N), atol=1e-6)


@pytest.mark.parametrize("at_sender", [False, True])
def test_a_window_confines_a_fractional_doppler(at_sender):
    frame, grid = otfs.Frame(4, 32), np.zeros((4, 32))
    grid[1, 0] = 1

    def far_leakage(window):
        sent = analysis.heisenberg(
            analysis.isfft(grid), frame, window=window if at_sender else None
        )
        heard = otfs.Paths([1], [0], [0.5]).apply(sent, frame)
        found = analysis.sfft(analysis.wigner(heard, frame, window=None if at_sender else window))
        assert (abs(found) ** 2).sum() == pytest.approx(1, abs=1e-4)
        return (abs(found[:, 4:-3]) ** 2).sum()

    distances = np.arange(4, 29) - 0.5
    plain = 1 / (32 * np.sin(np.pi * distances / 32))
    hann = np.sqrt(2 / 3) / (np.pi * (x := np.minimum(distances, 32 - distances)) * (x**2 - 1))
    assert far_leakage(None) == pytest.approx((plain**2).sum(), rel=0.01)
    window = analysis.time_frequency_window(frame, time="hann")
    assert far_leakage(window) == pytest.approx((hann**2).sum(), rel=0.01)


def test_a_basis_function_is_a_quasi_periodic_pulse():
    signal, dopplers = analysis.basis_function(BARE, 3, 2), np.linspace(-7, 7, 57)
    dirichlet = np.exp(2j * np.pi * np.outer(2 - dopplers, np.arange(N)) / N).mean(axis=1)
    expected = np.outer([1, np.exp(2j * np.pi * 2 / N), 0], dirichlet)
    assert_allclose(
        analysis.zak_transform(signal, BARE, [3, 3 + M, 4], dopplers), expected, 0, 1e-5
    )
    delays, dopplers = np.arange(-M, M + 1), np.arange(-N, N + 1)
    lattice = np.outer(delays % M == 0, dopplers % N == 0)
    assert_allclose(abs(analysis.ambiguity(signal, delays, dopplers)), lattice, atol=1e-5)


def test_the_ambiguity_function_reads_a_paths_gain():
    t = np.arange(48)
    tone = np.exp(2j * np.pi * -5 * t / 48)
    echo = 0.5j * np.exp(2j * np.pi * (1.3 - 5) * (t - 2.4) / 48)
    assert analysis.ambiguity(echo, 2.4, 1.3, tone).item() == pytest.approx(24j, abs=1e-4)


@pytest.mark.parametrize("prefix", PREFIXES)
@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize("delays", [DELAYS, [0.5, 1, 2.7]], ids=["whole", "fractional"])
def test_a_matrix_is_the_modulator_and_the_channel(rng, prefix, domain, delays):
    frame, grid = otfs.Frame(M, N, prefix, 3), gaussian(rng, (M, N))
    paths = otfs.Paths(GAINS, delays, [0.4, -1.3, 2])
    received = frame.demodulate(paths.apply(frame.modulate(grid), frame))
    for channel in (paths, paths.taps(frame, -16, 40)):
        H = analysis.channel_matrix(channel, frame, domain)
        assert_allclose(H @ in_domain(grid, domain), in_domain(received, domain), atol=1e-4)


@pytest.mark.parametrize("fraction", [0, 0.5])
def test_the_thesis_product_is_exact_but_for_the_first_samples(fraction):
    dopplers, t = np.add(DOPPLERS, fraction), np.arange(M * N)
    product = sum(
        h * np.roll(np.diag(np.exp(2j * np.pi * k * t / (M * N))), l, axis=0)
        for h, l, k in zip(GAINS, DELAYS, dopplers, strict=True)
    )
    paths = otfs.Paths(GAINS, DELAYS, dopplers)
    H = analysis.channel_matrix(paths, otfs.Frame(M, N, "rcp", 3), "time").toarray()
    differing = np.flatnonzero(abs(H - product).max(axis=1) > 1e-5)
    assert list(differing) == ([0, 1, 2] if fraction else [])


@pytest.mark.parametrize("pulse", ["rectangular", "ideal"])
def test_whole_bins_give_one_entry_a_path(rng, pulse):
    """Example 3-1 of the thesis, and the plain convolution of ideal pulses."""
    grid, (l, k), expected = gaussian(rng, (M, N)), np.indices((M, N)), 0
    for h, lp, kp in zip(GAINS, DELAYS, DOPPLERS, strict=True):
        turns = -kp * lp / (M * N)
        if pulse == "rectangular":
            turns = kp * (l - lp) / (M * N) - (l < lp) * (k - kp) / N
        expected = expected + h * np.exp(2j * np.pi * turns) * np.roll(grid, (lp, kp), (0, 1))
    paths, frame = otfs.Paths(GAINS, DELAYS, DOPPLERS), otfs.Frame(M, N, "rcp", 3)
    assert analysis.channel_matrix(paths, frame, pulse=pulse).nnz == 3 * M * N
    for domain in DOMAINS:
        H = analysis.channel_matrix(paths, frame, domain, pulse=pulse)
        assert_allclose(H @ in_domain(grid, domain), in_domain(expected, domain), atol=1e-5)


@pytest.mark.parametrize("prefix", PREFIXES)
def test_ideal_pulses_sample_the_channel_at_each_slots_start(prefix):
    frame, paths = otfs.Frame(M, N, prefix, 3), otfs.Paths([1], [0], [0.7])
    ideal = analysis.channel_matrix(paths, frame, "time", pulse="ideal").diagonal()
    real = analysis.channel_matrix(paths, frame, "time").diagonal()
    assert_allclose(ideal, np.repeat(real[::M], M), atol=1e-5)


@pytest.mark.parametrize(
    "frame", [*(otfs.Frame(M, N, prefix, 3) for prefix in PREFIXES), otfs.OfdmFrame(M, N, 3)]
)
def test_oversampling_passes_through_the_samples(rng, frame):
    grid = gaussian(rng, (M, N))
    assert_allclose(analysis.oversampled(grid, frame, 3)[::3], frame.modulate(grid), atol=1e-5)


def test_peaks_match_their_closed_forms(rng):
    frame = otfs.Frame(64, 4)
    grids = rng.choice(otfs.make_constellation("qpsk").points, (1000, 64, 4))
    assert analysis.papr_db(frame.modulate(np.ones((64, 4)))) == pytest.approx(10 * np.log10(4))
    ratios = analysis.papr_db(otfs.OfdmFrame(64, 4).modulate(grids))
    levels = np.array([5.0, 6, 7])
    expected = 1 - (1 - np.exp(-levels)) ** 256
    assert_allclose(analysis.ccdf(ratios, 10 * np.log10(levels)), expected, atol=0.08)


def test_the_spectrum_is_a_sum_of_squared_sincs(rng):
    samples = analysis.oversampled(gaussian(rng, (500, M, N)), BARE, 16)
    frequencies, density = analysis.spectrum(samples, 16 * M, 2048)
    expected = (np.sinc(frequencies[:, None] - np.arange(-4, 4)) ** 2).sum(axis=1) / M
    near = abs(frequencies) < 8
    assert_allclose(density[near], expected[near], rtol=0.25, atol=3e-4)


WIRE = otfs.Paths([1], [0], [0.5])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: analysis.channel_matrix(WIRE, otfs.Frame(2048, 8), "time_frequency"), "limit"),
        (lambda: analysis.channel_matrix(WIRE, BARE, "delay-doppler"), "did you mean"),
        (
            lambda: analysis.channel_matrix(otfs.Paths([[1], [1]], [0], [0], batch=True), BARE),
            "one channel",
        ),
        (lambda: analysis.channel_matrix(WIRE.taps(BARE), BARE, pulse="ideal"), "otfs.Paths"),
        (lambda: analysis.time_frequency_window(BARE, time="wide"), "time window"),
        (lambda: analysis.papr_db(np.zeros(4)), "silent"),
        (lambda: analysis.isfft([1, 2]), "M, N"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
