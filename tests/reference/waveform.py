"""Modulation and the channel as dense matrices."""

import numpy as np


def modulate(grid, prefix="rcp", prefix_len=0):
    M, N = grid.shape
    n = np.arange(N)
    slots = (grid @ np.exp(2j * np.pi * np.outer(n, n) / N) / np.sqrt(N)).T
    blocks = slots if prefix in ("cp", "zp") else slots.reshape(1, M * N)
    if prefix in ("cp", "rcp"):
        return np.hstack([blocks[:, blocks.shape[1] - prefix_len :], blocks]).ravel()
    return np.hstack([blocks, np.zeros((len(blocks), prefix_len))]).ravel()


def demodulate(samples, M, N, prefix="rcp", prefix_len=0):
    blocks = np.array(samples, complex).reshape(N if prefix in ("cp", "zp") else 1, -1)
    if prefix in ("cp", "rcp"):
        body = blocks[:, prefix_len:]
    else:
        body = blocks[:, : blocks.shape[1] - prefix_len]
        body[:, :prefix_len] += blocks[:, body.shape[1] :]
    n = np.arange(N)
    return body.reshape(N, M).T @ np.exp(-2j * np.pi * np.outer(n, n) / N) / np.sqrt(N)


def through_paths(samples, gains, delays, dopplers, cells, lead):
    """For whole delays. `lead` samples precede time 0."""
    t = np.arange(len(samples)) - lead
    received = np.zeros(len(samples), complex)
    for gain, delay, doppler in zip(gains, np.asarray(delays, int), dopplers, strict=True):
        delayed = np.r_[np.zeros(delay), samples][: len(samples)]
        received += gain * np.exp(2j * np.pi * doppler * (t - delay) / cells) * delayed
    return received


def grid_matrix(gains, delays, dopplers, M, N, prefix="rcp", prefix_len=0):
    """The matrix from the sent to the received grid, both flattened row by row."""
    lead = prefix_len if prefix in ("cp", "rcp") else 0
    columns = []
    for cell in np.eye(M * N):
        sent = modulate(cell.reshape(M, N), prefix, prefix_len)
        received = through_paths(sent, gains, delays, dopplers, M * N, lead)
        columns.append(demodulate(received, M, N, prefix, prefix_len).ravel())
    return np.array(columns).T


def whitener(M, N, prefix="rcp", prefix_len=0):
    """The matrix that makes a flattened grid's noise white, if the samples' noise is."""
    length = len(modulate(np.zeros((M, N)), prefix, prefix_len))
    rows = np.array([demodulate(s, M, N, prefix, prefix_len).ravel() for s in np.eye(length)]).T
    values, vectors = np.linalg.eigh(rows @ rows.conj().T)
    return vectors / np.sqrt(values) @ vectors.conj().T


def dft_matrix(size):
    index = np.arange(size)
    return np.exp(-2j * np.pi * np.outer(index, index) / size) / np.sqrt(size)


def afdm_symbol(cells, c1, c2, prefix_len):
    """The inverse DAFT, after its chirp-periodic prefix (Bemani, Ksairi and Kountouris, 2023)."""
    size = len(cells)
    n, m = np.arange(size)[:, None], np.arange(size)
    body = np.exp(2j * np.pi * (c1 * n**2 + c2 * m**2 + n * m / size)) @ cells / np.sqrt(size)
    before = np.arange(-prefix_len, 0)
    prefix = body[size + before] * np.exp(-2j * np.pi * c1 * (size**2 + 2 * size * before))
    return np.r_[prefix, body]


def ocdm_symbol(cells, prefix_len):
    """A sum of shifted chirps (Ouyang and Zhao, 2016), which run on through the prefix."""
    size = len(cells)
    n, k = np.arange(-prefix_len, size)[:, None], np.arange(size)
    return np.exp(1j * np.pi / 4 - 1j * np.pi * (n - k) ** 2 / size) @ cells / np.sqrt(size)


def dft_s_ofdm_symbol(cells, prefix_len):
    """The transform precoder of TS 38.211, clause 6.3.1.4, and then an OFDM symbol."""
    size = len(cells)
    n, k = np.arange(-prefix_len, size)[:, None], np.arange(size)
    return np.exp(2j * np.pi * n * k / size) @ (dft_matrix(size) @ cells) / np.sqrt(size)
