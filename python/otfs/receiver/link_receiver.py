"""A link's receiver on frames with ideal timing and carrier, for the simulator."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..channel.paths import Paths, Taps
from ..core.checks import BitArray
from ..detection.detector import kernel_arguments
from ..estimation.estimator import Estimate, Estimator
from .turbo_equalizer import TurboEqualizer


class LinkReceiver:
    """Runs the kernel that decodes a link's payload, on the frames that `coded` encodes.

    Args:
        coded: It gives the detector, the code and the interleaver.
        estimator: None for perfect CSI.
        iterations: The most passes that a frame gets.
        antennas: As for `kernel_arguments`.
    """

    def __init__(
        self,
        coded: TurboEqualizer,
        estimator: Estimator | None,
        iterations: int,
        antennas: int | None = None,
    ) -> None:
        self._antennas = antennas
        self._coded, self._estimator, self._iterations = coded, estimator, iterations
        detector = coded.detector
        self._kernel = _native.LinkReceiver(
            detector.frame._stacked,
            detector.constellation._kernel,
            coded.permutation.tolist(),
            detector.name,
            detector.options,
            estimator.name if estimator else None,
            estimator.options if estimator else {},
            antennas or 1,
        )

    def receive(
        self, grid: ArrayLike, channel: Paths | Taps, noise_var: ArrayLike, sent: BitArray
    ) -> tuple[BitArray, NDArray[np.int32], Estimate | None]:
        """The decided bits, each frame's passes, and the last estimate of its channel.

        The true channel and noise serve only without an estimator. The bits that were `sent`
        stand in for the CRC.
        """
        batch, frames = kernel_arguments(
            self._coded.detector.frame, grid, channel, noise_var, self._antennas
        )
        code = self._coded.code._kernel
        bits, passes, estimates = self._kernel.receive(code, self._iterations, sent, *frames)
        each = batch if self._antennas is None else (*batch, self._antennas)
        estimate = self._estimator._stacked(estimates, each) if self._estimator else None
        return bits.reshape(sent.shape), passes.reshape(batch), estimate
