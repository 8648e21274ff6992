"""Estimators: from a received grid to its channel and noise variance."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _native
from ._checks import DoubleArray
from .channel import Paths, Taps
from .waveform import Frame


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


def _stacked_paths(results: list[dict[str, Any]], batch: tuple[int, ...]) -> Paths:
    """Frames with fewer paths than others are filled up with paths of no gain."""
    count = max(len(result["paths"]) for result in results)
    table = np.zeros((len(results), count, 3), dtype=complex)
    for rows, result in zip(table, results, strict=True):
        rows[: len(result["paths"])] = np.reshape(result["paths"], (-1, 3))
    gains, delays, dopplers = np.moveaxis(table.reshape(*batch, count, 3), -1, 0)
    return Paths(gains, delays.real, dopplers.real)


class Estimator:
    """An estimator for one frame geometry and its pilot. Make one with `make_estimator`."""

    def __init__(self, name: str, frame: Frame, **options: float) -> None:
        self.name = _checks.choice("estimator", name, estimator_names())
        self.frame = _checks.instance("frame", frame, Frame)
        self.options = _checks.numeric_options(options)
        self._kernel = _native.Estimator(self.name, frame._kernel, self.options)

    def estimate(self, grid: ArrayLike) -> Estimate:
        """Estimates from (..., M, N), each frame on its own."""
        received = _checks.complex_array("grid", grid, self.frame.shape, finite=True)
        batch = received.shape[:-2]
        results = [self._kernel.estimate(one) for one in received.reshape(-1, *self.frame.shape)]
        has_paths = bool(results) and "paths" in results[0]
        return Estimate(
            _stacked_paths(results, batch) if has_paths else self._stacked_taps(results, batch),
            *(
                np.reshape([result[name] for result in results], batch)[()]
                for name in ("noise_var", "error_var", "mean_doppler")
            ),
        )

    def _stacked_taps(self, results: list[dict[str, Any]], batch: tuple[int, ...]) -> Taps:
        """The taps of the pilot's whole window, of which the kernel leaves out empty ends."""
        pilot = self.frame.pilot
        assert pilot is not None
        gains = np.zeros((len(results), self.frame.length, pilot.taps), dtype=np.complex64)
        for out, result in zip(gains, results, strict=True):
            first = result["first_delay"] - pilot.first_delay
            out[:, first : first + result["taps"].shape[1]] = result["taps"]
        return Taps(gains.reshape(batch + gains.shape[1:]), pilot.first_delay)


def estimator_names() -> list[str]:
    return _native.estimator_names()


def make_estimator(name: str, frame: Frame, **options: float) -> Estimator:
    """One of `estimator_names()`, for a frame that has a pilot.

    - "basis": fits each tap's course over the frame with Slepian sequences, and gives `Taps`. It
      finds the Doppler spread, the taps' powers and the noise by maximum likelihood.
    - "threshold": keeps each cell of the pilot's response that stands `threshold` (3) standard
      deviations above the noise, and gives `Paths` with whole delays and Dopplers.
    """
    return Estimator(name, frame, **options)
