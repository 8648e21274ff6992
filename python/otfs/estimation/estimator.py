"""Estimators: from a received grid to its channel and noise variance."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..channel.paths import Paths, Taps
from ..core import checks
from ..core.checks import DoubleArray
from ..waveform.base import BaseFrame, algorithm_name, any_frame


@dataclass(frozen=True, eq=False)
class Estimate:
    """What an estimator found. For a batch, each number is an array with the batch's shape.

    Attributes:
        channel: The channel, in a form that detectors take.
        noise_var: The variance of one complex sample's noise.
        error_var: The expected power of the channel's error. Give a detector the sum of the two.
        mean_doppler: The power-weighted mean Doppler, in bins.
    """

    channel: Paths | Taps
    noise_var: float | DoubleArray
    error_var: float | DoubleArray
    mean_doppler: float | DoubleArray


def _stacked_paths(
    results: list[list[tuple[complex, float, float]]], batch: tuple[int, ...]
) -> Paths:
    """Frames with fewer paths than others are filled up with paths of no gain."""
    count = max(map(len, results))
    table = np.zeros((len(results), count, 3), dtype=complex)
    for rows, result in zip(table, results, strict=True):
        rows[: len(result)] = np.reshape(result, (-1, 3))
    gains, delays, dopplers = np.moveaxis(table.reshape(*batch, count, 3), -1, 0)
    return Paths(gains, delays.real, dopplers.real, batch=True)


class Estimator:
    """An estimator for one frame geometry and its pilot. Make one with `make_estimator`."""

    def __init__(self, name: str, frame: BaseFrame, **options: float) -> None:
        self.frame = any_frame(frame)
        self.name = algorithm_name("estimator", name, frame, _native.estimator_names)
        self.options = checks.numeric_options(options)
        self._traits = _native.estimator_traits(self.name, frame._kernel)
        self._kernel = _native.Estimator(self.name, frame._kernel, self.options)

    def __reduce__(self) -> tuple[Any, ...]:
        kind: Any = type(self)
        return functools.partial(kind, **self.options), (self.name, self.frame)

    def estimate(self, grid: ArrayLike) -> Estimate:
        """Estimates from (..., M, N), each frame on its own."""
        received = checks.complex_array("grid", grid, (self.frame.M, self.frame.N), finite=True)
        return self._stacked(self._kernel.estimate(received), received.shape[:-2])

    def refine(self, grid: ArrayLike, means: ArrayLike, variances: ArrayLike = 0.0) -> Estimate:
        """Estimates from the whole frame, with the data as further pilots.

        Args:
            grid: (..., M, N), as received.
            means: (..., M, N): the symbols' posterior means, without a superimposed pilot.
            variances: Their posterior variances, which broadcast. 0 says that they are certain.
        """
        shape = self.frame.shape
        received = checks.complex_array("grid", grid, shape, finite=True)
        symbols = checks.complex_array("means", means, shape, finite=True)
        doubts = checks.variances("variances", variances)
        whole = checks.common_batch(
            grid=received.shape, means=symbols.shape, variances=doubts.shape
        )
        results = self._kernel.refine(
            checks.stretched(received, whole),
            checks.stretched(symbols, whole),
            checks.stretched(doubts, whole),
        )
        return self._stacked(results, whole[:-2])

    def _stacked(self, arrays: tuple[Any, ...], batch: tuple[int, ...]) -> Estimate:
        """From a kernel's flat arrays."""
        numbers, paths, gains = arrays
        window = self._kernel.frame.pilot
        layers = (window.layers,) if window.layers > 1 else ()
        shape = (*batch, *layers, self.frame.length, window.taps)
        channel = (
            _stacked_paths(paths, batch)
            if paths
            else Taps(gains.reshape(shape), window.first_delay)
        )
        return Estimate(channel, *np.moveaxis(numbers.reshape(*batch, 3), -1, 0))


def estimator_names() -> list[str]:
    """Those that work on OTFS."""
    return _native.estimator_names(_native.Domain.delay_doppler)


def make_estimator(name: str, frame: BaseFrame, **options: float) -> Estimator:
    """One of `estimator_names()`, for a frame that has a pilot.

    - "basis": a basis expansion model, which fits each tap's variation over the frame with Slepian
      (DPSS) sequences, and gives `Taps`. It finds the Doppler spread, the taps' powers and the
      noise by maximum likelihood.
    - "threshold": keeps each cell of the pilot's response that stands `threshold` (3) standard
      deviations above the noise, and gives `Paths` with whole delays and Dopplers. It cannot
      refine.
    - "off_grid": gives `Paths` with fractional delays and Dopplers. It adds paths, up to
      `max_paths` (16), until noise would explain the next with a chance of `false_alarm` (0.01).
    - "superimposed": for a superimposed pilot. It is "basis", which takes the data for noise, and
      then `iterations` (4) rounds that detect symbols of `bits_per_symbol` (2) and refine.

    An `OfdmFrame` takes "basis", and "wiener", which is `OfdmEstimator`. There both have that
    class's options `taps` and `first_delay`.
    """
    return Estimator(name, frame, **options)
