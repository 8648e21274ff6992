"""The terminated convolutional code of constraint length 7, as two polynomial products."""

import numpy as np

GENERATORS = ([1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1])  # 133 and 171, octal


def encode(bits):
    return np.stack([np.convolve(bits, taps) % 2 for taps in GENERATORS], axis=1).ravel()
