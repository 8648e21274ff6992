"""Pairwise error probability (PEP), diversity and coding gain (S. Li's thesis, 2022, chapter 6).

Symbols have unit mean energy, so Es/N0 is `1 / noise_var`. Leading dimensions broadcast.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..channel.paths import Paths
from ..core import checks
from ..core.checks import DoubleArray
from ..waveform.frame import Frame

MAX_CODEWORD_ENTRIES = 2**26
# The kernels work in float32, so an eigenvalue this far below the largest is a rounding error.
_NEGLIGIBLE = 1e-6
_CRAIG_NODES = 64


def codeword_difference_matrix(
    error: ArrayLike, paths: Paths, frame: Frame
) -> NDArray[np.complex128]:
    """(..., P, P): `Omega = Phi^H Phi`, where column p of Phi is `error` through path p alone.

    With gains h, two codewords arrive a squared distance `h^H Omega h` apart.

    Args:
        error: (..., M, N): the difference of the two codewords' grids.
        paths: Their delays and Dopplers count, and their gains do not.
    """
    cells = checks.instance("frame", frame, Frame).shape
    difference = checks.complex_array("error", error, cells, finite=True)
    shape = checks.instance("paths", paths, Paths).gains.shape
    batch = checks.common_batch(error=difference.shape[:-2], paths=shape[:-1])
    entries = np.prod((*batch, shape[-1], max(frame.length, shape[-1])), dtype=float)
    if entries > MAX_CODEWORD_ENTRIES:
        raise ValueError(
            f"the matrices take {entries:.0f} entries to build, and the limit is "
            f"{MAX_CODEWORD_ENTRIES}: split the batch"
        )
    # Both codewords carry the same pilot, so their difference has none.
    bare = Frame(*cells, frame.prefix, frame.prefix_len)
    sent = bare.modulate(difference * frame.data_mask)[..., None, :]
    each = Paths(
        np.ones((*shape, 1)), paths.delays[..., None], paths.dopplers[..., None], batch=True
    )
    grids = bare.demodulate(each.apply(sent, bare))
    columns = grids.reshape(*batch, shape[-1], frame.M * frame.N).astype(np.complex128)
    return np.asarray(columns.conj() @ columns.swapaxes(-1, -2))


def _hermitian(omega: ArrayLike) -> NDArray[np.complex128]:
    shape = checks.complex_array("omega", omega, finite=True).shape
    if len(shape) < 2 or not shape[-1] == shape[-2] > 0:
        raise ValueError(f"omega has shape {shape}: give (..., P, P)")
    matrix = np.asarray(omega, np.complex128)
    skew = abs(matrix - matrix.conj().swapaxes(-1, -2)).max((-1, -2))
    if (skew > 1e-4 * abs(matrix).max((-1, -2))).any():
        raise ValueError("omega is not Hermitian: give what codeword_difference_matrix returns")
    return matrix


def _without_rounding(eigenvalues: NDArray[Any]) -> DoubleArray:
    floor = _NEGLIGIBLE * abs(eigenvalues).max(-1, keepdims=True)
    if (eigenvalues < -floor).any():
        raise ValueError(
            f"omega has the eigenvalue {eigenvalues.min():g}: give a positive semidefinite matrix"
        )
    return np.where(eigenvalues > floor, eigenvalues, 0)


def _eigenvalues(omega: ArrayLike) -> DoubleArray:
    return _without_rounding(np.linalg.eigvalsh(_hermitian(omega)))


def _quarter_snr(noise_var: ArrayLike, **batches: tuple[int, ...]) -> DoubleArray:
    """`Es / (4 N0)`, once its shape is known to broadcast with the other arguments'."""
    variances = checks.real_array("noise_var", noise_var, 1e-30)
    checks.common_batch(**batches, noise_var=variances.shape)
    return np.asarray(0.25 / variances)


def conditional_pep_bound(omega: ArrayLike, gains: ArrayLike, noise_var: ArrayLike) -> DoubleArray:
    """`exp(-h^H Omega h / (4 N0))`: the Chernoff bound for the (..., P) path gains h."""
    matrix = _hermitian(omega)
    h = checks.complex_array("gains", gains, matrix.shape[-1:], finite=True)
    snr = _quarter_snr(noise_var, omega=matrix.shape[:-2], gains=h.shape[:-1])
    distance = np.einsum("...i,...ij,...j->...", h.conj(), matrix, h).real
    return np.asarray(np.exp(-snr * np.maximum(distance, 0)))


