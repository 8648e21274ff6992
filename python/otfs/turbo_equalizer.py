"""Turbo equalisation: a detector and a decoder exchange extrinsic LLRs."""

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import BitArray, ComplexArray, FloatArray
from .channel import Paths, Taps
from .coding import Code
from .detection import Detector
from .ofdm import OfdmDetector

# A prior this sure already cancels its symbol, and a larger one would drown the detector's own
# part of the posterior, which is all that the decoder gets back.
_LARGEST_PRIOR = 30.0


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
        detector: Detector | OfdmDetector,
        code: Code,
        iterations: int = 2,
        *,
        seed: int = 0,
        interleave: bool = True,
    ) -> None:
        if not isinstance(detector, OfdmDetector):
            _checks.instance("detector", detector, Detector)
        self.detector = detector
        self.code = _checks.instance("code", code, Code)
        self.iterations = _checks.whole("iterations", iterations, 1, 1000)
        frame, bits = detector.frame, detector.constellation.bits_per_symbol
        if code.n != frame.data_cells * bits:
            raise ValueError(
                f"the code has n = {code.n}, but the frame holds {frame.data_cells} symbols of "
                f"{bits} bits: use n = {frame.data_cells * bits}"
            )
        rng = np.random.default_rng(_checks.seed_of(seed))
        order = rng.permutation(code.n) if interleave else np.arange(code.n)
        self.permutation = _checks.read_only(order)
        self._labels = (*frame.shape, bits)
        carries_data = np.repeat(frame.data_mask.reshape(-1), bits)
        # Where each coded bit lies among a grid's LLRs, and the way back.
        self._places = np.flatnonzero(carries_data)[np.argsort(order)]
        self._sources = np.zeros(carries_data.size, np.intp)
        self._sources[carries_data] = order
        self._known = np.flatnonzero(~carries_data)

    def encode(self, bits: ArrayLike) -> ComplexArray:
        """From (..., k) bits to (..., M, N) grids: encoded, interleaved, mapped, with the pilot."""
        sent = self.code.encode(bits).take(self.permutation, axis=-1)
        frame, constellation = self.detector.frame, self.detector.constellation
        labels = sent.reshape(*sent.shape[:-1], frame.data_cells, constellation.bits_per_symbol)
        return frame.place(constellation.map(labels))

    def decode(self, grid: ArrayLike, channel: Paths | Taps, noise_var: ArrayLike) -> BitArray:
        """From received grids to (..., k) bits. The arguments are those of `Detector.detect`."""
        llrs = self._detect(grid, channel, noise_var, None)
        for _ in range(self.iterations - 1):
            _, extrinsic = self.code.decode_soft(llrs)
            llrs = self._detect(grid, channel, noise_var, self._priors(extrinsic))
        return self.code.decode(llrs)

    def _detect(
        self,
        grid: ArrayLike,
        channel: Paths | Taps,
        noise_var: ArrayLike,
        priors: FloatArray | None,
    ) -> FloatArray:
        """The detector's extrinsic LLRs, in the codeword's order."""
        llrs = self.detector.detect(grid, channel, noise_var, priors).extrinsic
        return llrs.reshape(*llrs.shape[:-3], self._sources.size).take(self._places, axis=-1)

    def _priors(self, extrinsic: FloatArray) -> FloatArray:
        priors = extrinsic.take(self._sources, axis=-1)
        priors[..., self._known] = 0
        np.clip(priors, -_LARGEST_PRIOR, _LARGEST_PRIOR, out=priors)
        return priors.reshape(*priors.shape[:-1], *self._labels)
