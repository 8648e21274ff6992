"""What the frames of all waveforms share: the mask, and the way between grids and samples."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..core import checks
from ..core.checks import ComplexArray
from ..core.forking import cached_property
from ..core.frozen import Description


class BaseFrame(Description):
    """A grid of M x N cells, which a waveform sends as N slots of M samples, with a prefix."""

    waveform: str
    M: int
    N: int
    prefix: str
    prefix_len: int

    @property
    def _kernel(self) -> _native.Frame:
        raise NotImplementedError

    @cached_property
    def _modulator(self) -> _native.Modulator:
        return _native.Modulator(self._kernel)

    @property
    def shape(self) -> tuple[int, int]:
        return self.M, self.N

    @property
    def length(self) -> int:
        """The samples in a frame, with its prefix or padding."""
        return self._kernel.length

    @cached_property
    def data_mask(self) -> NDArray[np.bool_]:
        """(M, N): True for the cells that carry data."""
        return checks.read_only(self._kernel.data_mask().reshape(self.shape))

    @property
    def data_cells(self) -> int:
        return self._kernel.data_cells

    @cached_property
    def pilot_grid(self) -> ComplexArray:
        """(M, N): the pilot, and zeros elsewhere."""
        return checks.read_only(self._kernel.pilot_grid().reshape(self.shape))

    def place(self, symbols: ArrayLike) -> ComplexArray:
        """Lays (..., data_cells) symbols row by row round the pilot. Returns (..., M, N)."""
        data = checks.complex_array("symbols", symbols, (self.data_cells,))
        return self._kernel.place(data).reshape(*data.shape[:-1], *self.shape)

    def modulate(self, grid: ArrayLike) -> ComplexArray:
        """From (..., M, N) to (..., length): the waveform's unitary transform, and the prefix."""
        cells = checks.complex_array("grid", grid, self.shape)
        return self._modulator.modulate(cells).reshape(*cells.shape[:-2], self.length)

    def demodulate(self, samples: ArrayLike) -> ComplexArray:
        """From (..., length) to (..., M, N). It is the inverse of `modulate`.

        A cyclic prefix is dropped. What spilled into zero padding is added to the start.
        """
        received = checks.complex_array("samples", samples, (self.length,))
        return self._modulator.demodulate(received).reshape(*received.shape[:-1], *self.shape)


def any_frame(frame: object) -> BaseFrame:
    if not isinstance(frame, BaseFrame):
        raise ValueError(f"frame is {checks.shown(frame)}: give an otfs.Frame or an otfs.OfdmFrame")
    return frame


def algorithm_name(
    kind: str, name: object, frame: BaseFrame, names_in: Callable[[_native.Domain], list[str]]
) -> str:
    """The estimator or detector that `name` spells, among those that work on the frame."""
    own = names_in(frame._kernel.domain)
    typed = name.strip().lower() if isinstance(name, str) else ""
    if typed not in own and any(typed in names_in(d) for d in _native.Domain.__members__.values()):
        raise ValueError(
            f"the {kind} {typed} does not work on {frame.waveform}: choose from {', '.join(own)}"
        )
    return checks.choice(kind, name, own)