def fading_pep_bound(
    omega: ArrayLike, noise_var: ArrayLike, mean_gains: ArrayLike | None = None
) -> DoubleArray:
    """The mean of `conditional_pep_bound` over independent Gaussian gains of variance 1/P.

    In Rayleigh fading it is `prod(1 / (1 + lambda / (4 N0 P)))` over Omega's eigenvalues.
    `mean_gains`, (..., P), makes the fading Rician.
    """
    eigenvalues, vectors = np.linalg.eigh(_hermitian(omega))
    count = eigenvalues.shape[-1]
    given = np.zeros(count) if mean_gains is None else mean_gains
    means = checks.complex_array("mean_gains", given, (count,), finite=True)
    snr = _quarter_snr(noise_var, omega=eigenvalues.shape[:-1], mean_gains=means.shape[:-1])
    snrs = snr[..., None] * _without_rounding(eigenvalues)
    steady = abs(np.einsum("...ij,...i->...j", vectors.conj(), means)) ** 2
    exponents = np.log1p(snrs / count) + steady * snrs / (1 + snrs / count)
    return np.asarray(np.exp(-exponents.sum(-1)))


def rayleigh_pep(omega: ArrayLike, noise_var: ArrayLike) -> DoubleArray:
    """The exact PEP for Rayleigh paths of power 1/P each, by Craig's form of the Q function."""
    eigenvalues = _eigenvalues(omega)
    snr = _quarter_snr(noise_var, omega=eigenvalues.shape[:-1])
    snrs = snr[..., None] * eigenvalues / eigenvalues.shape[-1]
    angles = (np.arange(_CRAIG_NODES) + 0.5) * np.pi / (2 * _CRAIG_NODES)
    total = sum(np.exp(-np.log1p(snrs / np.sin(angle) ** 2).sum(-1)) for angle in angles)
    return np.asarray(total / (2 * _CRAIG_NODES))


def diversity(omega: ArrayLike) -> NDArray[np.int64]:
    """Omega's rank r: the PEP falls as the r-th power of the SNR."""
    return np.asarray(np.count_nonzero(_eigenvalues(omega), axis=-1), np.int64)


def coding_gain(omega: ArrayLike) -> DoubleArray:
    """The geometric mean of Omega's nonzero eigenvalues over P, as a ratio. It is 0 at rank 0.

    At a high SNR, `fading_pep_bound` tends to `(coding_gain / (4 N0)) ** -diversity`.
    """
    eigenvalues = _eigenvalues(omega)
    rank = np.count_nonzero(eigenvalues, axis=-1)
    logs = np.log(np.where(eigenvalues > 0, eigenvalues, 1)).sum(-1)
    return np.asarray((rank > 0) * np.exp(logs / np.maximum(rank, 1)) / eigenvalues.shape[-1])


def coding_gain_bound(squared_distance: ArrayLike, path_count: int) -> DoubleArray:
    """`d^2 / P`, which no coding gain of full diversity exceeds. A diagonal Omega reaches it."""
    count = checks.whole("path_count", path_count, 1, _native.MAX_PATHS)
    return np.asarray(checks.real_array("squared_distance", squared_distance, 0) / count)


def unconditional_pep_bound(
    squared_distance: ArrayLike, path_count: int, noise_var: ArrayLike, rank: int | None = None
) -> DoubleArray:
    """`(d^2 / (4 N0 P)) ** -rank`, and at most 1, whatever the delays and Dopplers (Theorem 6-2).

    The rank is P by default. The bound is approximate: it takes Omega to be diagonal.
    """
    gain = coding_gain_bound(squared_distance, path_count)
    order = checks.whole("rank", path_count if rank is None else rank, 1, path_count)
    snr = _quarter_snr(noise_var, squared_distance=gain.shape)
    return np.asarray(np.maximum(gain * snr, 1) ** -float(order))


def many_paths_pep_bound(squared_distance: ArrayLike, noise_var: ArrayLike) -> DoubleArray:
    """`exp(-d^2 / (16 N0))`: Theorem 6-3's approximate bound for a large P.

    With any finite P the true PEP falls as a power of the SNR, and so passes it in the end.
    """
    distance = checks.real_array("squared_distance", squared_distance, 0)
    return np.asarray(np.exp(-distance * _quarter_snr(noise_var, distance=distance.shape) / 4))
