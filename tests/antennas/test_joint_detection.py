"""The detectors on two layers, against the dense equations. The layers' rows alternate."""

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs.waveform.layers import LayeredFrame
from numpy.testing import assert_allclose
from reference import detection, waveform
from reference.air import gaussian

DELAYS, DOPPLERS = [0, 1, 2], [0.3, -1.2, 0.9]
NOISE_VARS = np.array([0.1, 0.4, 0.05])
POINTS = otfs.make_constellation("qpsk").points


def observed(rng, M, N, prefix, antennas):
    """The frame, the channel, the grids, and the dense matrix and grids with white noise."""
    frame = LayeredFrame(otfs.Frame(M, N, prefix, 2), 2)
    gains = gaussian(rng, (antennas, 2, 3), 1 / 6)
    pairs = [
        [waveform.grid_matrix(g, DELAYS, DOPPLERS, M, N, prefix, 2) for g in one] for one in gains
    ]
    H = np.reshape(pairs, (antennas, 2, M * N, M, N)).transpose(0, 2, 3, 1, 4)
    H = H.reshape(antennas, M * N, -1)
    sent = rng.choice(POINTS, 2 * M * N)
    deviations = np.sqrt(NOISE_VARS[:antennas, None])
    grids = H @ sent + deviations * gaussian(rng, (antennas, M * N))
    white = waveform.whitener(M, N, prefix, 2) / deviations[..., None]
    dense = (white @ H).reshape(-1, len(sent)), (white @ grids[..., None]).ravel()
    paths = otfs.Paths(*np.broadcast_arrays(gains, DELAYS, DOPPLERS), batch=True)
    return frame, paths, grids.reshape(antennas, M, N), *dense


def detected(name, frame, paths, grids, **options):
    detector = otfs.make_detector(name, frame, "qpsk", **options)
    return detector._detect(grids, paths, NOISE_VARS[: len(grids)], None, False, len(grids))[0]


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("antennas", [2, 3])
@pytest.mark.parametrize("prefix", ["rcp", "cp", "zp"])
def test_lmmse(rng, prefix, antennas):
    frame, paths, grids, H, y = observed(rng, 12, 5, prefix, antennas)
    estimates, shares = detection.lmmse(H, y, 1)
    expected = estimates.reshape(-1, 5) / shares.reshape(-1, 5).mean(axis=1, keepdims=True)
    assert_allclose(detected("lmmse", frame, paths, grids).equalized, expected, atol=2e-3)


def test_cross_domain_follows_the_dense_iteration(rng):
    frame, paths, grids, H, y = observed(rng, 16, 8, "rcp", 2)
    m, v, decisions = np.zeros(H.shape[1], complex), 1.0, []
    for _ in range(4):
        gain = H.conj().T @ np.linalg.inv(v * H @ H.conj().T + np.eye(len(y)))
        e = np.einsum("ij,ji->i", gain, H).real.reshape(-1, 8).mean(axis=1).repeat(8)
        z, variance = m + gain @ (y - H @ m) / e, 1 / e - v
        decisions.append(abs(z[:, None] - POINTS).argmin(axis=1))
        means, left = detection.posterior(z, variance, POINTS)
        v = 1 / (1 / left.mean() - 1 / variance.mean())
        m = v * (means / left.mean() - z / variance.mean())
    ours = detected("cross_domain", frame, paths, grids, iterations=4).equalized.ravel()
    differing = np.count_nonzero(abs(ours[:, None] - POINTS).argmin(axis=1) != decisions[-1])
    assert differing <= 2 < np.count_nonzero(decisions[0] != decisions[-1]) / 2
