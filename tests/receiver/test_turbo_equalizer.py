import numpy as np
import pytest
from gnuradio import otfs
from reference.air import gaussian

FRAME = otfs.Frame(32, 8, pilot=otfs.Pilot("spread", taps=4))
OFDM = otfs.OfdmFrame(32, 8, prefix_len=3, pilots=4)


def equalizer(detector, code="conv", **settings):
    n = detector.frame.data_cells * detector.constellation.bits_per_symbol
    return otfs.TurboEqualizer(detector, otfs.make_code(code, n // 2 - 8, n), **settings)


def received(turbo, frames, es_n0_db):
    """Bits, and the arguments of decode() after four equal paths with random phases."""
    rng = np.random.default_rng(7)
    frame = turbo.detector.frame
    bits = rng.integers(0, 2, (frames, turbo.code.k))
    gains = 0.5 * np.exp(2j * np.pi * rng.random((frames, 4)))
    paths = otfs.Paths(gains, [0, 1, 2, 3], [0, 3, -2, 1])
    samples = paths.apply(frame.modulate(turbo.encode(bits)), getattr(frame, "timing", frame))
    noise_var = 10 ** (-es_n0_db / 10)
    return bits, (
        frame.demodulate(samples + gaussian(rng, samples.shape, noise_var)),
        paths,
        noise_var,
    )


@pytest.mark.parametrize("interleave", [True, False])
def test_the_grid_holds_the_permuted_codeword_and_the_pilot(rng, interleave):
    turbo = equalizer(otfs.make_detector("lmmse", FRAME, "qpsk"), interleave=interleave)
    in_order = np.arange(turbo.code.n)
    assert np.array_equal(np.sort(turbo.permutation), in_order)
    assert np.array_equal(turbo.permutation, in_order) != interleave
    bits = rng.integers(0, 2, (2, 3, turbo.code.k))
    signs = 1 - 2.0 * turbo.code.encode(bits)[..., turbo.permutation]
    grids = turbo.encode(bits)
    qpsk = (signs[..., ::2] + 1j * signs[..., 1::2]) / np.sqrt(2)
    assert np.allclose(grids[..., FRAME.data_mask], qpsk)
    assert np.allclose(grids[..., ~FRAME.data_mask], FRAME.pilot_grid[~FRAME.data_mask])


def test_one_iteration_is_detection_and_then_decoding():
    detector = otfs.make_detector("lmmse", FRAME, "qpsk")
    turbo = equalizer(detector, iterations=1, interleave=False)
    bits, observed = received(turbo, 20, 2)
    expected = turbo.code.decode(
        detector.detect(*observed).llrs[:, FRAME.data_mask].reshape(20, -1)
    )
    assert (expected != bits).any()
    assert np.array_equal(turbo.decode(*observed), expected)


@pytest.mark.parametrize("name", ["lmmse", "cross_domain", "mrc", "mp", "hybrid", "ofdm"])
def test_iterations_remove_errors(name):
    if name == "ofdm":
        detector = otfs.OfdmDetector("lmmse", OFDM, "16qam")
    else:
        detector = otfs.make_detector(name, FRAME, "qpsk")
    bits, observed = received(equalizer(detector), 60, 11 if name == "ofdm" else 4)
    once, often = (
        np.sum(equalizer(detector, iterations=count).decode(*observed) != bits) for count in (1, 4)
    )
    print(name, once, often)
    assert once > 100
    assert often < 0.7 * once


def test_a_plugin_gets_the_decoders_extrinsic_llrs():
    seen = []

    @otfs.register_detector("listening")
    def listening(frame, constellation):
        def detect(grid, channel, noise_var, priors):
            seen.append(None if priors is None else priors.copy())
            return constellation.demap(grid, noise_var, priors)

        return detect

    try:
        turbo = equalizer(otfs.make_detector("listening", FRAME, "qpsk"))
        rng = np.random.default_rng(1)
        bits = rng.integers(0, 2, turbo.code.k)
        grid = turbo.encode(bits) + gaussian(rng, FRAME.shape, 0.3)
        assert np.array_equal(turbo.decode(grid, otfs.Paths([1], [0], [0]), 0.3), bits)
    finally:
        otfs.unregister_detector("listening")
    llrs = np.empty(turbo.code.n)
    llrs[turbo.permutation] = -np.sqrt(8) / 0.3 * grid[FRAME.data_mask].view(np.float64)
    expected = turbo.code.decode_soft(llrs)[1][turbo.permutation].clip(-30, 30)
    assert seen[0] is None
    assert np.allclose(seen[1][FRAME.data_mask].reshape(-1), expected, atol=0.05)


def test_an_empty_batch_gives_no_bits():
    turbo = equalizer(otfs.make_detector("lmmse", FRAME, "qpsk"))
    grids = turbo.encode(np.empty((0, turbo.code.k)))
    assert turbo.decode(grids, otfs.Paths([1], [0], [0]), 0.1).shape == (0, turbo.code.k)


def test_wrong_arguments_are_named():
    detector = otfs.make_detector("lmmse", FRAME, "qpsk")
    with pytest.raises(ValueError, match="use n = 400"):
        otfs.TurboEqualizer(detector, otfs.make_code("conv", 58, 128))
    with pytest.raises(ValueError, match="iterations is 0"):
        equalizer(detector, iterations=0)
    with pytest.raises(ValueError, match="detector is 'lmmse'"):
        otfs.TurboEqualizer("lmmse", otfs.make_code("conv", 58, 128))
