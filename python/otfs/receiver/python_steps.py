"""The iterative receiver's steps for users' own algorithms: plug-ins, and subclasses' methods.

The kernels' loop calls these steps in place of its own. So the methods see whole batches and the
caller's own objects, and run while no kernel is locked.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..channel.paths import Paths, Taps
from ..coding.codes import Code
from ..core.checks import BitArray, FloatArray
from ..detection.detector import Detection, Detector
from ..detection.ofdm import OfdmDetector
from ..estimation.estimator import Estimate, Estimator

_KERNEL_METHODS = {
    "detect": (Detector.detect, OfdmDetector.detect),
    "estimate": (Estimator.estimate,),
    "refine": (Estimator.refine,),
    "decode": (Code.decode,),
    "decode_soft": (Code.decode_soft,),
}


def runs_python(algorithm: Detector | Estimator | Code) -> bool:
    """Whether it is a plug-in, or a user has replaced one of its methods."""
    is_replaced = any(
        getattr(getattr(algorithm, name), "__func__", None) not in own
        for name, own in _KERNEL_METHODS.items()
        if hasattr(algorithm, name)
    )
    return is_replaced or (
        not isinstance(algorithm, Code) and _native.calls_python(algorithm._kernel)
    )


def refine_in_python(
    estimator: Estimator, detector: Detector, grid: ArrayLike, passes: int
) -> tuple[Estimate, Detection]:
    estimate = estimator.estimate(grid)
    found: Any = None

    def detect() -> None:
        nonlocal found
        found = detector.detect(grid, estimate.channel, estimate.noise_var + estimate.error_var)

    def feed_back() -> None:
        nonlocal estimate
        variances = _native.symbol_variances(detector.constellation._kernel, found.llrs)
        estimate = estimator.refine(grid, found.means, variances.reshape(found.means.shape))

    _native.iterate(passes, detect, lambda _: None, feed_back)
    return estimate, found


def decode_in_python(
    detector: Detector,
    code: Code,
    permutation: NDArray[np.int64],
    passes: int,
    received: tuple[ArrayLike, Paths | Taps, ArrayLike],
) -> BitArray:
    """`received` has the grid, the channel and the noise variance."""
    labels = (*detector.frame.shape, detector.constellation.bits_per_symbol)
    carries_data = np.broadcast_to(detector.frame.data_mask[..., None], labels)
    # The index of each coded bit among a grid's LLRs.
    places: Any = (..., *np.argwhere(carries_data)[np.argsort(permutation)].T)
    priors: FloatArray | None = None
    llrs: Any = None
    decoded: Any = None

    def detect() -> None:
        nonlocal llrs
        llrs = detector.detect(*received, priors).extrinsic[places]

    def decode(is_last: bool) -> None:
        nonlocal decoded
        decoded = code.decode(llrs) if is_last else code.decode_soft(llrs)[1]

    def feed_back() -> None:
        nonlocal priors
        limit = _native.LARGEST_FED_BACK_LLR
        priors = np.zeros((*llrs.shape[:-1], *labels), np.float32)
        priors[places] = np.clip(decoded, -limit, limit)

    _native.iterate(passes, detect, decode, feed_back)
    return np.asarray(decoded)
