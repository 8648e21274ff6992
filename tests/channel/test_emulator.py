import numpy as np
import pytest
from gnuradio import otfs
from hypothesis import given
from hypothesis import strategies as st
from reference import fading as seeded
from reference.detection import gaussian
from reference.waveform import through_paths
from scipy.special import j0

FRAME = otfs.Frame(32, 16, "rcp", 6)
FLAT = otfs.Fading(otfs.Profile([0], [0]), speed_kmh=500, carrier_hz=4e9)
DOPPLER_HZ = 1853.1


def tone(frequency, count):
    return np.exp(2j * np.pi * frequency * np.arange(count))


def test_paths_in_bins_and_in_seconds_follow_the_equation(rng):
    gains, delays, dopplers = [0.8, 0.5j], np.array([0, 6]), np.array([1.3, -4.2])
    sent = gaussian(rng, 100_000)
    in_bins = otfs.Emulator(otfs.Paths(gains, delays, dopplers), frame=FRAME)
    expected = through_paths(sent, gains, delays, dopplers, 512, 6)
    np.testing.assert_allclose(in_bins.process(sent, last=True), expected, atol=1e-4)
    physical = otfs.PhysicalPaths(gains, delays / 2e6, dopplers * 2e6 / 512)
    received = otfs.Emulator(physical, sample_rate_hz=2e6).process(sent, last=True)
    expected = through_paths(sent, gains, delays, dopplers, 512, 0)
    np.testing.assert_allclose(received, expected, atol=1e-4)


@pytest.mark.parametrize("ppm", [0, 1e-3])
def test_frames_stay_aligned_when_each_is_the_last(ppm):
    paths = otfs.Paths([1], [2.5], [0])
    emulator = otfs.Emulator(paths, frame=FRAME, clock_offset_ppm=ppm)
    for first in range(0, 1500, 500):
        times = first + np.arange(500)
        received = emulator.process(np.exp(0.3j * times), last=True)
        # The interpolators see nothing beyond a piece's end.
        np.testing.assert_allclose(
            received[30:-30], np.exp(0.3j * (times[30:-30] - 2.5)), atol=0.01
        )


def test_a_path_moves_a_symbol_by_its_delay_and_doppler():
    grid = np.zeros(FRAME.shape)
    grid[29, 2] = 1
    emulator = otfs.Emulator(otfs.Paths([0.5], [5], [-3]), frame=FRAME)
    received = FRAME.demodulate(emulator.process(FRAME.modulate(grid), last=True))
    np.testing.assert_allclose(np.abs(received), 0.5 * np.roll(grid, (5, -3), (0, 1)), atol=1e-5)


@pytest.mark.usefixtures("instruction_set")
@given(
    cuts=st.lists(st.integers(0, 9000), max_size=12),
    ppm=st.sampled_from([0, 50, -3000]),
    rate_hz=st.sampled_from([8e6, 4e6, 1e6]),
)
def test_the_output_does_not_depend_on_the_chunks(cuts, ppm, rate_hz):
    sent = gaussian(np.random.default_rng(1), 9000)
    settings = {"noise_var": 0.1, "cfo_hz": 96e3, "clock_offset_ppm": ppm, "seed": 3}
    whole, cut = (otfs.Emulator("eva", sample_rate_hz=rate_hz, **settings) for _ in range(2))
    pieces = [cut.process(chunk) for chunk in np.split(sent, sorted(cuts))]
    pieces.append(cut.process([], last=True))
    np.testing.assert_array_equal(np.concatenate(pieces), whole.process(sent, last=True))


@pytest.mark.parametrize("level", [{"noise_var": 0.1}, {"es_n0_db": 10}])
def test_noise_is_white_circular_and_gaussian(level):
    """Each tolerance is over four standard deviations."""
    noise = otfs.Emulator(**level).process(np.zeros(400_000), last=True) / np.sqrt(0.1)
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(1, abs=0.01)
    assert np.mean(np.abs(noise) ** 4) == pytest.approx(2, abs=0.04)
    assert abs(np.mean(noise**2)) < 0.01
    correlation = np.fft.ifft(np.abs(np.fft.fft(noise)) ** 2) / noise.size
    assert np.abs(correlation[1:]).max() < 0.01


