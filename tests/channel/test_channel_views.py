import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs.plots.channel import channel_figure, save_channel

FRAME = otfs.Frame(32, 16, "rcp", 8)
GAINS, DELAYS_S, DOPPLERS_HZ = (
    np.array([0.8, 0.6j]),
    np.array([1e-3, 5e-3]),
    np.array([-2, 3]) / 0.512,
)
PATHS = otfs.PhysicalPaths(GAINS, DELAYS_S, DOPPLERS_HZ)


@pytest.mark.parametrize("channel", [PATHS, PATHS.in_bins(FRAME, 1e3).taps(FRAME)])
def test_the_views_follow_their_equations(channel):
    views = otfs.channel_views(channel, FRAME, 1e3)
    courses = GAINS * np.exp(2j * np.pi * DOPPLERS_HZ * (views.times_s[:, None] - DELAYS_S))
    at_delay = np.isclose(DELAYS_S[:, None], views.delays_s)
    np.testing.assert_allclose(views.time_delay, courses @ at_delay, atol=1e-5)
    turns = np.exp(-2j * np.pi * np.outer(DELAYS_S, views.frequencies_hz))
    np.testing.assert_allclose(views.time_frequency, courses @ turns, atol=1e-5)
    at_doppler = np.isclose(DOPPLERS_HZ[:, None], views.dopplers_hz)
    peaks = views.delay_doppler[at_delay.argmax(1), at_doppler.argmax(1)]
    np.testing.assert_allclose(peaks, GAINS, atol=1e-4)


def test_exponential_and_jakes_profiles_give_example_2_5():
    fading = otfs.Fading("exponential", 50 * 3.6, 299_792_458, delay_spread_s=20e-6)
    found = otfs.channel_statistics(fading)
    assert found.mean_delay_s == pytest.approx(20e-6)
    assert found.mean_doppler_hz == pytest.approx(0, abs=1e-9)
    assert found.coherence_time_s == pytest.approx(np.sqrt(2) / 50)
    assert found.coherence_bandwidth_hz == pytest.approx(50e3, rel=0.004)
    assert found.underspread
    lags_hz = np.linspace(-50e3, 50e3, 21)
    expected = 1 / (1 + 2j * np.pi * lags_hz * 20e-6)
    np.testing.assert_allclose(fading.correlation(0, lags_hz), expected, atol=0.02)


def test_the_spreads_of_two_paths_and_of_a_rician_one():
    found = otfs.channel_statistics(PATHS.in_bins(FRAME, 1e3), FRAME, 1e3)
    assert found.delay_spread_s == pytest.approx(0.8 * 0.6 * 4e-3)
    assert found.doppler_spread_hz == pytest.approx(0.8 * 0.6 * 5 / 0.512)
    fading = otfs.Fading(otfs.Profile([1e-6], [0]), k_db=0, los_cosine=1)
    found = otfs.channel_statistics(fading)
    assert found.mean_doppler_hz == pytest.approx(fading.max_doppler_hz / 2)
    assert found.doppler_spread_hz == pytest.approx(fading.max_doppler_hz / np.sqrt(2))
    assert found.coherence_bandwidth_hz == np.inf


def test_the_picture_shows_the_three_views(tmp_path):
    views = otfs.channel_views(PATHS, FRAME, 1e3)
    shown = channel_figure(views).axes[1].images[0].get_array()
    magnitudes = abs(views.time_frequency.T)
    np.testing.assert_allclose(10 ** (shown / 20), magnitudes / magnitudes.max(), atol=1e-5)
    save_channel(views, tmp_path / "channel.svg")
    assert "Delay-Doppler" in (tmp_path / "channel.svg").read_text()
