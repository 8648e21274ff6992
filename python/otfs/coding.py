"""Error-correcting codes."""

from numpy.typing import ArrayLike

from . import _checks, _native
from ._checks import BitArray, FloatArray


class Code:
    """A block code from `k` bits to `n`. Make one with `make_code`."""

    def __init__(self, name: str, k: int, n: int, **options: float) -> None:
        self.name = _checks.choice("code", name, code_names())
        self.k = _checks.whole("k", k)
        self.n = _checks.whole("n", n)
        self.options = _checks.numeric_options(options)
        self._kernel = _native.Code(self.name, self.k, self.n, self.options)

    def encode(self, bits: ArrayLike) -> BitArray:
        """From (..., k) bits to (..., n)."""
        message = _checks.bit_array("bits", bits, (self.k,))
        return self._kernel.encode(message).reshape(*message.shape[:-1], self.n)

    def decode(self, llrs: ArrayLike) -> BitArray:
        """From (..., n) values of `log P(1)/P(0)` to (..., k) bits."""
        received = _checks.llr_array("llrs", llrs, (self.n,))
        return self._kernel.decode(received).reshape(*received.shape[:-1], self.k)

    def decode_soft(self, llrs: ArrayLike) -> tuple[BitArray, FloatArray]:
        """The (..., k) bits, and (..., n) extrinsic LLRs: posterior less input."""
        received = _checks.llr_array("llrs", llrs, (self.n,))
        bits, extrinsic = self._kernel.decode_soft(received)
        return bits.reshape(*received.shape[:-1], self.k), extrinsic.reshape(received.shape)


def link_code_names() -> list[str]:
    """The codes that a `Link` can use."""
    return _native.link_code_names()


def code_names() -> list[str]:
    return _native.code_names()


def make_code(name: str, k: int, n: int, **options: float) -> Code:
    """One of `code_names()`.

    "conv" is the terminated code of constraint length 7 (generators 133 and 171, octal) with soft
    Viterbi decoding. It has rate 1/2 for `n = 2*(k + 6)`, is punctured for less, and repeats bits
    for more.
    """
    return Code(name, k, n, **options)
