"""The iterative receiver without a code: the detector's symbols refine the channel."""

from numpy.typing import ArrayLike

from .. import _native
from ..core import checks
from ..detection.detector import Detection, Detector, detection_of
from ..estimation.estimator import Estimate, Estimator
from .python_steps import refine_in_python, runs_python


def estimate_and_detect(
    estimator: Estimator, detector: Detector, grid: ArrayLike, refinements: int = 2
) -> tuple[Estimate, Detection]:
    """Estimates and detects. Then, `refinements` times, refines and detects again."""
    checks.instance("estimator", estimator, Estimator)
    if checks.instance("detector", detector, Detector).frame != estimator.frame:
        raise ValueError("the estimator and the detector have different frames: give both the same")
    bits = detector.constellation.bits_per_symbol
    if (
        "bits_per_symbol" not in estimator.options
        and bits != 2
        and estimator._traits.needs_modulation
    ):
        raise ValueError(
            f"the estimator {estimator.name} takes the data for QPSK, but the detector is for "
            f"{detector.constellation.name}: make the estimator with bits_per_symbol={bits}"
        )
    passes = 1 + checks.whole("refinements", refinements, 0, 100)
    if runs_python(estimator) or runs_python(detector):
        return refine_in_python(estimator, detector, grid, passes)
    return refine_on_kernels(estimator, detector, grid, passes, None)


def refine_on_kernels(
    estimator: Estimator, detector: Detector, grid: ArrayLike, passes: int, antennas: int | None
) -> tuple[Estimate, Detection]:
    """With `antennas`, the grid and the estimate end their batch with an axis of those."""
    frame, own = estimator.frame, () if antennas is None else (antennas,)
    received = checks.complex_array("grid", grid, (*own, frame.M, frame.N), finite=True)
    batch, bits = received.shape[: -2 - len(own)], detector.constellation.bits_per_symbol
    estimates, arrays = _native.estimate_and_detect(
        estimator._kernel,
        detector._kernel,
        received,
        passes,
        antennas or 1,
        estimator.name,
        estimator.options,
    )
    return estimator._stacked(estimates, batch + own), detection_of(
        detector.frame, bits, batch, arrays
    )
