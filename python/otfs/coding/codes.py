"""Error-correcting codes."""

import functools
from typing import Any

from numpy.typing import ArrayLike

from .. import _native
from ..core import checks
from ..core.checks import BitArray, FloatArray
from ..core.forking import cached_property
from . import convolutional


class Code:
    """A block code from `k` bits to `n`. Make one with `make_code`.

    `generators`, `feedback`, `memory`, `puncture` and `free_distance` describe a convolutional
    code, and are None for others. `feedback` is also None for a feed-forward code.
    """

    def __init__(self, name: str, k: int, n: int, **options: Any) -> None:
        self.name = checks.choice("code", name, code_names())
        self.k = checks.whole("k", k)
        self.n = checks.whole("n", n)
        self.options = options
        self._numeric_options = convolutional.numeric_options(options)
        self._kernel = _native.Code(self.name, self.k, self.n, self._numeric_options)
        self.generators: tuple[int, ...] | None = None
        self.feedback: int | None = None
        self.memory: int | None = None
        self.puncture: str | None = None
        if polynomials := self._kernel.polynomials():
            generators, feedback, self.puncture = polynomials
            self.generators = tuple(generators)
            self.memory = feedback.bit_length() - 1
            self.feedback = feedback if feedback != 1 << self.memory else None

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(type(self), **self.options), (self.name, self.k, self.n)

    @cached_property
    def free_distance(self) -> int | None:
        """The least weight of a detour from state 0, after puncturing and before repeats."""
        if self.generators is None or self.memory is None or self.puncture is None:
            return None
        return convolutional.free_distance(self.generators, self.memory, self.puncture)

    def encode(self, bits: ArrayLike) -> BitArray:
        """From (..., k) bits to (..., n)."""
        message = checks.bit_array("bits", bits, (self.k,))
        return self._kernel.encode(message).reshape(*message.shape[:-1], self.n)

    def decode(self, llrs: ArrayLike) -> BitArray:
        """From (..., n) values of `log P(1)/P(0)` to (..., k) bits."""
        received = checks.llr_array("llrs", llrs, (self.n,))
        return self._kernel.decode(received).reshape(*received.shape[:-1], self.k)

    def decode_soft(self, llrs: ArrayLike) -> tuple[BitArray, FloatArray]:
        """The (..., k) bits, and (..., n) extrinsic LLRs: posterior less input."""
        received = checks.llr_array("llrs", llrs, (self.n,))
        bits, extrinsic = self._kernel.decode_soft(received)
        return bits.reshape(*received.shape[:-1], self.k), extrinsic.reshape(received.shape)


def code_names() -> list[str]:
    return _native.code_names()


def make_code(name: str, k: int, n: int, **options: Any) -> Code:
    """One of `code_names()`.

    "conv" is the terminated code of constraint length 7 (generators 133 and 171, octal) with soft
    Viterbi decoding. It has rate 1/2 for `n = 2*(k + 6)`, is punctured for less, and repeats bits
    for more. `generators=(0o5, 0o7)` and `feedback=0o7` make any other, with the coefficient of D^0
    in the highest bit. "conv_a" to "conv_d" are the codes of the thesis's chapter 6, and "rsc75"
    is the recursive one of chapter 4. These are decoded by log-BCJR. All take `max_log=True`, and
    a pattern such as `puncture="1110"`.

    "turbo" is the code of LTE (TS 36.212, 5.1.2 to 5.1.4), with the options `iterations` (8),
    `early_stop` (True), `max_log` (False) and `redundancy_version` (0).

    "ldpc" is the code of 5G NR (TS 38.212). Its options are `iterations`, `early_stop`, `patience`
    and `base_graph`.
    """
    return Code(name, k, n, **options)


def largest_k(name: str, n: int, **options: Any) -> int:
    """The most bits that a convolutional code fits into `n` with its tail.

    The code is punctured only if `puncture` is given.
    """
    n = checks.whole("n", n, 2, 1 << 24)
    code = Code(name, 64, 1024, **options)
    if code.generators is None or code.memory is None or code.puncture is None:
        raise ValueError(f"the code {code.name} has no rate of its own: choose any k below n")
    kept = [place for place, digit in enumerate(code.puncture) if digit == "1"]
    periods, rest = divmod(n, len(kept))
    first_without_room = periods * len(code.puncture) + kept[rest]
    k = min(first_without_room // len(code.generators) - code.memory, n - 1)
    if k < 1:
        raise ValueError(f"n = {n} leaves no room beside the tail of {code.name}: raise n")
    return k
