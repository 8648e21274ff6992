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
    received = checks.complex_array("grid", grid, estimator.frame.shape, finite=True)
    batch = received.shape[:-2]
    estimates, arrays = _native.estimate_and_detect(
        estimator._kernel, detector._kernel, received, passes
    )
    return estimator._stacked(estimates, batch), detection_of(detector.frame, bits, batch, arrays)
