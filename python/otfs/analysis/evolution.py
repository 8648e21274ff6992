"""State evolution of the cross-domain detector (S. Li's thesis, UNSW, 2022, chapter 5)."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.special import softmax

from ..channel.paths import Paths, Taps
from ..core import checks
from ..core.checks import DoubleArray
from ..waveform.constellation import make_constellation
from ..waveform.frame import Frame
from .matrices import MAX_MATRIX_ENTRIES, channel_matrix

_MAX_ITERATIONS = 1000
# Within this range of SNRs, a difference of log-determinants keeps five digits.
_SNR_RANGE_DB = 80
_LOG_STEP = 1e-3
_SETTLED = 1e-6


@dataclass(frozen=True, eq=False)
class StateEvolution:
    """What theory predicts of the `cross_domain` detector. Each array is (iterations,).

    Attributes:
        prior_variances: The mean square error of what the equaliser is told. The first is 1.
        equalizer_variances: That of the equaliser's posterior means.
        effective_snr_db: The SNR of the equaliser's extrinsic output, as in `Detection`.
        variances: The mean square error of the symbols' posterior means, as in `Detection`.
    """

    prior_variances: DoubleArray
    equalizer_variances: DoubleArray
    effective_snr_db: DoubleArray
    variances: DoubleArray


def _mean_posterior_variance(
    points: NDArray[Any], snr: float, noise: NDArray[Any], weights: DoubleArray
) -> float:
    """A quadrature over `noise`, which has the scale of a complex sample of unit variance."""
    total = 0.0
    for sent in points:
        offsets = points - sent
        near = offsets[abs(offsets) * math.sqrt(snr) < 2 * abs(noise).max(), None]
        chances = softmax(-(abs(noise - math.sqrt(snr) * near) ** 2), axis=0)
        means = (chances * near).sum(0)
        total += (chances * abs(near - means) ** 2).sum(0) @ weights
    return total / len(points)


def _mmse(points: NDArray[Any], snr: float) -> float:
    axes = [np.unique(part.round(6)) for part in (points.real, points.imag)]
    if len(axes[0]) * len(axes[1]) == len(np.unique(points.round(6))) == len(points):
        noise = np.linspace(-8, 8, 801)
    else:
        line = np.linspace(-5, 5, 101)
        axes, noise = [points], (line + 1j * line[:, None]).ravel()
    weights = softmax(-(abs(noise) ** 2))
    return sum(_mean_posterior_variance(axis, snr, noise, weights) for axis in axes)


def symbol_mmse(constellation: object, es_n0_db: ArrayLike) -> DoubleArray:
    """`E|x - E[x | x + noise]|^2` for a constellation in white noise, at each SNR."""
    points = make_constellation(constellation).points.astype(complex)
    snrs = 10 ** (checks.real_array("es_n0_db", es_n0_db).clip(-300, 300) / 10)
    return np.reshape([_mmse(points, snr) for snr in snrs.flat], snrs.shape)


def _whitened_gram(channel: Paths | Taps, frame: Frame, noise_var: float) -> Any:
    """Sparse `H^H H / N0` in the time domain, for the samples that carry data."""
    noise = checks.real("noise_var", noise_var, 1e-30)
    H = channel_matrix(channel, frame, "time").astype(complex)
    H = H.tocsc()[:, np.flatnonzero(frame.data_mask.ravel(order="F"))]
    return sparse.csr_matrix(H.conj().T @ H) / noise


def effective_snr_bound_db(channel: Paths | Taps, frame: Frame, noise_var: float) -> float:
    """The effective SNR that no iteration exceeds: `trace(H^H H) / (M N noise_var)`.

    For paths at different whole delays this is Corollary 5-1's `|h|^2 / N0`. The trace also
    covers paths that share a delay, and fractional delays.
    """
    snr = _whitened_gram(channel, frame, noise_var).diagonal().real.mean()
    return 10 * math.log10(snr) if snr else -math.inf


class _Equalizer:
    """The LMMSE step's errors, from banded factorisations whose cost is linear in MN."""

    def __init__(self, channel: Paths | Taps, frame: Frame, noise_var: float) -> None:
        gram = _whitened_gram(channel, frame, noise_var)
        self._snr = float(gram.diagonal().real.mean())
        if not 10 ** (-_SNR_RANGE_DB / 10) <= self._snr <= 10 ** (_SNR_RANGE_DB / 10):
            raise ValueError(
                f"the channel's power over noise_var is {self._snr:.3g}: "
                f"keep it within {_SNR_RANGE_DB} dB of 1"
            )
        order = reverse_cuthill_mckee(gram, symmetric_mode=True)
        lower = sparse.tril(gram[order][:, order]).tocoo()
        shape = (int((lower.row - lower.col).max()) + 1, len(order))
        if math.prod(shape) > MAX_MATRIX_ENTRIES:
            raise ValueError(
                f"the channel's band has {math.prod(shape)} entries, and the limit is "
                f"{MAX_MATRIX_ENTRIES}: use a smaller grid or a shorter channel"
            )
        self._band = np.zeros(shape, complex)
        self._band[lower.row - lower.col, lower.col] = lower.data

    def _pivots(self, prior: float) -> DoubleArray:
        band = prior * self._band
        band[0] += 1
        return np.asarray(linalg.cholesky_banded(band, lower=True, check_finite=False)[0].real)

    def effective_snr(self, prior: float) -> float:
        """Lemma 5-1's mean of `v*lambda / (v*lambda + N0)` over the eigenvalues is the derivative
        of `log det(I + v H^H H / N0) / MN` by `log v`, so it needs no eigenvalue."""
        if prior * self._snr < 1e-7:
            return self._snr
        above, below = (self._pivots(prior * math.exp(step)) for step in (_LOG_STEP, -_LOG_STEP))
        resolved = float(np.log(above / below).mean()) / _LOG_STEP
        return min(resolved / (prior * (1 - resolved)), self._snr)


