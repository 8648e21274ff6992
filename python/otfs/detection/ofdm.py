"""OFDM's linear detectors, with the precision of each subcarrier in their result."""

from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from ..channel.paths import Paths, Taps
from ..core import checks
from ..core.checks import FloatArray
from ..waveform.ofdm import OfdmFrame
from .detector import Detection, Detector


@dataclass(frozen=True, eq=False)
class OfdmDetection(Detection):
    """A `Detection`, with `precisions`: (..., M, N), 1 / the noise variance in `equalized`."""

    precisions: FloatArray = field(kw_only=True)


class OfdmDetector(Detector):
    """An equaliser and an exact demapper for CP-OFDM.

    Args:
        name: "one_tap" divides each subcarrier by its gain, and counts the ICI as noise. "lmmse"
            equalises a symbol's subcarriers together, and uses priors to cancel the ICI.
        neighbours: How many subcarriers on each side are modelled one by one, up to 64. Farther
            ones count as noise. From M/4 on, all are modelled.
    """

    NAMES = ("one_tap", "lmmse")

    def __init__(
        self, name: str, frame: OfdmFrame, constellation: object, *, neighbours: int = 8
    ) -> None:
        self.neighbours = checks.whole("neighbours", neighbours, 0, 64)
        super().__init__(
            checks.choice("OFDM detector", name, self.NAMES),
            checks.instance("frame", frame, OfdmFrame),
            constellation,
            neighbours=self.neighbours,
        )

    def detect(
        self,
        grid: ArrayLike,
        channel: Paths | Taps,
        noise_var: ArrayLike,
        priors: ArrayLike | None = None,
    ) -> OfdmDetection:
        """As `Detector.detect`, for a grid from `OfdmFrame.demodulate`."""
        found, precisions = self._detect(grid, channel, noise_var, priors, with_precisions=True)
        return OfdmDetection(
            found.symbols,
            found.llrs,
            found.extrinsic,
            found.means,
            found.equalized,
            precisions=precisions.reshape(found.symbols.shape),
        )
