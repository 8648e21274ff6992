import numpy as np
import pytest
from gnuradio import otfs
from scipy import signal, stats
from scipy.special import j0

DOPPLER_HZ = 500 / 3.6 * 4e9 / 299_792_458
RATE = 8 * DOPPLER_HZ
FLAT = otfs.Profile([0], [0])


def emulated(emulator, count):
    return emulator.process_with_channel(np.ones(count), last=True)[1].gains


def courses(fading):
    emulators = (otfs.Emulator(fading, sample_rate_hz=RATE, seed=seed) for seed in range(40))
    return np.array([emulated(emulator, 4096)[:, 0] for emulator in emulators])


def test_the_emulators_spectrum_is_jakes_and_a_line():
    fading = otfs.Fading(FLAT, k_db=0, los_cosine=-0.4)
    gains = courses(fading)
    frequencies, density = signal.periodogram(
        gains, RATE, "hann", detrend=False, return_onesided=False
    )
    edges = np.array([-4, -1.05, -0.75, -0.5, -0.25, 0, 0.25, 0.5, 0.75, 1.05, 4])
    measured = (
        np.histogram(frequencies / DOPPLER_HZ, edges, weights=density.mean(0))[0] * RATE / 4096
    )
    expected = np.diff(np.arcsin(np.clip(edges, -1, 1))) / np.pi / 2
    expected[3] += 0.5
    np.testing.assert_allclose(measured, expected, rtol=0.1, atol=1e-4)
    np.testing.assert_allclose(fading.scattering(edges * DOPPLER_HZ).sum(0), expected, atol=1e-9)
    assert stats.kstest(abs(gains[:, ::50]).ravel(), stats.rice(2**0.5, scale=0.5).cdf)[0] < 0.03


def test_the_emulators_rician_autocorrelation():
    fading = otfs.Fading(FLAT, k_db=10 * np.log10(3))
    gains, lags = courses(fading), np.arange(1, 30)
    angles = 2 * np.pi * lags / 8
    expected = 0.75 * np.exp(0.7j * angles) + 0.25 * j0(angles)
    measured = [np.mean(gains[:, lag:] * gains[:, :-lag].conj()) for lag in lags]
    np.testing.assert_allclose(measured, expected, atol=0.03)
    np.testing.assert_allclose(fading.correlation(lags / RATE), expected, atol=1e-9)


def test_a_new_speed_moves_the_line_of_sight():
    emulator = otfs.Emulator(
        otfs.Fading(otfs.Profile([0], [0], line_of_sight=True, los_cosines=-0.5)),
        sample_rate_hz=RATE,
    )
    emulator.set_speed_kmh(250)
    out = emulator.process(np.ones(2000))[1000:]
    np.testing.assert_allclose(np.angle(out[1:] / out[:-1]), -2 * np.pi * 0.25 / 8, atol=1e-4)


def test_drawn_frames_are_independent_rayleigh_with_jakes_autocorrelation():
    gains = otfs.Fading(FLAT).draw(otfs.Frame(8, 8, "rcp", 0), RATE, 10000).gains[..., 0]
    measured = np.mean(gains * gains[:, :1].conj(), axis=0)
    np.testing.assert_allclose(measured, j0(2 * np.pi * np.arange(64) / 8), atol=0.035)
    assert abs(np.mean(gains[1:] * gains[:-1].conj())) < 0.02
    assert stats.kstest(abs(gains[:, 40]) ** 2, "expon").pvalue > 1e-3


@pytest.mark.parametrize("name", ["eva", "tdl-d"])
def test_drawn_taps_have_the_powers_of_a_raised_cosine(name):
    fading = otfs.Fading(name)
    gains = fading.draw(otfs.Frame(16, 2, "rcp", 16), 4e6, 4000, rolloff=0.21).gains
    t = np.arange(17)[:, None] - 3 - fading.profile.delays_s * 4e6
    pulses = np.sinc(t) * np.cos(np.pi * 0.21 * t) / (1 - (0.42 * t) ** 2)
    expected = pulses**2 @ fading.profile.powers
    np.testing.assert_allclose(
        np.mean(abs(gains) ** 2, (0, 1)), expected / expected.sum(), rtol=0.07
    )


def test_a_drawn_line_of_sight_turns_at_its_doppler():
    fading = otfs.Fading(otfs.Profile([0], [0], line_of_sight=True, los_cosines=-0.5))
    gains = fading.draw(otfs.Frame(8, 8, "rcp", 0), RATE).gains[:, 0]
    np.testing.assert_allclose(gains[1:] / gains[:-1], np.exp(-1j * np.pi / 8), atol=1e-5)


def test_a_drawn_channel_feeds_a_detector(rng):
    frame = otfs.Frame(32, 16, "rcp", 16)
    taps = otfs.Fading("eva").draw(frame, 4e6, 3)
    grid = rng.choice(otfs.make_constellation("qpsk").points, (3, 32, 16))
    received = frame.demodulate(taps.apply(frame.modulate(grid), frame))
    decided = otfs.make_detector("lmmse", frame, "qpsk").detect(received, taps, 1e-5).symbols
    assert np.array_equal(decided, grid)
    with pytest.raises(ValueError, match="use a prefix of 26"):
        otfs.Fading("etu").draw(frame, 3.99e6)
