import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import isac
from numpy.testing import assert_allclose


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / 2**0.5


def vectors(sines, antennas):
    return np.exp(1j * np.pi * np.outer(np.arange(antennas), sines))


def test_three_weak_sources_are_counted_and_placed_near_the_bound():
    rng, errors = np.random.default_rng(0), []
    for _ in range(15):
        sines = np.array([-0.6, 0.1, 0.7]) + rng.uniform(-0.05, 0.05, 3)
        samples = 10**-0.7 * vectors(sines, 128) @ gaussian(rng, 3, 512) + gaussian(rng, 128, 512)
        errors.append((np.sin(isac.estimate_angles(samples)) - sines) * 64)
    # The bound is 0.0083 beam, and 45 errors give their RMS within 30 % (three sigma).
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(0.0083, rel=0.3)


@pytest.mark.parametrize("count", [None, 3])
@pytest.mark.parametrize("length", [1, 40])
def test_clean_coherent_sources_half_a_beam_apart(count, length):
    sines = [-0.99, 0.2, 0.2 + 1 / 32]
    samples = vectors(sines, 32) @ np.outer([0.01, 1, 1j], np.ones(length))
    assert_allclose(np.sin(isac.estimate_angles(samples, count)), sines, atol=1e-4)


@pytest.mark.parametrize("shape", [(2, 50), (16, 1), (16, 64)])
def test_noise_has_no_source(shape):
    rng = np.random.default_rng(1)
    assert sum(len(isac.estimate_angles(gaussian(rng, *shape))) for _ in range(150)) <= 2


def test_degenerate_input_has_a_stated_result():
    assert isac.estimate_angles(np.zeros((4, 9))).size == 0
    same = vectors([0.3, 0.3], 8) @ gaussian(np.random.default_rng(2), 2, 20)
    assert_allclose(np.sin(isac.estimate_angles(same)), [0.3], atol=1e-5)
    surplus = np.sin(isac.estimate_angles(same, 7))
    assert surplus.shape == (7,)
    assert abs(surplus - 0.3).min() < 1e-4


@pytest.mark.parametrize(
    ("samples", "count", "message"),
    [
        (np.ones((4, 9)), 4, "at most 3"),
        (np.ones((1, 9)), None, "2 antennas"),
        (np.zeros((4, 9)), 1, "all zero"),
        (np.full((4, 9), np.nan), 1, "NaN"),
    ],
)
def test_bad_input_is_named(samples, count, message):
    with pytest.raises(ValueError, match=message):
        isac.estimate_angles(samples, count)


def test_the_bound_of_one_source_has_its_closed_form():
    n, snr = 16, 0.1
    variance = 6 / (100 * snr * n * (n**2 - 1)) * (1 + 1 / (n * snr))
    assert_allclose(isac.angle_bound(0.4, -10, n, 100), variance**0.5 * n / (2 * np.pi))


def test_moving_users_are_followed_through_their_own_echo():
    rng, frame = np.random.default_rng(3), otfs.Frame(16, 8, "rcp", 4)
    places, reflections = np.array([9.0, -7.2, 0.4]), [1, 0.4j, -0.7]
    angles = isac.beam_angle(places, 64)
    for _ in range(12):
        places += [0.45, -0.6, -0.25]
        true = isac.beam_angle(places, 64)
        weights = isac.beam_weights(
            isac.allocate_beams(angles, isac.radar_power(reflections), 64, 2)
        )
        sent = isac.spread(np.outer(weights, frame.modulate(gaussian(rng, 16, 8))))
        echo = isac.ArrayPaths(reflections, [0, 2, 3], [1, -2, 0.5], true).echo(sent, frame)
        angles = isac.track_beams(angles, echo + 0.05 * gaussian(rng, *echo.shape), 2)
        assert_allclose(np.sin(angles) * 32, places, atol=0.1)


def test_a_path_without_an_echo_of_its_own_keeps_its_angle():
    after = isac.track_beams([0.05, 0.01, 1], np.ones((16, 4)))
    assert_allclose(after, [0.05, 0, 1], atol=1e-6)


def test_the_miss_probability_is_that_of_detecting_from_samples():
    rng, snrs, beams = np.random.default_rng(4), np.array([0.7, 1.2]), [2, 5]
    waveforms = snrs[:, None] ** 0.5 * np.exp(2j * np.pi * rng.random((4000, 2, 16)))
    echo = vectors(np.array(beams) / 4, 8) / 8**0.5 @ waveforms + gaussian(rng, 4000, 8, 16)
    missed = np.mean((isac.detect_beams(echo, 2) != beams).any(1))
    assert 0.1 < missed < 0.5
    # Three sigma of the difference.
    predicted = isac.miss_detection_probability(np.tile(snrs, (20000, 1)), 8, 16)
    assert predicted == pytest.approx(missed, abs=0.023)
