"""The LDPC code of TS 38.212, from its parity-check matrix, as docs/format.md describes it.

Only the numbers of the base graphs come from the source tree. Sionna's codewords vouch for those.
"""

import math
import re
from pathlib import Path

import numpy as np
import scipy.sparse

SETS = {a << j: i for i, a in enumerate([2, 3, 5, 7, 9, 11, 13, 15]) for j in range(8)}
SIZES = sorted(Z for Z in SETS if Z <= 384)

_TEXT = (Path(__file__).parents[2] / "lib/kernel/coding/ldpc_tables.h").read_text()
TABLES = [
    np.array(re.findall(r"\d+", body), int).reshape(-1, 10)
    for body in re.findall(r"= \{(.*?)\};", _TEXT, re.DOTALL)
]


def layout(k, n):
    """The base graph, the number of code blocks, and Z."""
    graph = 2 if k <= 292 or (k <= 3824 and k / n <= 0.67) or k / n <= 0.25 else 1
    blocks = math.ceil(k / (8448 if graph == 1 else 3840))
    K_b = 22 if graph == 1 else 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6
    return graph, blocks, next(Z for Z in SIZES if K_b * Z * blocks >= k)


def parity_checks(graph, Z):
    table, i = TABLES[graph - 1], np.arange(Z)
    rows = table[:, :1] * Z + i
    columns = table[:, 1:2] * Z + (i + table[:, 2 + SETS[Z], None]) % Z
    return scipy.sparse.csr_matrix((np.ones(rows.size, int), (rows.ravel(), columns.ravel())))


def solve(matrix, values):
    """Elimination modulo 2. A column is an integer, with its own index in the low bits."""
    size, basis = len(values), {}

    def reduced(bits, tag):
        number = int.from_bytes(np.packbits(bits).tobytes(), "big") << size | tag
        while number.bit_length() in basis:
            number ^= basis[number.bit_length()]
        return number

    for i, column in enumerate(matrix.T.astype(bool).toarray(order="C")):
        number = reduced(column, 1 << i)
        basis[number.bit_length()] = number
    solution = reduced(values, 0)
    return [solution >> i & 1 for i in range(size)]


def sent_places(H, Z, k, n):
    K = H.shape[1] - H.shape[0]
    return np.resize(np.r_[2 * Z : k, K : H.shape[1]], n)


def encode(bits, n):
    graph, blocks, Z = layout(len(bits), n)
    H = parity_checks(graph, Z)
    K, core = H.shape[1] - H.shape[0], 4 * Z
    sent = []
    parts = zip(np.array_split(bits, blocks), np.array_split(np.arange(n), blocks), strict=True)
    for part, room in parts:
        word = np.zeros(H.shape[1], int)
        word[: len(part)] = part
        word[K : K + core] = solve(H[:core, K : K + core], H[:core] @ word % 2)
        word[K + core :] = H[core:] @ word % 2
        assert not np.any(H @ word % 2)
        sent.append(word[sent_places(H, Z, len(part), len(room))])
    return np.concatenate(sent)


def extrinsic(llrs, k, iterations):
    """Exact belief propagation on one code block, all checks at once."""
    graph, _, Z = layout(k, len(llrs))
    H = parity_checks(graph, Z)
    checks, bits = H.nonzero()
    places = sent_places(H, Z, k, len(llrs))
    channel = np.bincount(places, -llrs, H.shape[1])
    channel[k : H.shape[1] - H.shape[0]] = 100
    beliefs, messages = channel, np.zeros(len(bits))
    for _ in range(iterations):
        means = np.tanh((beliefs[bits] - messages) / 2)
        logs = np.log(np.maximum(abs(means), 1e-30)) + 1j * np.pi * (means < 0)
        sums = np.bincount(checks, logs.real) + 1j * np.bincount(checks, logs.imag)
        messages = 2 * np.arctanh(np.exp(sums[checks] - logs).real * (1 - 1e-12))
        beliefs = channel + np.bincount(bits, messages)
    return -beliefs[places] - llrs
