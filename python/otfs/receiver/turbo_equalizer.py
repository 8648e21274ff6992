"""Turbo equalisation: a detector and a decoder exchange extrinsic LLRs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..channel.paths import Paths, Taps
from ..coding.codes import Code
from ..core import checks
from ..core.checks import BitArray, ComplexArray
from ..core.forking import cached_property
from ..detection.detector import Detector, kernel_arguments
from .python_steps import decode_in_python, runs_python


class TurboEqualizer:
    """A coded frame, and the receiver of S. Li's thesis (UNSW, 2022), chapter 4.

    One codeword fills the data cells of the detector's frame, row by row.

    Args:
        detector: From `make_detector`, or an `OfdmDetector`.
        code: From `make_code`, with `n = frame.data_cells * bits per symbol`.
        iterations: The passes of detection and decoding. With 1 nothing is fed back.
        seed: Of the random interleaver, which is the same for every frame.
        interleave: False sends the coded bits in their own order.

    Attributes:
        permutation: (n,): the place in the codeword of each bit that is sent.
    """

    def __init__(
        self,
        detector: Detector,
        code: Code,
        iterations: int = 2,
        *,
        seed: int = 0,
        interleave: bool = True,
    ) -> None:
        self.detector = checks.instance("detector", detector, Detector)
        self.code = checks.instance("code", code, Code)
        self.iterations = checks.whole("iterations", iterations, 1, 1000)
        frame, bits = detector.frame, detector.constellation.bits_per_symbol
        if code.n != frame.data_cells * bits:
            raise ValueError(
                f"the code has n = {code.n}, but the frame holds {frame.data_cells} symbols of "
                f"{bits} bits: use n = {frame.data_cells * bits}"
            )
        rng = np.random.default_rng(checks.seed_of(seed))
        order = rng.permutation(code.n) if interleave else np.arange(code.n)
        self.permutation = checks.read_only(order)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_kernel"}

    @cached_property
    def _kernel(self) -> _native.CodedReceiver:
        return _native.CodedReceiver(self.detector.constellation._kernel, self.permutation.tolist())

    def encode(self, bits: ArrayLike) -> ComplexArray:
        """From (..., k) bits to (..., M, N) grids: encoded, interleaved, mapped, with the pilot."""
        sent = self.code.encode(bits).take(self.permutation, axis=-1)
        frame, constellation = self.detector.frame, self.detector.constellation
        labels = sent.reshape(*sent.shape[:-1], frame.data_cells, constellation.bits_per_symbol)
        return frame.place(constellation.map(labels))

    def decode(self, grid: ArrayLike, channel: Paths | Taps, noise_var: ArrayLike) -> BitArray:
        """From received grids to (..., k) bits. The arguments are those of `Detector.detect`."""
        return self._decode(grid, channel, noise_var, None)

    def _decode(
        self, grid: ArrayLike, channel: Paths | Taps, noise_var: ArrayLike, antennas: int | None
    ) -> BitArray:
        detector, code = self.detector, self.code
        if antennas is None and (runs_python(detector) or runs_python(code)):
            received = (grid, channel, noise_var)
            return decode_in_python(detector, code, self.permutation, self.iterations, received)
        batch, frames = kernel_arguments(detector.frame, grid, channel, noise_var, antennas)
        grids, channels, indices, variances, count = frames
        bits = self._kernel.decode(
            detector._kernel,
            code._kernel,
            self.iterations,
            grids,
            channels,
            indices,
            variances,
            count,
        )
        return bits.reshape(*batch, code.k)
