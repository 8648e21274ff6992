"""Detectors: from a received grid and its channel to symbols and LLRs."""

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _native
from ._checks import BitArray, ComplexArray, FloatArray
from .channel import Paths, Taps, frame_channel
from .constellation import make_constellation
from .waveform import Frame

# Posteriors stop at MAX_LLR. A prior that reached it would leave no room for the extrinsic part.
_LARGEST_PRIOR = _native.MAX_LLR / 2


@dataclass(frozen=True, eq=False)
class Detection:
    """What a detector found. In a pilot's rows the symbols are the known ones, and the LLRs are 0.

    Attributes:
        symbols: (..., M, N): the decided points of the constellation.
        llrs: (..., M, N, bits per symbol): the posterior `log P(1)/P(0)`, priors included.
        extrinsic: The LLRs without each bit's own prior, as a decoder wants them.
        means: (..., M, N): the posterior means of the symbols.
        equalized: (..., M, N): the symbols with their remaining noise, for a scatter plot.
        variances: (..., iterations): the symbols' mean posterior variance after each iteration,
            which is the mean square error that the detector expects.
        effective_snr_db: (..., iterations): the SNR that it expects of `equalized`. A detector
            that settles early repeats its last values, and one that keeps no record gives none.
    """

    symbols: ComplexArray
    llrs: FloatArray
    extrinsic: FloatArray
    means: ComplexArray
    equalized: ComplexArray
    variances: FloatArray = field(default_factory=lambda: np.empty(0, np.float32))
    effective_snr_db: FloatArray = field(default_factory=lambda: np.empty(0, np.float32))

    @property
    def bits(self) -> BitArray:
        """(..., M, N, bits per symbol): the decided bits."""
        return (self.llrs > 0).astype(np.uint8)


def kernel_arguments(
    labels: tuple[int, int, int],
    grid: ArrayLike,
    channel: Paths | Taps,
    noise_var: ArrayLike,
    priors: ArrayLike | None,
) -> tuple[tuple[int, ...], FloatArray | None, tuple[Any, ...]]:
    """The batch's shape, the checked priors, and what a kernel's `detect` takes."""
    cells = labels[:2]
    received = _checks.complex_array("grid", grid, cells, finite=True)
    channels = frame_channel(channel)
    variances = _checks.variances("noise_var", noise_var)
    known = None if priors is None else _checks.llr_array("priors", priors, labels, _LARGEST_PRIOR)
    batch = _checks.common_batch(
        grid=received.shape[:-2],
        channel=channels.batch_shape,
        noise_var=variances.shape,
        priors=() if known is None else known.shape[:-3],
    )
    arguments = (
        _checks.stretched(received, batch + cells),
        channels._kernel,
        channels._indices(batch),
        _checks.stretched(variances, batch),
        None if known is None else _checks.stretched(known, batch + labels),
    )
    return batch, known, arguments


class Detector:
    """A detector for one frame geometry and constellation. Make one with `make_detector`."""

    def __init__(self, name: str, frame: Frame, constellation: object, **options: float) -> None:
        self.name = _checks.choice("detector", name, detector_names())
        self.frame = _checks.instance("frame", frame, Frame)
        self.constellation = make_constellation(constellation)
        self.options = _checks.numeric_options(options)
        self._kernel = _native.Detector(
            self.name, frame._kernel, self.constellation._kernel, self.options
        )

    def __reduce__(self) -> tuple[Any, ...]:
        kind: Any = type(self)
        return functools.partial(kind, **self.options), (
            self.name,
            self.frame,
            self.constellation,
        )

    def detect(
        self,
        grid: ArrayLike,
        channel: Paths | Taps,
        noise_var: ArrayLike,
        priors: ArrayLike | None = None,
    ) -> Detection:
        """Detects a frame, or a batch of them. Leading dimensions broadcast.

        Args:
            grid: (..., M, N), as `Frame.demodulate` gives it.
            channel: The true or the estimated channel.
            noise_var: (...): the variance of one complex sample's noise.
            priors: (..., M, N, bits per symbol) prior LLRs.
        """
        cells = self.frame.shape
        labels = (*cells, self.constellation.bits_per_symbol)
        batch, known, arguments = kernel_arguments(labels, grid, channel, noise_var, priors)
        # A profiler does not see a compiled method that is called with *arguments.
        grids, channels, indices, variances, flat_priors = arguments
        (symbols, flat_llrs, means, equalized), flat_history = self._kernel.detect(
            grids, channels, indices, variances, flat_priors
        )
        llrs = flat_llrs.reshape(batch + labels)
        history = flat_history.reshape(batch + flat_history.shape[1:])
        return Detection(
            symbols.reshape(batch + cells),
            llrs,
            llrs if known is None else (llrs - known) * self.frame.data_mask[..., None],
            means.reshape(batch + cells),
            equalized.reshape(batch + cells),
            history[..., 0],
            10 * np.log10(history[..., 1]),
        )


def detector_names() -> list[str]:
    return _native.detector_names()


def make_detector(name: str, frame: Frame, constellation: object, **options: float) -> Detector:
    """One of `detector_names()`, for anything that `make_constellation` accepts.

    - "zf": zero forcing, then an exact demapper.
    - "mrc": Thaj and Viterbo's delay-Doppler rake with soft decisions, for at most `iterations`
      (50) sweeps. `damping` (1) is the share of each new decision in what is fed back.
    - "uamp": unitary approximate message passing, for `iterations` (10, or 40 above 64 points).
    - "ml": exhaustive search with exact LLRs, for frames of at most 20 bits.
    - "lmmse": the linear MMSE equaliser, then an exact demapper.
    - "cross_domain": that equaliser and the demapper exchange extrinsic means and variances for
      `iterations` (5) rounds. See S. Li's thesis (UNSW, 2022), chapter 5.
    - "map", "hybrid": the sum-product algorithm on the sparse delay-Doppler graph (chapter 4),
      which enumerates all interfering paths, or the `map_paths` (1) strongest. A channel that
      costs too much raises ValueError, unless `prune` is 1.
    - "mp", "vb": message passing and variational Bayes on that graph, damped by 0.5 and 0.7.
      All four take `edges` (64), `iterations`, `damping` and `tolerance`.
    """
    return Detector(name, frame, constellation, **options)