@pytest.mark.usefixtures("instruction_set")
def test_noise_is_box_and_mullers_on_split_mix():
    noise = otfs.Emulator(noise_var=1, seed=5).process(np.zeros(30_000))
    # Single precision tells radii near zero apart only coarsely.
    np.testing.assert_allclose(noise, seeded.noise(5, 30_000), atol=2e-5)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(
    ("speeds_kmh", "error_db"),
    [
        ((120,), -85),
        ((526,), -63),
        ((1053,), -63),
        ((1060,), -85),
        ((500, 3000, 900, 0, 500), -63),
    ],
)
def test_fading_follows_the_sum_of_rays(speeds_kmh, error_db):
    """At 526 and 1053 km/h the merged filter's knots are at their sparsest, 64 to a cycle."""
    fading, span, frequency = otfs.Fading("eva", speeds_kmh[0]), 20_480, 0.21
    emulator = otfs.Emulator(fading, sample_rate_hz=8e6, seed=7)
    # The first piece is longer by what the emulator holds back, so speeds change between blocks.
    sent = tone(frequency, span * len(speeds_kmh) + 15)
    pieces = np.split(sent, 15 + span * np.arange(1, len(speeds_kmh)))
    received = []
    for speed_kmh, piece in zip(speeds_kmh, pieces, strict=True):
        emulator.set_speed_kmh(speed_kmh)
        received.extend(emulator.process(piece))
    dopplers = np.repeat(speeds_kmh, span) / 3.6 * 4e9 / 299_792_458 / 8e6
    gains = seeded.jakes_gains(7, 9, np.cumsum(dopplers) - dopplers)
    turns = np.exp(-2j * np.pi * frequency * fading.profile.delays_s * 8e6)
    expected = gains @ (np.sqrt(fading.profile.powers) * turns) * sent[:-15]
    assert 10 * np.log10(np.mean(abs(received - expected)[60:] ** 2)) < error_db


def test_a_line_of_sight_turns_steadily_among_merged_paths():
    fading = otfs.Fading(
        otfs.Profile(
            np.arange(3) / 8e6, [0, 0, 0], line_of_sight=[True, False, False], los_cosines=-0.9
        )
    )
    taps = otfs.Emulator(fading, sample_rate_hz=8e6).process_with_channel(np.ones(3000))[1]
    expected = tone(-0.9 * DOPPLER_HZ / 8e6, 3000) / np.sqrt(3)
    np.testing.assert_allclose(taps.gains[:, 0], expected, rtol=1.2e-3)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(
    ("cfo_hz", "ppm"),
    [(120e3, 0), (0, 50), (-96e3, -50), (5e3, 2000), (0, -600), (0, 1e-3), (0, -1e4)],
)
def test_carrier_and_clock_offsets_move_a_tone(cfo_hz, ppm):
    emulator = otfs.Emulator(sample_rate_hz=8e6, cfo_hz=cfo_hz, clock_offset_ppm=ppm)
    received = emulator.process(tone(0.21, 200_000), last=True)
    assert len(received) == pytest.approx(200_000 / (1 + ppm * 1e-6), abs=1.5)
    expected = tone(0.21 * (1 + ppm * 1e-6) + cfo_hz / 8e6, len(received))
    np.testing.assert_allclose(received[40:-40], expected[40:-40], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "spread_ns", "taps"), [("epa", 43, 7), ("eva", 357, 9), ("etu", 991, 9)]
)
def test_profiles_have_the_standard_delay_spread(name, spread_ns, taps):
    profile = otfs.Profile.named(name)
    variance = np.cov(profile.delays_s, aweights=profile.powers, ddof=0)
    assert np.sqrt(variance) * 1e9 == pytest.approx(spread_ns, abs=1)
    assert len(profile.powers) == taps


def test_taps_fade_independently_with_their_power_and_a_jakes_spectrum():
    rate = 20 * DOPPLER_HZ
    fading = otfs.Fading(otfs.Profile(np.arange(3) / rate, [0, -3, -10]), 500, 4e9)
    emulators = (otfs.Emulator(fading, sample_rate_hz=rate, seed=seed) for seed in range(30))
    gains = np.array([e.process_with_channel(np.ones(8000), last=True)[1].gains for e in emulators])
    powers = 10 ** (np.array([0, -3, -10]) / 10)
    gains = gains / np.sqrt(powers / powers.sum())
    flat = gains.reshape(-1, 3)
    np.testing.assert_allclose(flat.conj().T @ flat / len(flat), np.eye(3), atol=0.05)
    assert np.mean(np.abs(flat) ** 2 < 0.1) == pytest.approx(1 - np.exp(-0.1), rel=0.1)
    lags = np.arange(1, 60, 3)
    correlation = [np.mean(gains[:, lag:] * gains[:, :-lag].conj()) for lag in lags]
    np.testing.assert_allclose(correlation, j0(2 * np.pi * lags / 20), atol=0.04)


