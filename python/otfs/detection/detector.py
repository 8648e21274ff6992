"""Detectors: from a received grid and its channel to symbols and LLRs."""

import functools
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..channel.paths import Paths, Taps, frame_channel
from ..core import checks
from ..core.checks import BitArray, ComplexArray, FloatArray
from ..waveform.base import BaseFrame, algorithm_name, any_frame
from ..waveform.constellation import make_constellation

# Posteriors stop at MAX_LLR. A prior that reached it would leave no room for the extrinsic part.
_LARGEST_PRIOR = _native.MAX_LLR / 2


@dataclass(frozen=True, eq=False)
class Detection:
    """What a detector found. In a pilot's cells the symbols are the known ones, and the LLRs are 0.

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


class Frames(NamedTuple):
    """Received frames as kernels take them."""

    grids: ComplexArray
    channels: _native.Channels
    indices: NDArray[np.int64]
    noise_vars: FloatArray
    antennas: int


def kernel_arguments(
    frame: BaseFrame,
    grid: ArrayLike,
    channel: Paths | Taps,
    noise_var: ArrayLike,
    antennas: int | None = None,
    **others: tuple[int, ...],
) -> tuple[tuple[int, ...], Frames]:
    """The batch's shape, which `others` join, and its frames.

    With `antennas`, the grid and the noise end their batch with an axis of those, and the channel
    with that and, if there are several, one of layers.
    """
    if antennas is None and frame._layers > 1:
        raise ValueError(f"the frame has {frame._layers} layers: receive it with otfs.receive")
    shape, own = (frame.M, frame.N), () if antennas is None else (antennas,)
    pairs = (*own, frame._layers) if frame._layers > 1 else own
    received = checks.complex_array("grid", grid, own + shape, finite=True)
    channels = frame_channel(channel)
    variances = checks.variances("noise_var", noise_var)
    batch = checks.common_batch(
        grid=received.shape[: -2 - len(own)],
        channel=channels.batch_shape[: -len(pairs) or None],
        noise_var=variances.shape[: -len(own) or None],
        **others,
    )
    return batch, Frames(
        checks.stretched(received, batch + own + shape),
        channels._kernel,
        channels._indices(batch + pairs),
        checks.stretched(variances, batch + own),
        antennas or 1,
    )


def detection_of(
    frame: BaseFrame,
    bits: int,
    batch: tuple[int, ...],
    arrays: tuple[Any, ...],
    priors: FloatArray | None = None,
) -> Detection:
    """From a kernel's flat arrays."""
    symbols, flat_llrs, means, equalized, _, flat_history = arrays
    shape = batch + frame.shape
    llrs = flat_llrs.reshape(*shape, bits)
    history = flat_history.reshape(batch + flat_history.shape[1:])
    return Detection(
        symbols.reshape(shape),
        llrs,
        llrs if priors is None else (llrs - priors) * frame.data_mask[..., None],
        means.reshape(shape),
        equalized.reshape(shape),
        history[..., 0],
        10 * np.log10(history[..., 1]),
    )


class Detector:
    """A detector for one frame geometry and constellation. Make one with `make_detector`."""

    def __init__(
        self, name: str, frame: BaseFrame, constellation: object, **options: float
    ) -> None:
        self.frame = any_frame(frame)
        self.name = algorithm_name("detector", name, frame, _native.detector_names)
        self.constellation = make_constellation(constellation)
        self.options = checks.numeric_options(options)
        self._kernel = _native.Detector(
            self.name, frame._stacked, self.constellation._kernel, self.options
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
        return self._detect(grid, channel, noise_var, priors)[0]

    def _detect(
        self,
        grid: ArrayLike,
        channel: Paths | Taps,
        noise_var: ArrayLike,
        priors: ArrayLike | None,
        with_precisions: bool = False,
        antennas: int | None = None,
    ) -> tuple[Detection, FloatArray]:
        """The detection, and the flat precisions of its equalised symbols.

        `antennas` is as for `kernel_arguments`.
        """
        bits = self.constellation.bits_per_symbol
        labels = (*self.frame.shape, bits)
        given = (
            None if priors is None else checks.llr_array("priors", priors, labels, _LARGEST_PRIOR)
        )
        batch, (grids, channels, indices, variances, count) = kernel_arguments(
            self.frame,
            grid,
            channel,
            noise_var,
            antennas,
            priors=() if given is None else given.shape[:-3],
        )
        flat_priors = None if given is None else checks.stretched(given, batch + labels)
        # A profiler does not see a compiled method that is called with *arguments.
        arrays = self._kernel.detect(
            grids, channels, indices, variances, flat_priors, None, None, count, with_precisions
        )
        return detection_of(self.frame, bits, batch, arrays, given), arrays[4]


def detector_names() -> list[str]:
    """Those that work on OTFS."""
    return _native.detector_names(_native.Domain.delay_doppler)


def make_detector(name: str, frame: BaseFrame, constellation: object, **options: float) -> Detector:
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

    An `OfdmFrame` takes "zf", "lmmse", "cross_domain", "uamp", "ml" and "one_tap". There all but
    "ml" have the option `neighbours` of `OfdmDetector`.
    """
    return Detector(name, frame, constellation, **options)
