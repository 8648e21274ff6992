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
