"""The emulator with several antennas."""

import pickle

import numpy as np
import pytest
from gnuradio import otfs
from numpy.testing import assert_allclose, assert_array_equal
from reference.air import gaussian

# 3GPP TS 36.101, tables B.2.3.2-2 to B.2.3.2-4. The receive antenna runs fastest.
HIGH_2X2 = [[1, 0.9, 0.9, 0.81], [0.9, 1, 0.81, 0.9], [0.9, 0.81, 1, 0.9], [0.81, 0.9, 0.9, 1]]
MEDIUM_2X2 = [[1, 0.9, 0.3, 0.27], [0.9, 1, 0.27, 0.3], [0.3, 0.27, 1, 0.9], [0.27, 0.3, 0.9, 1]]
MEDIUM_A_1X4 = [[1, 0.9, 0.6561, 0.3874], [0.9, 1, 0.9, 0.6561]]
MEDIUM_A_1X4 += [row[::-1] for row in MEDIUM_A_1X4[::-1]]


def emulator(correlation="low", tx=2, rx=2, **settings):
    channel = otfs.Fading("eva", 500)
    antennas = {"tx_antennas": tx, "rx_antennas": rx, "correlation": correlation}
    return otfs.Emulator(channel, sample_rate_hz=2e4, **antennas, **settings)


@pytest.mark.parametrize(
    ("correlation", "tx", "rx", "expected"),
    [
        ("low", 2, 2, np.eye(4)),
        ("high", 2, 2, HIGH_2X2),
        ("medium", 2, 2, MEDIUM_2X2),
        ("medium_a", 1, 4, MEDIUM_A_1X4),
        ((1, 0), 2, 2, np.kron(np.ones((2, 2)), np.eye(2))),
    ],
)
def test_the_fading_has_the_standard_s_correlation(correlation, tx, rx, expected):
    """Five seconds give each entry a deviation near 0.012."""
    gains = np.concatenate(
        [
            emulator(correlation, tx, rx).process(np.outer(np.arange(tx) == one, np.ones(100_000)))
            for one in range(tx)
        ]
    )
    assert_allclose(gains @ gains.conj().T / gains.shape[1], expected, atol=0.05)


def test_the_noise_is_that_of_one_antenna_and_independent(link):
    mimo = otfs.Link.preset("mimo")
    noise = otfs.Emulator(None, mimo, es_n0_db=10, rx_antennas=3).process(np.zeros((2, 50_000)))
    expected = link.noise_var(10) * np.eye(3)
    assert_allclose(noise @ noise.conj().T / noise.shape[1], expected, atol=0.02 * expected[0, 0])


def test_a_channel_that_does_not_fade_keeps_the_layers_apart():
    wire = otfs.Emulator(tx_antennas=2, rx_antennas=4).process(np.eye(2), last=True)
    assert_allclose(wire.conj().T @ wire, 4 * np.eye(2), atol=1e-5)
    with pytest.raises(ValueError, match="this channel does not fade"):
        otfs.Emulator(rx_antennas=2, correlation="high")


def test_pieces_and_a_pickled_copy_give_the_same_stream(rng):
    sent, settings = gaussian(rng, (2, 3000)), {"noise_var": 0.1, "clock_offset_ppm": 900}
    whole = emulator("medium", 2, 3, **settings).process(sent, last=True)
    first = emulator("medium", 2, 3, **settings)
    start = first.process(sent[:, :1234])
    rest = pickle.loads(pickle.dumps(first)).process(sent[:, 1234:], last=True)
    assert_array_equal(rest, first.process(sent[:, 1234:], last=True))
    assert_allclose(np.hstack([start, rest]), whole, atol=1e-5)


@pytest.mark.parametrize(
    "settings", [{"rx": 5}, {"tx": 0}, {"correlation": "strong"}, {"correlation": (0.5, 2)}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(ValueError, match=r"antennas is|correlation"):
        emulator(**settings)
