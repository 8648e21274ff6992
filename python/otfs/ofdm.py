"""CP-OFDM on the resources of an OTFS frame, as a baseline."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks, _native, _slots
from ._checks import ComplexArray, FloatArray
from ._frozen import Description
from .channel import Paths, Taps
from .constellation import make_constellation
from .detection import Detection, kernel_arguments
from .waveform import Frame


@dataclass(frozen=True)
class OfdmFrame(Description):
    """A grid `X[m, n]` of M subcarriers and N symbols, with the methods of a `Frame`.

    Attributes:
        prefix_len: The cyclic prefix of each symbol.
        pilots: The subcarriers, evenly spread, that carry a pilot of unit energy in every symbol.
            `Pilot.rows` of them cost as many cells and as much energy as that OTFS pilot.
    """

    M: int
    N: int
    prefix_len: int = 0
    pilots: int = 0

    def __post_init__(self) -> None:
        timing = self.timing
        pilots = _checks.whole("pilots", self.pilots, 0, timing.M - 1)
        self._set(M=timing.M, N=timing.N, prefix_len=timing.prefix_len, pilots=pilots)

    @cached_property
    def timing(self) -> Frame:
        """The OTFS frame that has the same slots, for whatever asks for a `Frame`."""
        return Frame(self.M, self.N, "cp", self.prefix_len)

    @property
    def shape(self) -> tuple[int, int]:
        return self.M, self.N

    @property
    def length(self) -> int:
        return self.timing.length

    @property
    def data_cells(self) -> int:
        return (self.M - self.pilots) * self.N

    @cached_property
    def pilot_grid(self) -> ComplexArray:
        """(M, N): the pilots, and zeros elsewhere. They are a chirp, which keeps the peaks low."""
        grid = np.zeros(self.shape, dtype=np.complex64)
        if self.pilots:
            i = np.arange(self.pilots)
            grid[i * self.M // self.pilots] = np.exp(1j * np.pi * i**2 / self.pilots)[:, None]
        return _checks.read_only(grid)

    @cached_property
    def data_mask(self) -> NDArray[np.bool_]:
        """(M, N): True for the cells that carry data."""
        return _checks.read_only(self.pilot_grid == 0)

    def place(self, symbols: ArrayLike) -> ComplexArray:
        """Lays (..., data_cells) symbols row by row round the pilots. Returns (..., M, N)."""
        data = _checks.complex_array("symbols", symbols, (self.data_cells,))
        batch = data.shape[:-1]
        grid = np.broadcast_to(self.pilot_grid, batch + self.shape).copy()
        grid[..., self.data_mask[:, 0], :] = data.reshape(*batch, self.M - self.pilots, self.N)
        return grid

    def modulate(self, grid: ArrayLike) -> ComplexArray:
        """From (..., M, N) to (..., length): a unitary inverse DFT of each symbol, and a prefix."""
        cells = _checks.complex_array("grid", grid, self.shape)
        return _slots.join(np.fft.ifft(cells, axis=-2, norm="ortho"), self.timing)

    def demodulate(self, samples: ArrayLike) -> ComplexArray:
        """From (..., length) to (..., M, N). It is the inverse of `modulate`."""
        slots = _slots.split(_checks.complex_array("samples", samples, (self.length,)), self.timing)
        return np.fft.fft(slots, axis=-2, norm="ortho").astype(np.complex64, order="C")


@dataclass(frozen=True, eq=False)
class OfdmDetection(Detection):
    """A `Detection`, with `precisions`: (..., M, N), 1 / the noise variance in `equalized`."""

    precisions: FloatArray = field(kw_only=True)


class OfdmDetector:
    """An equaliser and an exact demapper for CP-OFDM.

    Args:
        name: "one_tap" divides each subcarrier by its gain, and counts the others' interference
            as noise. "lmmse" equalises a symbol's subcarriers together, and uses priors to cancel
            interference.
        neighbours: How many subcarriers on each side are modelled one by one, up to 64. Farther
            ones count as noise. From M/4 on, all are modelled.
    """

    NAMES = ("one_tap", "lmmse")

    def __init__(
        self, name: str, frame: OfdmFrame, constellation: object, *, neighbours: int = 8
    ) -> None:
        self.name = _checks.choice("OFDM detector", name, self.NAMES)
        self.frame = _checks.instance("frame", frame, OfdmFrame)
        self.constellation = make_constellation(constellation)
        self.neighbours = _checks.whole("neighbours", neighbours)
        self._kernel = _native.OfdmDetector(
            frame.timing._kernel,
            self.constellation._kernel,
            self.name == "lmmse",
            self.neighbours,
            frame.pilot_grid,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        make = partial(type(self), neighbours=self.neighbours)
        return make, (self.name, self.frame, self.constellation)

    def detect(
        self,
        grid: ArrayLike,
        channel: Paths | Taps,
        noise_var: ArrayLike,
        priors: ArrayLike | None = None,
    ) -> OfdmDetection:
        """As `Detector.detect`, for a grid from `OfdmFrame.demodulate`."""
        cells = self.frame.shape
        labels = (*cells, self.constellation.bits_per_symbol)
        batch, known, arguments = kernel_arguments(labels, grid, channel, noise_var, priors)
        shape = batch + cells
        (symbols, flat_llrs, means, equalized), precisions = self._kernel.detect(*arguments)
        llrs = flat_llrs.reshape(batch + labels)
        return OfdmDetection(
            symbols=symbols.reshape(shape),
            llrs=llrs,
            extrinsic=llrs if known is None else (llrs - known) * self.frame.data_mask[..., None],
            means=means.reshape(shape),
            equalized=equalized.reshape(shape),
            precisions=precisions.reshape(shape),
        )
