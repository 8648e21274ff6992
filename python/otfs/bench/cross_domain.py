"""The cross-domain detector beside the same algorithm on SciPy's banded Cholesky."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg
from threadpoolctl import threadpool_limits

from ..channel.paths import Paths
from ..detection.detector import make_detector
from ..waveform.frame import Frame
from .comparison import Comparison, Effort, by_turns, rate_of

_FRAME = Frame(64, 32, "rcp", 10)
_PATHS = 10
_ITERATIONS = 5
_NOISE_VAR = 10**-1.2


class _CyclicBand:
    """H^H H as a plain band and a border, which is the ring's last `bandwidth` samples."""

    def __init__(self, columns: NDArray[Any]) -> None:
        self.width = width = len(columns) - 1
        size = columns.shape[1]
        # band[b, i] = G[i + b, i]
        band = np.array(
            [
                np.sum(np.roll(columns[: width + 1 - b], -b, 1).conj() * columns[b:], 0)
                for b in range(width + 1)
            ]
        )
        self.inner = np.asfortranarray(band[:, :-width])
        border = np.zeros((size, width), dtype=complex)
        ends = np.arange(size - width, size)
        for b in range(width + 1):
            border[(ends + b) % size, np.arange(width)] = band[b, ends]
            border[ends - b, np.arange(width)] = band[b, ends - b].conj()
        self.border, self.corner = border[:-width], border[-width:]

    def solve(self, loading: float, right_sides: NDArray[Any]) -> NDArray[Any]:
        width = self.width
        loaded = self.inner.copy(order="F")
        loaded[0] += loading
        factor = linalg.cholesky_banded(loaded, overwrite_ab=True, lower=True, check_finite=False)
        stacked = np.hstack([self.border, right_sides[:-width]])
        forward = linalg.lapack.ztbtrs(factor, stacked, uplo="L")[0]
        products = forward[:, :width].conj().T @ forward
        schur = self.corner + loading * np.eye(width) - products[:, :width]
        tail = np.linalg.solve(schur, right_sides[-width:] - products[:, width:])
        halfway = forward[:, width:] - forward[:, :width] @ tail
        return np.vstack([linalg.lapack.ztbtrs(factor, halfway, uplo="L", trans="C")[0], tail])


def scipy_cross_domain(
    grid: NDArray[Any], paths: Paths, noise_var: float, iterations: int
) -> NDArray[Any]:
    """The (M, N, 2) LLRs of QPSK, for whole delays and a reduced cyclic prefix.

    LAPACK has no inverse within a band, so one random probe estimates the trace. That is cheaper
    than the exact value, and so favours this peer.
    """
    M, N = grid.shape
    t = np.arange(M * N)
    delays = paths.delays.astype(int)
    rows = np.zeros((max(delays.max(), 1) + 1, M * N), dtype=complex)
    for gain, delay, doppler in zip(paths.gains, delays, paths.dopplers, strict=True):
        rows[delay] += gain * np.exp(2j * np.pi * doppler * (t - delay) / (M * N))
    earlier = (t - np.arange(len(rows))[:, None]) % (M * N)
    later = (t + np.arange(len(rows))[:, None]) % (M * N)
    columns = np.take_along_axis(rows, later, 1)
    gram = _CyclicBand(columns)

    def matched(signal: NDArray[Any]) -> NDArray[Any]:
        return np.sum(columns.conj() * signal[later], 0)

    probe = matched(np.exp(2j * np.pi * np.random.default_rng(0).random(M * N)))
    received = fft.ifft(grid.T, axis=0, norm="ortho").ravel()
    mean, variance = np.zeros(M * N, dtype=complex), 1.0
    for _ in range(iterations):
        residual = received - np.sum(rows * mean[earlier], 0)
        solved = gram.solve(noise_var / variance, np.stack([matched(residual), probe], 1))
        share = np.vdot(probe, solved[:, 1]).real / (M * N)
        estimate = mean + solved[:, 0] / share
        estimate_var = variance * (1 - share) / share
        symbols = fft.fft(estimate.reshape(N, M), axis=0, norm="ortho")
        llrs = symbols.view(float) * (-np.sqrt(8) / estimate_var)
        posterior = (np.tanh(-llrs / 2) / np.sqrt(2)).view(complex)
        posterior_var = max(1 - np.vdot(posterior, posterior).real / (M * N), 1e-9)
        if (echo := posterior_var / estimate_var) < 1:
            mean = (fft.ifft(posterior, axis=0, norm="ortho").ravel() - echo * estimate) / (
                1 - echo
            )
            variance = posterior_var / (1 - echo)
    return llrs.reshape(N, M, 2).transpose(1, 0, 2)


def measure_cross_domain(effort: Effort) -> list[Comparison]:
    rng = np.random.default_rng(0)
    detector = make_detector("cross_domain", _FRAME, "qpsk", iterations=_ITERATIONS)
    count = effort.scaled(60)
    bits = rng.integers(0, 2, (count, *_FRAME.shape, 2))
    cases = []
    for sent in _FRAME.modulate(detector.constellation.map(bits)):
        gains = rng.normal(0, np.sqrt(0.5 / _PATHS), 2 * _PATHS).view(complex)
        paths = Paths(gains, rng.integers(0, 11, _PATHS), rng.uniform(-5, 5, _PATHS))
        noise = rng.normal(0, np.sqrt(_NOISE_VAR / 2), 2 * _FRAME.length).view(complex)
        cases.append((_FRAME.demodulate(paths.apply(sent, _FRAME) + noise), paths))

    def ours() -> list[NDArray[Any]]:
        return [detector.detect(grid, paths, _NOISE_VAR).llrs for grid, paths in cases]

    def peer() -> list[NDArray[Any]]:
        return [scipy_cross_domain(grid, paths, _NOISE_VAR, _ITERATIONS) for grid, paths in cases]

    symbols = count * _FRAME.data_cells
    # The detector has one thread. More would only slow BLAS down, on matrices this small.
    with threadpool_limits(1):
        errors = [int(np.sum((np.array(detect()) > 0) != bits)) for detect in (ours, peer)]
        rates = by_turns(lambda: rate_of(ours, symbols), lambda: rate_of(peer, symbols), effort)
    check = f"made {errors[0]} errors in {bits.size} bits, and the peer {errors[1]}"
    result = Comparison("cross_domain", "SciPy's banded Cholesky", "symbol/s", *rates, check)
    result = result.counting(errors=errors[0], peer_errors=errors[1], bits=bits.size)
    return [result.aimed_at(15, errors[0] <= 1.15 * errors[1] + 5)]
