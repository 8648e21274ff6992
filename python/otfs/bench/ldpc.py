"""The LDPC decoder on a block of the `vehicular` link, beside a min-sum in vectorised NumPy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from ..coding.codes import make_code
from .comparison import Comparison, Effort, by_turns, rate_of

_K, _N = 3232, 6496
_EB_N0_DB = 2.0
_ITERATIONS = 20
_BATCH = 32
_SIGN = np.uint32(1 << 31)


def numpy_min_sum(llrs: NDArray[Any], k: int, iterations: int) -> NDArray[Any]:
    """Layered offset min-sum in float32, from (blocks, n) LLRs to (blocks, k) bits.

    It takes all the checks of a row and all blocks at once, and leaves out the same rows and
    columns as the kernel. It is for one code block without repetition.
    """
    blocks, n = llrs.shape
    Z, message_columns, rows = _native.ldpc_graph(k, n)
    parity, sent = message_columns * Z, k - 2 * Z
    beliefs = np.zeros((parity + len(rows) * Z, blocks), np.float32)
    beliefs[2 * Z : k] = -llrs.T[:sent]
    beliefs[k:parity] = 1e3
    beliefs[parity : parity + n - sent] = -llrs.T[sent:]
    places = [np.array([c * Z + (np.arange(Z) + shift) % Z for c, shift in row]) for row in rows]
    messages = [np.zeros((*place.shape, blocks), np.float32) for place in places]
    for _ in range(iterations):
        for place, message in zip(places, messages, strict=True):
            inputs = beliefs.take(place, axis=0)
            inputs -= message
            sizes, signs = abs(inputs), inputs.view(np.uint32) & _SIGN
            # The least of the others is the lesser of the least before and the least after.
            message[0] = np.inf
            for edge in range(1, len(place)):
                np.minimum(message[edge - 1], sizes[edge - 1], out=message[edge])
            after = sizes[-1]
            for edge in range(len(place) - 2, -1, -1):
                np.minimum(message[edge], after, out=message[edge])
                np.minimum(after, sizes[edge], out=after)
            message -= 0.4
            message *= message > 0
            signs ^= np.bitwise_xor.reduce(signs)
            signs |= message.view(np.uint32)
            message[:] = signs.view(np.float32)
            inputs += message
            beliefs[place] = inputs
    return beliefs[:k].T < 0


def measure_ldpc(effort: Effort) -> list[Comparison]:
    code = make_code("ldpc", _K, _N, iterations=_ITERATIONS, early_stop=0)
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, (effort.scaled(10), _BATCH, _K))
    mean = 4 * 10 ** (_EB_N0_DB / 10) * _K / _N
    llrs = rng.normal(mean * (2.0 * code.encode(bits) - 1), np.sqrt(2 * mean)).astype(np.float32)

    def ours() -> list[NDArray[Any]]:
        return [code.decode(batch) for batch in llrs]

    def peer() -> list[NDArray[Any]]:
        return [numpy_min_sum(batch, _K, _ITERATIONS) for batch in llrs]

    errors = [int(np.sum(np.array(decode()) != bits)) for decode in (ours, peer)]
    rates = by_turns(lambda: rate_of(ours, bits.size), lambda: rate_of(peer, bits.size), effort)
    check = (
        f"made {errors[0]} errors in {bits.size} bits, and the peer {errors[1]}, "
        f"both in {_ITERATIONS} iterations"
    )
    return [
        Comparison("ldpc", "NumPy min-sum", "bit/s", *rates, check)
        .counting(errors=errors[0], peer_errors=errors[1], bits=bits.size)
        .aimed_at(30, errors[0] <= errors[1])
    ]
