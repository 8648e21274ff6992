"""Demapping, LMMSE and cross-domain detection in float64 (S. Li's thesis, 2022, chapter 5)."""

import numpy as np
from scipy import linalg, sparse
from scipy.special import logsumexp, softmax


def gaussian(rng, shape, variance=1.0):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) * np.sqrt(variance / 2)


def label_bits(count):
    """(count, bits): each label's bits, the highest first."""
    return np.arange(count)[:, None] >> np.arange(count.bit_length() - 1)[::-1] & 1


def exact_llrs(observed, variance, points, priors=None):
    bits = label_bits(len(points))
    metric = -(np.abs(observed[..., None] - points) ** 2) / np.asarray(variance)[..., None]
    if priors is not None:
        metric = metric + priors @ bits.T
    llrs = [logsumexp(metric[..., b == 1], -1) - logsumexp(metric[..., b == 0], -1) for b in bits.T]
    return np.stack(llrs, -1)


def lmmse(H, received, noise_var):
    """The estimates, and the share of its own symbol that each one holds."""
    weights = np.linalg.solve(H.conj().T @ H + noise_var * np.eye(H.shape[1]), H.conj().T)
    return weights @ received, np.einsum("ij,ji->i", weights, H).real


class CyclicChannel:
    """The time-domain matrix H of paths with whole delays, after a reduced cyclic prefix."""

    def __init__(self, gains, delays, dopplers, cells):
        t = np.arange(cells)
        sent_at = t - np.asarray(delays, int)[:, None]
        turns = np.exp(2j * np.pi * np.asarray(dopplers)[:, None] * sent_at / cells)
        places = (np.tile(t, len(gains)), sent_at.ravel() % cells)
        values = (np.asarray(gains, complex)[:, None] * turns).ravel()
        self.H = sparse.csr_matrix((values, places), (cells, cells))
        # Taking samples from both ends in turn makes the cyclic band a plain one, twice as wide.
        self._order = np.c_[t, t[::-1]].ravel()[:cells]
        outer = sparse.tril((self.H @ self.H.conj().T)[self._order][:, self._order]).tocoo()
        self._band = np.zeros(((outer.row - outer.col).max() + 1, cells), complex)
        self._band[outer.row - outer.col, outer.col] = outer.data

    def _cholesky(self, v, noise_var):
        band = v * self._band
        band[0] += noise_var
        return linalg.cholesky_banded(band, lower=True, check_finite=False)

    def extrinsic(self, r, m, v, noise_var):
        """With A = inv(v H H^H + N0 I) and e = mean(diag(H^H A H)): m + H^H A (r - H m) / e, and
        its variance 1/e - v. The trace in e is the derivative of log det inv(A) by v."""
        step = 1e-3 * v
        above, below = (self._cholesky(v + s, noise_var)[0].real for s in (step, -step))
        e = np.log(above / below).mean() / step
        solved = np.empty_like(m)
        residual = (r - self.H @ m)[self._order]
        solved[self._order] = linalg.cho_solve_banded(
            (self._cholesky(v, noise_var), True), residual
        )
        return m + self.H.conj().T @ solved / e, 1 / e - v


def cross_domain(grid, channel, noise_var, points, iterations):
    """The decided labels after each iteration, with one variance for the whole frame."""
    M, N = grid.shape

    def to_time(cells):
        return np.fft.ifft(cells, axis=1, norm="ortho").T.ravel()

    r, m, v = to_time(grid.astype(complex)), np.zeros(M * N, complex), 1.0
    decisions = []
    for _ in range(iterations):
        samples, variance = channel.extrinsic(r, m, v, noise_var)
        observed = np.fft.fft(samples.reshape(N, M).T, axis=1, norm="ortho")
        chances = softmax(-(np.abs(observed - points[:, None, None]) ** 2) / variance, axis=0)
        decisions.append(chances.argmax(0))
        means = (chances * points[:, None, None]).sum(0)
        posterior = (chances * np.abs(points[:, None, None] - means) ** 2).sum(0).mean()
        posterior = max(posterior, 1e-7)
        if posterior < variance:
            v = 1 / (1 / posterior - 1 / variance)
            m = to_time(v * (means / posterior - observed / variance))
    return np.array(decisions)


def posterior(observed, variance, points):
    """Each symbol's mean and variance."""
    chances = softmax(-(np.abs(observed - points[:, None]) ** 2) / variance, axis=0)
    means = points @ chances
    return means, (chances * np.abs(points[:, None] - means) ** 2).sum(0)


def uamp(H, received, noise_var, points, iterations, N):
    """The last pseudo-observations q of unitary AMP, with one variance for each row of N cells."""
    U, singular, V = np.linalg.svd(H, full_matrices=False)
    r, Phi = U.conj().T @ received, singular[:, None] * V
    x, s, tau_x = np.zeros(H.shape[1], complex), np.zeros(len(r), complex), 1.0
    for _ in range(iterations):
        tau_p = tau_x * singular**2
        s = (r - (Phi @ x - tau_p * s)) / (tau_p + noise_var)
        precisions = np.abs(Phi.T) ** 2 @ (1 / (tau_p + noise_var))
        tau_q = 1 / precisions.reshape(-1, N).mean(1).repeat(N)
        q = x + tau_q * (Phi.conj().T @ s)
        x, variances = posterior(q, tau_q, points)
        tau_x = variances.mean()
    return q


def rake(H, received, noise_var, channel_power, points, iterations, N, damping):
    """The last estimates of the soft rake. H maps grids, and is turned to map time samples."""
    cells = H.shape[1]
    to_doppler = linalg.dft(N, "sqrtn")
    H = H @ np.kron(np.eye(cells // N), to_doppler)
    G = H.conj().T @ H
    energies = G.diagonal().real
    coupling = np.abs(G - np.diag(energies)) ** 2
    samples, estimates, variances = (
        np.zeros(cells, complex),
        np.zeros(cells, complex),
        np.ones(cells),
    )
    for _ in range(iterations):
        power = np.mean(np.abs(received - H @ samples) ** 2)
        least = np.clip((power - noise_var) / channel_power, 0, 1)
        for row in np.arange(cells).reshape(-1, N):
            v, d = np.maximum(variances, least), energies[row]
            steps = H[:, row].conj().T @ (received - H @ samples) / d
            weights = 1 / ((noise_var * d + coupling[row] @ v) / d**2 + v[row])
            estimates[row] = to_doppler @ (samples[row] + weights * steps / weights.mean())
            means, spread = posterior(estimates[row], 1 / weights.mean() - v[row], points)
            samples[row] += damping * (to_doppler.conj().T @ means - samples[row])
            variances[row] += damping * (spread.mean() - variances[row])
    return estimates


def exhaustive(H, received, noise_var, points, priors):
    """The exact (symbols, bits) LLRs, and the most probable symbols."""
    labels = np.indices((len(points),) * H.shape[1]).reshape(H.shape[1], -1).T
    bits = label_bits(len(points))[labels].reshape(len(labels), -1)
    metric = (
        bits @ priors.ravel() - np.sum(np.abs(received - points[labels] @ H.T) ** 2, 1) / noise_var
    )
    llrs = [logsumexp(metric[b == 1]) - logsumexp(metric[b == 0]) for b in bits.T]
    return np.reshape(llrs, priors.shape), points[labels[metric.argmax()]]
