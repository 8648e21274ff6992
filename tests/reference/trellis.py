"""Convolutional codes as filters, and the LTE turbo code of TS 36.212, sections 5.1.2 to 5.1.4."""

import numpy as np
from scipy.special import logsumexp


def convolve(bits, generators, feedback=None):
    """The terminated word: the input divided by the feedback, times each generator."""
    length = max(*generators, feedback or 0).bit_length()
    taps = [[int(digit) for digit in f"{g:0{length}b}"] for g in generators]
    register = [int(bit) for bit in bits]
    lags = [i for i in range(1, length) if (feedback or 0) >> (length - 1 - i) & 1]
    for t in range(len(register)):
        register[t] ^= sum(register[t - i] for i in lags if i <= t) % 2
    return np.stack([np.convolve(register, row) % 2 for row in taps], axis=1).ravel()


def marginals(words, llrs, of, add=logsumexp):
    """The posterior LLR of each column of `of`, which has a row for each word."""
    scores = (words @ llrs)[:, None]
    ones, zeros = (add(np.where(of == bit, scores, -1e9), axis=0) for bit in (1, 0))
    return ones - zeros


def message(shape):
    """The legacy generator's numbers are the same in every NumPy."""
    return np.random.RandomState(1).randint(0, 2, shape)


def white_noise_llrs(words, k, eb_n0_db):
    mean = 4 * 10 ** (eb_n0_db / 10) * k / words.shape[-1]
    noise = np.random.RandomState(2).standard_normal(words.shape)
    return mean * (2.0 * words - 1) + np.sqrt(2 * mean) * noise


NULL = -1
BLOCK_SIZES = [*range(40, 512, 8), *range(512, 1024, 16), *range(1024, 2048, 32)]
BLOCK_SIZES += range(2048, 6145, 64)
# The rows of table 5.1.3-3 that the tests need.
INTERLEAVERS = {
    40: (3, 10),
    256: (15, 32),
    2176: (171, 136),
    2240: (209, 420),
    3072: (47, 96),
    3136: (13, 28),
    3264: (443, 204),
    4096: (31, 64),
    4160: (33, 130),
    6144: (263, 480),
}
COLUMNS = [0, 16, 8, 24, 4, 20, 12, 28, 2, 18, 10, 26, 6, 22, 14, 30]
COLUMNS += [column + 1 for column in COLUMNS]


def crc24b(bits):
    rest = [*np.maximum(bits, 0).tolist(), *[0] * 24]
    for i in range(len(bits)):
        if rest[i]:
            for power in (24, 23, 6, 5, 1, 0):
                rest[i + 24 - power] ^= 1
    return rest[-24:]


def segments(bits):
    L = 24 if len(bits) > 6144 else 0
    C = -(-len(bits) // (6144 - L))
    total = len(bits) + C * L
    large = min(K for K in BLOCK_SIZES if total <= C * K)
    small = BLOCK_SIZES[BLOCK_SIZES.index(large) - 1]
    smaller = (C * large - total) // (large - small) if C > 1 else 0
    sizes = np.array([small] * smaller + [large] * (C - smaller))
    parts = np.split(np.r_[np.full(sizes.sum() - total, NULL), bits], np.cumsum(sizes - L)[:-1])
    return [np.r_[part, crc24b(part)] if L else part for part in parts]


def turbo_streams(block):
    """d(0), d(1) and d(2), as the columns of (K + 4, 3)."""
    K, bits = len(block), np.maximum(block, 0)
    (f1, f2), i = INTERLEAVERS[K], np.arange(K)
    first, second = (
        convolve(part, (0o13, 0o15), 0o13).reshape(-1, 2)
        for part in (bits, bits[(f1 * i + f2 * i * i) % K])
    )
    body = np.c_[first[:K], second[:K, 1]]
    body[block == NULL, :2] = NULL
    return np.r_[body, np.r_[first[K:], second[K:]].reshape(4, 3)]


def rate_matched(streams, E, version=0):
    R = -(-len(streams) // 32)
    y = np.r_[np.full((32 * R - len(streams), 3), NULL), streams]
    order = np.arange(32 * R).reshape(R, 32)[:, COLUMNS].T.ravel()
    w = np.r_[y[order, 0], np.c_[y[order, 1], y[(order + 1) % (32 * R), 2]].ravel()]
    w = np.roll(w, -R * (2 * -(-len(w) // (8 * R)) * version + 2))
    return np.resize(w[w != NULL], E)


def turbo(bits, n, version=0):
    blocks = segments(bits)
    C = len(blocks)
    lengths = [n // C + (r > C - n % C - 1) for r in range(C)]
    pairs = zip(blocks, lengths, strict=True)
    return np.concatenate([rate_matched(turbo_streams(block), E, version) for block, E in pairs])