def test_fading_has_no_jump_between_calls_or_speeds():
    emulator = otfs.Emulator(FLAT, sample_rate_hz=8e6)
    pieces = []
    for speed_kmh in (500, 500, 100, 0, 500):
        emulator.set_speed_kmh(speed_kmh)
        pieces.append(emulator.process(np.ones(50_001)))
    assert np.abs(np.diff(np.concatenate(pieces))).max() < 3 * 2 * np.pi * DOPPLER_HZ / 8e6
    assert np.std(pieces[3][5000:]) < 1e-5
    assert np.std(pieces[4]) > 0.3


@pytest.mark.parametrize("settings", [{"channel": "etu"}, {"noise_var": 1}])
def test_the_seed_decides_the_output(settings):
    first, again, other = (
        otfs.Emulator(**settings, sample_rate_hz=1e5, seed=seed).process(np.ones(5000))
        for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first, again)
    assert np.mean(np.abs(first - other) ** 2) > 1


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("rate_hz", [8e6, 4e6, 1e6])
def test_the_true_channel_reproduces_the_output(rng, rate_hz):
    sent = gaussian(rng, 5000)
    emulator = otfs.Emulator("eva", sample_rate_hz=rate_hz, cfo_hz=3e4)
    received, taps = emulator.process_with_channel(sent, last=True)
    sent_at = np.arange(5000)[:, None] - taps.first_delay - np.arange(taps.gains.shape[1])
    expected = (taps.gains * np.pad(sent, 100)[sent_at + 100]).sum(1)
    np.testing.assert_allclose(received, expected, atol=1e-4)


def test_the_true_channel_feeds_a_detector(rng):
    sent = rng.choice(otfs.make_constellation("qpsk").points, (5, *FRAME.shape))
    fading = otfs.Fading(otfs.Profile([0, 4e-6, 12e-6], [0, -1, -3]))
    emulator = otfs.Emulator(fading, frame=FRAME, sample_rate_hz=5e5, es_n0_db=35)
    received, taps = emulator.process_with_channel(FRAME.modulate(sent).ravel(), last=True)
    grids = FRAME.demodulate(received.reshape(5, -1))
    detector = otfs.make_detector("cross_domain", FRAME, "qpsk")
    np.testing.assert_array_equal(detector.detect(grids, taps.split(FRAME), 10**-3.5).symbols, sent)


def test_settings_change_while_it_runs():
    emulator = otfs.Emulator(sample_rate_hz=1e6, cfo_hz=1234)
    before = emulator.process(np.ones(1024))
    emulator.set_cfo_hz(-5000)
    after = emulator.process(np.ones(1000))
    np.testing.assert_allclose(after, before[-1] * tone(1234e-6, 2)[1] * tone(-5e-3, 1000), 1e-3)
    emulator.set_noise_var(0.5)
    assert np.var(emulator.process(np.zeros(50_000))) == pytest.approx(0.5, rel=0.03)
    emulator.set_es_n0_db(20)
    assert np.var(emulator.process(np.zeros(50_000))) == pytest.approx(0.01, rel=0.03)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: otfs.Emulator(noise_var=-1), "noise_var is -1"),
        (lambda: otfs.Emulator(noise_var=np.nan), "noise_var is nan"),
        (lambda: otfs.Emulator(noise_var=1, es_n0_db=3), "give one"),
        (lambda: otfs.Emulator("evb", sample_rate_hz=1e6), "unknown profile"),
        (lambda: otfs.Emulator("eva"), "needs a sample rate"),
        (lambda: otfs.Emulator(otfs.Paths([1], [0], [0])), "needs a grid"),
        (lambda: otfs.Emulator(sample_rate_hz=1e3, cfo_hz=600), "half the sample rate"),
        (lambda: otfs.Emulator(clock_offset_ppm=5).process_with_channel([1]), "clock offset"),
        (lambda: otfs.Emulator().process(np.ones((2, 2))), "one-dimensional"),
        (lambda: otfs.Emulator().set_speed_kmh(3), "only a fading channel"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_a_frame_in_the_links_place_names_the_keyword():
    with pytest.raises(ValueError, match="frame="):
        otfs.Emulator(None, otfs.Frame(8, 2))