def _states(
    channel: Paths | Taps, frame: Frame, constellation: object, noise_var: float
) -> Iterator[tuple[float, float, float, float]]:
    """The fields of `StateEvolution`, one iteration after another."""
    points = make_constellation(constellation).points.astype(complex)
    equalizer = _Equalizer(channel, frame, noise_var)
    prior = 1.0
    while True:
        snr = equalizer.effective_snr(prior)
        posterior = _mmse(points, snr)
        yield prior, prior / (1 + prior * snr), 10 * math.log10(snr), posterior
        prior = posterior / (1 - posterior * snr)


def state_evolution(
    channel: Paths | Taps,
    frame: Frame,
    constellation: object,
    noise_var: float,
    iterations: int = 5,
) -> StateEvolution:
    """Predicts each iteration of the `cross_domain` detector on one channel, with no simulation.

    It takes one variance for the whole frame (Assumption 5-1), and Gaussian interference. With few
    paths a wrong symbol disturbs few others, and strongly. The effective SNR still holds, but a
    small mean square error comes out too low.
    """
    count = checks.whole("iterations", iterations, 1, _MAX_ITERATIONS)
    states = itertools.islice(_states(channel, frame, constellation, noise_var), count)
    return StateEvolution(*np.array(list(states)).T)


def fixed_point(
    channel: Paths | Taps, frame: Frame, constellation: object, noise_var: float
) -> StateEvolution:
    """The state evolution until it settles, so that each array's last value is the fixed point.

    There the equaliser and the demapper have the same mean square error (Theorem 5-1). Of several
    fixed points this is the one that the detector reaches. It gives up after 1,000 iterations.
    """
    states: list[tuple[float, float, float, float]] = []
    for state in itertools.islice(
        _states(channel, frame, constellation, noise_var), _MAX_ITERATIONS
    ):
        states.append(state)
        if math.isclose(state[1], state[3], rel_tol=_SETTLED, abs_tol=1e-30):
            break
    return StateEvolution(*np.array(states).T)
