import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import isac
from numpy.testing import assert_allclose

FRAME = otfs.Frame(4, 3, "rcp", 4)
CELLS, ANTENNAS = 12, 6
DFT = np.exp(-2j * np.pi * np.outer(range(ANTENNAS), range(ANTENNAS)) / ANTENNAS) / ANTENNAS**0.5


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / 2**0.5


def dense_path(gain, delay, doppler):
    """h Pi^l Delta^k, with the physical channel's phase in the first l samples."""
    phases = np.exp(2j * np.pi * doppler * (np.arange(CELLS) - delay) / CELLS)
    return gain * np.diag(phases) @ np.roll(np.eye(CELLS), int(delay), 0)


def test_the_channel_and_the_echo_match_the_kronecker_products():
    rng = np.random.default_rng(0)
    gains, reflections = gaussian(rng, 2, 2, 3)
    delays, dopplers, angles = rng.integers(0, 3, (2, 3)), *rng.uniform(-1.5, 1.5, (2, 2, 3))
    beams = FRAME.modulate(gaussian(rng, ANTENNAS, 4, 3))
    s = np.kron(DFT.conj().T, np.eye(CELLS)) @ beams[:, 4:].ravel()
    users, echo = np.zeros((2, CELLS), complex), 0
    for at in np.ndindex(2, 3):
        a = np.exp(1j * np.pi * np.arange(ANTENNAS) * np.sin(angles[at])) / ANTENNAS**0.5
        users[at[0]] += np.kron(a, dense_path(gains[at], delays[at], dopplers[at])) @ s
        back = dense_path(reflections[at], 2 * delays[at], 2 * dopplers[at])
        echo += np.kron(DFT @ np.outer(a, a), back) @ s

    paths, sent = isac.ArrayPaths(gains, delays, dopplers, angles), isac.spread(beams)
    assert_allclose(paths.apply(sent, FRAME)[:, 4:], users, atol=1e-4)
    assert_allclose(paths.apply([sent, 2 * sent], FRAME)[1, :, 4:], 2 * users, atol=1e-4)
    heard = isac.despread(paths.round_trip(reflections).echo(sent, FRAME))
    assert_allclose(heard[:, 4:].ravel(), echo, atol=1e-4)


def test_a_quarter_of_pi_has_the_beams_of_the_thesis():
    assert isac.transmit_beam(np.pi / 4, 128) + 1 == 84
    assert isac.receive_beam(np.pi / 4, 128) + 1 == 46


@pytest.mark.parametrize(("antennas", "offset"), [(8, 0), (7, 0), (16, 0.3)])
def test_an_angle_on_the_grid_joins_one_pair_of_beams(antennas, offset):
    for angle in isac.beam_angle(np.arange(antennas) + offset, antennas):
        a = isac.steering(angle, antennas)
        matrix = isac.despread(np.outer(a, a) @ isac.spread(np.eye(antennas), offset), offset)
        expected = np.zeros((antennas, antennas))
        row = isac.receive_beam(angle, antennas, offset)
        expected[row, isac.transmit_beam(angle, antennas, offset)] = 1
        assert_allclose(matrix, expected, atol=1e-5)


def test_the_radar_allocation_solves_the_linear_programme():
    from scipy.optimize import linprog

    reflections = gaussian(np.random.default_rng(1), 3, 2)
    below = np.c_[-np.diag(abs(reflections.ravel()) ** 2), np.ones(6)]
    best = linprog([0] * 6 + [-1], below, np.zeros(6), [[1] * 6 + [0]], [5]).x[:6]
    assert_allclose(isac.radar_power(reflections, 5), best.reshape(3, 2), rtol=1e-4)


def test_equal_parts():
    assert_allclose(isac.equal_power((2, 2), 2), np.full((2, 2), 0.5))
    assert_allclose(isac.communication_power([1, 3], 2), [[0.5, 0.5], [1.5, 1.5]])


def test_wide_beams_wrap_and_shared_beams_add():
    powers = isac.allocate_beams([0, 0.01, -np.pi / 6], [3, 6, 3], 8, width=2)
    assert_allclose(powers, [3, 4, 1, 1, 0, 0, 0, 3])


@pytest.mark.parametrize("antennas", [32, 33])
def test_a_wide_beam_has_no_null_inside(antennas):
    weights = isac.beam_weights(isac.allocate_beams(0, 5, antennas, width=4))
    angles = isac.beam_angle(np.linspace(-2, 2, 41), antennas)
    pattern = abs(isac.steering(angles, antennas) @ isac.spread(weights[:, None]))
    assert_allclose(pattern, 1, atol=0.2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: isac.steering(45, 8), "radians"),
        (lambda: isac.spread(np.ones(8)), "antennas, samples"),
        (lambda: isac.ArrayPaths([1, 1], [0, 1], [0, 0], [0]), "angles has shape"),
        (lambda: isac.ArrayPaths(1, 0, 0, 0).echo(np.ones((4, 5)), FRAME), "16"),
        (lambda: isac.radar_power([1, 0]), "holds 0"),
        (lambda: isac.tracking_beams(0, 8, 3), "even"),
        (lambda: isac.allocate_beams([0, 1], [1, 1, 1], 8), "one for each"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
