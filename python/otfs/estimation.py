"""Estimators: from a received grid to its channel and noise variance."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _native
from ._checks import DoubleArray
from .channel import Paths, Taps
from .detection import Detection, Detector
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

    def __reduce__(self) -> tuple[Any, ...]:
        kind: Any = type(self)
        return functools.partial(kind, **self.options), (self.name, self.frame)

    def estimate(self, grid: ArrayLike) -> Estimate:
        """Estimates from (..., M, N), each frame on its own."""
        received = _checks.complex_array("grid", grid, self.frame.shape, finite=True)
        batch = received.shape[:-2]
        results = [self._kernel.estimate(one) for one in received.reshape(-1, *self.frame.shape)]
        return self._stacked(results, batch)

    def refine(self, grid: ArrayLike, means: ArrayLike, variances: ArrayLike = 0.0) -> Estimate:
        """Estimates from the whole frame, with the data as further pilots.

        Args:
            grid: (..., M, N), as received.
            means: (..., M, N): the symbols' posterior means, without a superimposed pilot.
            variances: Their posterior variances, which broadcast. 0 says that they are certain.
        """
        shape = self.frame.shape
        received = _checks.complex_array("grid", grid, shape, finite=True)
        symbols = _checks.complex_array("means", means, shape, finite=True)
        doubts = _checks.variances("variances", variances)
        whole = _checks.common_batch(
            grid=received.shape, means=symbols.shape, variances=doubts.shape
        )
        frames = (
            _checks.stretched(a, whole).reshape(-1, *shape) for a in (received, symbols, doubts)
        )
        results = [self._kernel.refine(*one) for one in zip(*frames, strict=True)]
        return self._stacked(results, whole[:-2])

    def _stacked(self, results: list[dict[str, Any]], batch: tuple[int, ...]) -> Estimate:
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


def estimate_and_detect(
    estimator: Estimator, detector: Detector, grid: ArrayLike, refinements: int = 2
) -> tuple[Estimate, Detection]:
    """Estimates and detects. Then, `refinements` times, refines and detects again."""
    _checks.instance("estimator", estimator, Estimator)
    if _checks.instance("detector", detector, Detector).frame != estimator.frame:
        raise ValueError("the estimator and the detector have different frames: give both the same")
    bits = detector.constellation.bits_per_symbol
    if (
        estimator.name == "superimposed"
        and "bits_per_symbol" not in estimator.options
        and bits != 2
    ):
        raise ValueError(
            "the estimator superimposed takes the data for QPSK, but the detector is for "
            f"{detector.constellation.name}: make the estimator with bits_per_symbol={bits}"
        )
    rounds = _checks.whole("refinements", refinements, 0, 100)
    estimate = estimator.estimate(grid)
    detection = detector.detect(grid, estimate.channel, estimate.noise_var + estimate.error_var)
    for _ in range(rounds):
        variances = _native.symbol_variances(detector.constellation._kernel, detection.llrs)
        estimate = estimator.refine(grid, detection.means, variances.reshape(detection.means.shape))
        detection = detector.detect(grid, estimate.channel, estimate.noise_var + estimate.error_var)
    return estimate, detection


def estimator_names() -> list[str]:
    return _native.estimator_names()


def make_estimator(name: str, frame: Frame, **options: float) -> Estimator:
    """One of `estimator_names()`, for a frame that has a pilot.

    - "basis": fits each tap's course over the frame with Slepian sequences, and gives `Taps`. It
      finds the Doppler spread, the taps' powers and the noise by maximum likelihood.
    - "threshold": keeps each cell of the pilot's response that stands `threshold` (3) standard
      deviations above the noise, and gives `Paths` with whole delays and Dopplers. It cannot
      refine.
    - "off_grid": gives `Paths` with fractional delays and Dopplers. It adds paths, up to
      `max_paths` (16), until noise would explain the next with a chance of `false_alarm` (0.01).
    - "superimposed": for a superimposed pilot. It is "basis", which takes the data for noise, and
      then `iterations` (4) rounds that detect symbols of `bits_per_symbol` (2) and refine.
    """
    return Estimator(name, frame, **options)
